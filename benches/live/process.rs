//! Runs the binary, and reads what it costs from Linux's /proc.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::recording::tick;

/// `build` reads events in chunks. This many empty ones push the last real one through.
const FILLER: usize = 1024;

/// Seconds.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub wall: f64,
    /// Of all threads.
    pub cpu: f64,
    /// Of the first thread alone.
    pub main_cpu: f64,
}

impl Cost {
    /// What process `id` spends while `work` runs. None of its threads may end meanwhile.
    pub fn of(id: u32, work: impl FnOnce() -> Result<()>) -> Result<Self> {
        let (before, started) = (Threads::of(id)?, Instant::now());
        work()?;
        let (wall, after) = (started.elapsed().as_secs_f64(), Threads::of(id)?);
        let spent = |before: u64, after: u64| {
            after
                .checked_sub(before)
                .context("a thread ended while it was timed")
        };
        let (cpu, main_cpu) = (
            spent(before.nanos, after.nanos)?,
            spent(before.main_nanos, after.main_nanos)?,
        );
        Ok(Self {
            wall,
            cpu: cpu as f64 / 1e9,
            main_cpu: main_cpu as f64 / 1e9,
        })
    }
}

#[derive(Default, PartialEq)]
struct Threads {
    nanos: u64,
    main_nanos: u64,
    awake: usize,
}

impl Threads {
    fn of(id: u32) -> Result<Self> {
        let mut threads = Self::default();
        for task in fs::read_dir(format!("/proc/{id}/task"))
            .context("this benchmark needs Linux's /proc")?
        {
            let task = task?.path();
            let (times, stat) = (
                fs::read_to_string(task.join("schedstat"))?,
                fs::read_to_string(task.join("stat"))?,
            );
            let nanos: u64 = times.split(' ').next().unwrap_or_default().parse()?;
            let state = stat
                .rsplit_once(") ")
                .and_then(|(_, fields)| fields.chars().next());
            ensure!(state != Some('Z'), "babeltop ended early");
            threads.nanos += nanos;
            threads.main_nanos += if task.ends_with(id.to_string()) {
                nanos
            } else {
                0
            };
            threads.awake += usize::from(state != Some('S'));
        }
        Ok(threads)
    }
}

pub fn babeltop(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_babeltop"));
    command
        .args(arguments)
        .env_remove("BABELTOP_DEVNET_TOKEN")
        .env_remove("BABELTOP_SERVE_TOKEN");
    command
}

/// It is killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        self.0
            .stdin
            .as_mut()
            .context("the input is closed")?
            .write_all(text.as_bytes())
            .context("babeltop ended early")
    }

    pub fn resident_mib(&self) -> Result<f64> {
        self.mib("VmRSS:")
    }

    pub fn peak_mib(&self) -> Result<f64> {
        self.mib("VmHWM:")
    }

    fn mib(&self, field: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id()))?;
        let size = status
            .lines()
            .find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"));
        Ok(size
            .context("babeltop ended early")?
            .trim()
            .parse::<f64>()?
            / 1024.0)
    }

    /// Until two looks in a row find every thread asleep, and no time spent between them.
    pub fn wait_until_idle(&self) -> Result<()> {
        let mut last = Threads::default();
        loop {
            let now = Threads::of(self.id())?;
            if now.awake == 0 && now == last {
                return Ok(());
            }
            last = now;
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

/// `build -`. It solves nothing until its input ends, and its first thread does the pool's work and no other.
pub struct Build(Process);

impl Build {
    pub fn start(pool_limit: usize) -> Result<Self> {
        let arguments = [
            "build",
            "-",
            "--brief",
            "--algorithm",
            "fifo",
            "--pool-limit",
            &pool_limit.to_string(),
        ];
        let child = babeltop(&arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        Ok(Self(Process(child)))
    }

    /// From the first byte of `events` until the last of them has been applied.
    pub fn feed(&mut self, events: &str) -> Result<Cost> {
        let filler = tick(0).repeat(FILLER);
        Cost::of(self.0.id(), || {
            self.0.write(events)?;
            self.0.write(&filler)?;
            self.0.wait_until_idle()
        })
    }

    /// Ends the input, and gives the number of candidates that the pool held.
    pub fn finish(mut self) -> Result<usize> {
        let (child, mut said) = (&mut self.0.0, String::new());
        child.stdin = None;
        child
            .stderr
            .take()
            .context("no standard error")?
            .read_to_string(&mut said)?;
        let count = said
            .rsplit_once(" candidates")
            .and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok());
        count.with_context(|| format!("`build` said: {said}"))
    }
}

/// `serve` or `devnet`, on a free port of loopback.
pub struct Server {
    pub process: Process,
    pub url: String,
    client: reqwest::blocking::Client,
}

impl Server {
    /// `input` is written first, since a service that follows a pipe listens only once it has the header.
    pub fn start(arguments: &[&str], input: &str) -> Result<Self> {
        let mut command = babeltop(arguments);
        command
            .args(["--listen", "127.0.0.1:0"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let (mut process, mut url) = (Process(command.spawn()?), String::new());
        process.write(input)?;
        BufReader::new(process.0.stdout.as_mut().context("no standard output")?)
            .read_line(&mut url)?;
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
        Ok(self
            .client
            .get(format!("{}{route}", self.url))
            .send()?
            .error_for_status()?
            .text()?)
    }

    /// Whole numbers from `/metrics`. One that is not there yet is 0.
    pub fn metrics<const N: usize>(&self, names: [&str; N]) -> Result<[u64; N]> {
        let page = self.get("/metrics")?;
        let value = |line: &str, name| {
            line.strip_prefix("babeltop_")?
                .strip_prefix(name)?
                .trim()
                .parse()
                .ok()
        };
        Ok(names.map(|name| page.lines().find_map(|line| value(line, name)).unwrap_or(0)))
    }
}
