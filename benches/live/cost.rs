//! What a process spends, as Linux's /proc tells it.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

/// The states of a thread in `/proc`.
const SLEEPING: char = 'S';
const ZOMBIE: char = 'Z';
const IDLE_POLL_INTERVAL: Duration = Duration::from_millis(2);

/// Times in seconds.
#[derive(Clone, Copy)]
pub struct Cost {
    pub wall: f64,
    /// The processor time of all threads.
    pub cpu: f64,
    /// The processor time of the first thread alone.
    pub main_cpu: f64,
}

/// What a process's threads have spent so far, and how many of them are not asleep.
#[derive(Default, PartialEq)]
struct Threads {
    nanos: u64,
    main_nanos: u64,
    awake: usize,
}

impl Cost {
    /// What process `id` spends while `work` runs. None of its threads may end meanwhile.
    pub fn of(id: u32, work: impl FnOnce() -> Result<()>) -> Result<Self> {
        let before = Threads::of(id)?;
        let started = Instant::now();
        work()?;
        let wall = started.elapsed().as_secs_f64();
        let after = Threads::of(id)?;

        Ok(Self {
            wall,
            cpu: seconds_between(before.nanos, after.nanos)?,
            main_cpu: seconds_between(before.main_nanos, after.main_nanos)?,
        })
    }
}

fn seconds_between(nanos_before: u64, nanos_after: u64) -> Result<f64> {
    let nanos = nanos_after
        .checked_sub(nanos_before)
        .context("a thread ended while it was timed")?;
    Ok(nanos as f64 / 1e9)
}

impl Threads {
    fn of(id: u32) -> Result<Self> {
        let tasks = fs::read_dir(format!("/proc/{id}/task"))
            .context("this benchmark needs Linux's /proc")?;
        let mut threads = Self::default();
        for task in tasks {
            let task = task?.path();
            let schedstat = fs::read_to_string(task.join("schedstat"))?;
            let nanos: u64 = schedstat.split(' ').next().unwrap_or_default().parse()?;
            let state = state_in(&fs::read_to_string(task.join("stat"))?);
            ensure!(state != Some(ZOMBIE), "babeltop ended early");

            threads.nanos += nanos;
            // The first thread has the id of the process.
            if task.ends_with(id.to_string()) {
                threads.main_nanos = nanos;
            }
            if state != Some(SLEEPING) {
                threads.awake += 1;
            }
        }
        Ok(threads)
    }
}

/// The state follows the name, which is in brackets and may itself hold them.
fn state_in(stat: &str) -> Option<char> {
    let (_, after_name) = stat.rsplit_once(") ")?;
    after_name.chars().next()
}

/// Waits until two looks in a row find every thread of process `id` asleep, and no time spent
/// between them.
pub fn wait_until_idle(id: u32) -> Result<()> {
    let mut previous = Threads::default();
    loop {
        let current = Threads::of(id)?;
        if current.awake == 0 && current == previous {
            return Ok(());
        }
        previous = current;
        std::thread::sleep(IDLE_POLL_INTERVAL);
    }
}

pub fn resident_mib(id: u32) -> Result<f64> {
    status_mib(id, "VmRSS:")
}

pub fn peak_mib(id: u32) -> Result<f64> {
    status_mib(id, "VmHWM:")
}

fn status_mib(id: u32, field: &str) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{id}/status"))?;
    let kib = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"))
        .context("babeltop ended early")?;
    Ok(kib.trim().parse::<f64>()? / 1024.0)
}
