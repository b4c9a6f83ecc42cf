//! The binary in a pseudo-terminal, and the screen as a terminal would show it.

use std::io::{Read, Write};
use std::sync::{Arc, Mutex};

use portable_pty::{Child, CommandBuilder, ExitStatus, MasterPty, PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Desk, arguments, eventually};

const ROWS: u16 = 24;
const COLUMNS: u16 = 80;

/// A process in a terminal of its own. It is killed when this is dropped.
pub struct Console {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    emulator: Arc<Mutex<vt100::Parser>>,
}

impl Console {
    /// Runs the binary with the words of `line` as its arguments.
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
        command.cwd(desk.path(""));
        command.env("XDG_CONFIG_HOME", desk.path(""));
        command.env("XDG_STATE_HOME", desk.path(""));
        command.env_remove("NO_COLOR");
        command.env("LC_ALL", "C.UTF-8");

        let size = PtySize {
            rows: ROWS,
            cols: COLUMNS,
            ..PtySize::default()
        };
        let pty = native_pty_system().openpty(size).unwrap();
        let child = pty.slave.spawn_command(command).unwrap();

        Self {
            child,
            emulator: emulate(pty.master.try_clone_reader().unwrap()),
            keyboard: pty.master.take_writer().unwrap(),
            master: pty.master,
        }
    }

    pub fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        let id = self.child.process_id().unwrap();
        let pid = Pid::from_raw(id.cast_signed()).unwrap();
        kill_process(pid, signal).unwrap();
    }

    pub fn screen(&self) -> String {
        self.emulator.lock().unwrap().screen().contents()
    }

    /// Waits until `text` is on the screen.
    #[track_caller]
    pub fn expect(&self, text: &str) {
        let is_shown = eventually(|| self.screen().contains(text));
        assert!(is_shown, "no {text:?} on the screen:\n{}", self.screen());
    }

    /// Whether the terminal is as a shell would want it.
    pub fn is_restored(&self) -> bool {
        let is_cooked = self.has_local_flag("ECHO") && self.has_local_flag("ICANON");
        let emulator = self.emulator.lock().unwrap();
        let screen = emulator.screen();

        is_cooked
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
            && !screen.bracketed_paste()
            && !screen.alternate_screen()
            && !screen.hide_cursor()
    }

    /// The flags' type belongs to a crate that the tests do not depend on, so they are read from
    /// their debug form.
    fn has_local_flag(&self, name: &str) -> bool {
        let flags = format!("{:?}", self.master.get_termios().unwrap().local_flags);
        let mut names = flags.split(|character: char| !character.is_alphanumeric());
        names.any(|flag| flag == name)
    }

    /// Waits until the process has ended and the terminal is restored.
    #[track_caller]
    pub fn ends_restored(&mut self) -> ExitStatus {
        let has_ended = eventually(|| self.child.try_wait().unwrap().is_some());
        assert!(has_ended, "still running:\n{}", self.screen());

        let is_restored = eventually(|| self.is_restored());
        assert!(is_restored, "the terminal is not restored");
        self.child.wait().unwrap()
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        let is_running = matches!(self.child.try_wait(), Ok(None));
        if is_running {
            // It may have ended since.
            let _ = self.child.kill();
        }
    }
}

/// Feeds `output` to a terminal emulator, on a thread that ends when the output does.
fn emulate(mut output: Box<dyn Read + Send>) -> Arc<Mutex<vt100::Parser>> {
    let parser = vt100::Parser::new(ROWS.try_into().unwrap(), COLUMNS.try_into().unwrap(), 0);
    let emulator = Arc::new(Mutex::new(parser));

    let fed = Arc::clone(&emulator);
    std::thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = output.read(&mut buffer) {
            fed.lock().unwrap().process(&buffer[..count]);
        }
    });
    emulator
}
