//! Runs the binary as a builder that reads a pipe, or as a server.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::cost::{Cost, wait_until_idle};
use crate::recording::tick_event;

/// A limit on the pool's bytes that is never reached.
pub const NO_POOL_LIMIT: usize = 1 << 40;
/// `build` reads events in chunks. This many empty ones push the last real one through.
const FILLER_EVENTS: usize = 1024;

pub fn babeltop(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_babeltop"));
    command
        .args(arguments)
        .env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env_remove("BABELTOP_DEVNET_TOKEN")
        .env_remove("BABELTOP_SERVE_TOKEN");
    command
}

/// A child process that is killed when it is dropped.
pub struct Process {
    pub child: Child,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Result<Self> {
        let child = command.spawn()?;
        Ok(Self { child })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        let stdin = self.child.stdin.as_mut().context("the input is closed")?;
        stdin
            .write_all(text.as_bytes())
            .context("babeltop ended early")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // The process may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A running `build -`. It solves nothing until its input ends, and its first thread does the
/// pool's work and no other.
pub struct Build {
    process: Process,
}

impl Build {
    pub fn start(pool_limit: usize) -> Result<Self> {
        let mut command = babeltop(&["build", "-", "--brief", "--algorithm", "fifo"]);
        command
            .args(["--pool-limit", &pool_limit.to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let process = Process::spawn(&mut command)?;
        Ok(Self { process })
    }

    /// The cost from the first byte of `events` until the last of them has been applied.
    pub fn feed(&mut self, events: &str) -> Result<Cost> {
        let id = self.process.id();
        let filler = tick_event(0).repeat(FILLER_EVENTS);
        Cost::of(id, || {
            self.process.write(events)?;
            self.process.write(&filler)?;
            wait_until_idle(id)
        })
    }

    /// Ends the input, and gives the number of candidates that the pool held.
    pub fn finish(mut self) -> Result<usize> {
        let child = &mut self.process.child;
        child.stdin = None;

        let mut summary = String::new();
        let stderr = child.stderr.as_mut().context("no standard error")?;
        stderr.read_to_string(&mut summary)?;
        candidate_count(&summary).with_context(|| format!("`build` said: {summary}"))
    }
}

/// The number before the last "candidates" in what `build` says.
fn candidate_count(summary: &str) -> Option<usize> {
    let (before, _) = summary.rsplit_once(" candidates")?;
    let number = before.rsplit(' ').next()?;
    number.parse().ok()
}

/// A running `serve` or `devnet`, on a free port of loopback.
pub struct Server {
    pub process: Process,
    pub url: String,
    client: reqwest::blocking::Client,
}

/// A server's `/metrics` at one moment.
pub struct Metrics {
    page: String,
}

impl Server {
    /// `input` is written first, since a service that follows a pipe listens only once it has the
    /// header.
    pub fn start(arguments: &[&str], input: &str) -> Result<Self> {
        let mut command = babeltop(arguments);
        command
            .args(["--listen", "127.0.0.1:0"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut process = Process::spawn(&mut command)?;
        process.write(input)?;

        let mut url = String::new();
        let stdout = process.child.stdout.as_mut();
        BufReader::new(stdout.context("no standard output")?).read_line(&mut url)?;
        ensure!(
            url.starts_with("http://"),
            "`babeltop {}` did not start",
            arguments.join(" ")
        );

        Ok(Self {
            process,
            url: url.trim().into(),
            client: reqwest::blocking::Client::builder().no_proxy().build()?,
        })
    }

    pub fn get(&self, route: &str) -> Result<String> {
        let response = self.client.get(format!("{}{route}", self.url)).send()?;
        Ok(response.error_for_status()?.text()?)
    }

    pub fn metrics(&self) -> Result<Metrics> {
        let page = self.get("/metrics")?;
        Ok(Metrics { page })
    }
}

impl Metrics {
    /// The value of a metric that is a whole number. One that is not there yet is 0.
    pub fn get(&self, name: &str) -> u64 {
        let full_name = format!("babeltop_{name}");
        self.page
            .lines()
            .filter_map(|line| line.strip_prefix(&full_name))
            .find_map(|value| value.trim().parse().ok())
            .unwrap_or(0)
    }
}
