//! The binary in a pseudo-terminal: keys go in, and its screen and processor time are read.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

const TIMEOUT: Duration = Duration::from_secs(120);
/// The unit of the times in `/proc`.
const CLOCK_TICK: Duration = Duration::from_millis(10);
/// In `/proc/PID/stat`, so many fields stand between the name and the user and system times.
const FIELDS_BEFORE_TIMES: usize = 11;
/// A console is at rest when it uses at most `RESTING_PERCENT` of a core for this long.
const RESTING_SAMPLE: Duration = Duration::from_millis(300);
const RESTING_PERCENT: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Size {
    pub columns: u16,
    pub rows: u16,
}

/// One of the console's views, and the key that shows it.
#[derive(Clone, Copy)]
pub struct View {
    key: &'static str,
    pub name: &'static str,
}

/// A running console. It is killed when this is dropped.
pub struct Session {
    child: Box<dyn Child + Send + Sync>,
    /// Dropping this would close the terminal.
    _master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
    emulator: vt100::Parser,
    has_mouse: bool,
}

impl View {
    pub const fn new(key: &'static str, name: &'static str) -> Self {
        Self { key, name }
    }
}

impl Session {
    pub fn open(folder: &Path, arguments: &str, size: Size) -> Result<Self> {
        let mut command = CommandBuilder::new(env!("CARGO_BIN_EXE_babeltop"));
        command.args(arguments.split_whitespace());
        command.cwd(folder);
        command.env("XDG_CONFIG_HOME", folder);
        command.env("XDG_STATE_HOME", folder);
        command.env("LC_ALL", "C.UTF-8");
        command.env_remove("NO_COLOR");

        let pty = native_pty_system().openpty(PtySize {
            rows: size.rows,
            cols: size.columns,
            ..PtySize::default()
        })?;
        Ok(Self {
            child: pty.slave.spawn_command(command)?,
            output: read_in_background(pty.master.try_clone_reader()?),
            keyboard: pty.master.take_writer()?,
            _master: pty.master,
            emulator: vt100::Parser::new(size.rows.try_into()?, size.columns.try_into()?, 0),
            has_mouse: true,
        })
    }

    /// Whether `text` is on the screen, after all the output so far.
    pub fn shows(&mut self, text: &str) -> bool {
        for bytes in self.output.try_iter() {
            self.emulator.process(&bytes);
        }
        self.emulator.screen().contents().contains(text)
    }

    /// Waits until `text` is on the screen, and returns how long that took.
    pub fn wait_for(&mut self, text: &str) -> Result<Duration> {
        let started = Instant::now();
        while !self.shows(text) {
            let time_left = TIMEOUT.saturating_sub(started.elapsed());
            let Ok(bytes) = self.output.recv_timeout(time_left) else {
                let screen = self.emulator.screen().contents();
                bail!("no {text:?} on the screen:\n{screen}");
            };
            self.emulator.process(&bytes);
        }
        Ok(started.elapsed())
    }

    /// Presses `keys`, and returns the time until `text` is on the screen.
    pub fn time_keys(&mut self, keys: &str, text: &str) -> Result<Duration> {
        ensure!(
            !self.shows(text),
            "{text:?} is on the screen before {keys:?} is pressed"
        );
        let started = Instant::now();
        self.keyboard.write_all(keys.as_bytes())?;
        self.wait_for(text)?;
        Ok(started.elapsed())
    }

    /// Has one whole frame drawn, and returns how long that took. Switching the mouse changes
    /// nothing else, so there is little output to hide the cost of drawing.
    pub fn draw_frame(&mut self) -> Result<Duration> {
        self.has_mouse = !self.has_mouse;
        let notice = if self.has_mouse {
            "the mouse is on"
        } else {
            "the mouse is off"
        };
        self.time_keys("m", notice)
    }

    /// The processor time of all its threads, in user and system mode.
    pub fn cpu_time(&self) -> Result<Duration> {
        let id = self.child.process_id();
        let id = id.context("the console has no process id")?;
        let path = format!("/proc/{id}/stat");
        let stat = std::fs::read_to_string(&path)
            .with_context(|| format!("{path}: this benchmark needs Linux"))?;

        // The name is in brackets, and may itself hold brackets and spaces.
        let after_name = stat.rsplit(')').next().unwrap_or_default();
        let times = after_name.split_whitespace().skip(FIELDS_BEFORE_TIMES);
        let mut ticks = 0;
        for time in times.take(2) {
            ticks += time.parse::<u32>()?;
        }
        Ok(CLOCK_TICK * ticks)
    }

    /// The percentage of one core that it uses over the next `period`.
    pub fn load_percent(&self, period: Duration) -> Result<f64> {
        let before = self.cpu_time()?;
        let started = Instant::now();
        std::thread::sleep(period);
        let spent = self.cpu_time()? - before;
        Ok(spent.div_duration_f64(started.elapsed()) * 100.0)
    }

    /// Shows a view, and waits until its background studies have ended.
    pub fn settle_in(&mut self, view: View) -> Result<()> {
        let title = format!("{} {}", view.key, view.name);
        self.keyboard.write_all(view.key.as_bytes())?;
        self.wait_for(&format!("[{title}]"))?;

        let started = Instant::now();
        while self.load_percent(RESTING_SAMPLE)? > RESTING_PERCENT || self.shows("working") {
            ensure!(started.elapsed() < TIMEOUT, "{title} never comes to rest");
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // The process may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Passes on what `reader` gives, from a thread that ends when either side does.
fn read_in_background(mut reader: Box<dyn Read + Send>) -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(count @ 1..) = reader.read(&mut buffer) {
            let sent = sender.send(buffer[..count].to_vec());
            if sent.is_err() {
                return;
            }
        }
    });
    receiver
}
