//! The binary in a pseudo-terminal: keys go in, and its screen and processor time are read.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

const PATIENCE: Duration = Duration::from_secs(120);
/// The unit of the times in `/proc`.
const CLOCK_TICK: Duration = Duration::from_millis(10);
const QUIET_FOR: Duration = Duration::from_millis(300);

pub struct Session {
    child: Box<dyn Child + Send + Sync>,
    _master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
    parser: vt100::Parser,
    has_mouse: bool,
}

impl Session {
    pub fn open(folder: &Path, arguments: &str, (cols, rows): (u16, u16)) -> Result<Self> {
        let pair = native_pty_system().openpty(PtySize {
            rows,
            cols,
            ..PtySize::default()
        })?;
        let mut command = CommandBuilder::new(env!("CARGO_BIN_EXE_babeltop"));
        command.args(arguments.split_whitespace());
        command.cwd(folder);
        command.env("XDG_CONFIG_HOME", folder);
        command.env("LC_ALL", "C.UTF-8");
        command.env_remove("NO_COLOR");
        let (child, mut reader) = (
            pair.slave.spawn_command(command)?,
            pair.master.try_clone_reader()?,
        );
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || {
            let mut bytes = vec![0; 1 << 16];
            while reader
                .read(&mut bytes)
                .is_ok_and(|count| count > 0 && sender.send(bytes[..count].to_vec()).is_ok())
            {
            }
        });
        let parser = vt100::Parser::new(rows.try_into()?, cols.try_into()?, 0);
        Ok(Self {
            child,
            keys: pair.master.take_writer()?,
            _master: pair.master,
            output,
            parser,
            has_mouse: true,
        })
    }

    pub fn shows(&mut self, text: &str) -> bool {
        self.output
            .try_iter()
            .for_each(|bytes| self.parser.process(&bytes));
        self.parser.screen().contents().contains(text)
    }

    /// The time from `keys` until `text` is on the screen.
    pub fn answer(&mut self, keys: &str, text: &str) -> Result<Duration> {
        ensure!(
            keys.is_empty() || !self.shows(text),
            "{text:?} is on the screen before {keys:?} is pressed"
        );
        let started = Instant::now();
        self.keys.write_all(keys.as_bytes())?;
        while !self.shows(text) {
            let bytes = self
                .output
                .recv_timeout(PATIENCE.saturating_sub(started.elapsed()));
            let bytes = bytes.map_err(|_| {
                anyhow!(
                    "no {text:?} on the screen:\n{}",
                    self.parser.screen().contents()
                )
            })?;
            self.parser.process(&bytes);
        }
        Ok(started.elapsed())
    }

    /// Has one whole frame drawn. Switching the mouse changes nothing else, so little output hides the drawing's cost.
    pub fn frame(&mut self) -> Result<Duration> {
        self.has_mouse = !self.has_mouse;
        self.answer(
            "m",
            if self.has_mouse {
                "the mouse is on"
            } else {
                "the mouse is off"
            },
        )
    }

    /// Of all its threads, in user and system mode.
    pub fn cpu_time(&self) -> Result<Duration> {
        let path = format!(
            "/proc/{}/stat",
            self.child
                .process_id()
                .context("the console has no process id")?
        );
        let stat = std::fs::read_to_string(&path)
            .with_context(|| format!("{path}: this benchmark needs Linux"))?;
        let after_name = stat
            .rsplit(')')
            .next()
            .unwrap_or_default()
            .split_whitespace();
        Ok(CLOCK_TICK
            * after_name
                .skip(11)
                .take(2)
                .map(str::parse::<u32>)
                .sum::<Result<u32, _>>()?)
    }

    /// The share of one core that it uses over `time`.
    pub fn load(&self, time: Duration) -> Result<f64> {
        let (before, started) = (self.cpu_time()?, Instant::now());
        std::thread::sleep(time);
        Ok((self.cpu_time()? - before).div_duration_f64(started.elapsed()))
    }

    /// Shows a view, and waits until its background studies have ended.
    pub fn settle_in(&mut self, view: &str) -> Result<()> {
        self.keys.write_all(&view.as_bytes()[..1])?;
        self.answer("", &format!("[{view}]"))?;
        let started = Instant::now();
        while self.load(QUIET_FOR)? > 0.1 || self.shows("working") {
            ensure!(started.elapsed() < PATIENCE, "{view} never comes to rest");
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
