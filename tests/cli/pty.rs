//! The binary in a pseudo-terminal, and the screen as a terminal would show it.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Desk, arguments, eventually};

pub struct Console {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    parser: Arc<Mutex<vt100::Parser>>,
}

impl Console {
    pub fn open(desk: &Desk, line: &str) -> Self {
        let mut command = CommandBuilder::new(BINARY);
        command.args(arguments(line));
        Self::spawn(desk, command)
    }

    pub fn in_shell(desk: &Desk, script: &str) -> Self {
        let mut command = CommandBuilder::new("bash");
        command.args(["-c", script]);
        Self::spawn(desk, command)
    }

    fn spawn(desk: &Desk, mut command: CommandBuilder) -> Self {
        let pair = native_pty_system()
            .openpty(PtySize {
                rows: 24,
                cols: 80,
                ..PtySize::default()
            })
            .unwrap();
        command.cwd(desk.path(""));
        command.env("XDG_CONFIG_HOME", desk.path(""));
        command.env_remove("NO_COLOR");
        command.env("LC_ALL", "C.UTF-8");
        let child = pair.slave.spawn_command(command).unwrap();
        let parser = Arc::new(Mutex::new(vt100::Parser::new(
            24.try_into().unwrap(),
            80.try_into().unwrap(),
            0,
        )));
        let (mut output, screen) = (pair.master.try_clone_reader().unwrap(), Arc::clone(&parser));
        std::thread::spawn(move || {
            let mut bytes = [0; 8192];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                screen.lock().unwrap().process(&bytes[..count]);
            }
        });
        Self {
            child,
            keys: pair.master.take_writer().unwrap(),
            master: pair.master,
            parser,
        }
    }

    pub fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(
            Pid::from_raw(self.child.process_id().unwrap().cast_signed()).unwrap(),
            signal,
        )
        .unwrap();
    }

    pub fn screen(&self) -> String {
        self.parser.lock().unwrap().screen().contents()
    }

    #[track_caller]
    pub fn expect(&self, text: &str) {
        assert!(
            eventually(|| self.screen().contains(text)),
            "no {text:?} on the screen:\n{}",
            self.screen()
        );
    }

    /// Whether the terminal is as a shell would want it.
    pub fn is_restored(&self) -> bool {
        let flags = format!("{:?}", self.master.get_termios().unwrap().local_flags);
        let has = |name| {
            flags
                .split(|c: char| !c.is_alphanumeric())
                .any(|flag| flag == name)
        };
        let parser = self.parser.lock().unwrap();
        let screen = parser.screen();
        let is_plain = screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
            && !screen.bracketed_paste();
        has("ECHO")
            && has("ICANON")
            && is_plain
            && !screen.alternate_screen()
            && !screen.hide_cursor()
    }

    #[track_caller]
    pub fn ends_restored(&mut self) -> ExitStatus {
        assert!(
            eventually(|| self.child.try_wait().unwrap().is_some()),
            "still running:\n{}",
            self.screen()
        );
        assert!(
            eventually(|| self.is_restored()),
            "the terminal is not restored"
        );
        self.child.wait().unwrap()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            drop(self.child.kill());
        }
    }
}
