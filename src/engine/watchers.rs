//! The threads that keep rates current: one for the config file, and one for each rate feed.

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use super::runner::Message;
use crate::config::Config;
use crate::feed::RateFeed;

const CONFIG_EVERY: Duration = Duration::from_millis(500);

pub(super) struct Watchers {
    engine: Sender<Message>,
    /// A replay has its rates in the recording.
    is_live: bool,
    /// Each feed, with what went wrong in its last poll.
    pollers: Vec<(RateFeed, Vec<String>, Watcher)>,
    _config: Option<Watcher>,
    pub is_config_broken: bool,
}

/// Its thread ends when it is dropped.
struct Watcher {
    _alive: Sender<()>,
}

impl Watchers {
    pub(super) fn new(config: Option<PathBuf>, is_live: bool, engine: Sender<Message>) -> Self {
        let config = config.map(|path| reload_config(path, engine.clone()));
        Self {
            engine,
            is_live,
            pollers: Vec::new(),
            _config: config,
            is_config_broken: false,
        }
    }

    /// From now on, these feeds and no others.
    pub(super) fn poll(&mut self, feeds: &[RateFeed]) {
        let start = |feed: &RateFeed| {
            (
                feed.clone(),
                Vec::new(),
                poll_rates(feed.clone(), self.engine.clone()),
            )
        };
        self.pollers = feeds.iter().filter(|_| self.is_live).map(start).collect();
    }

    pub(super) fn note_poll(&mut self, feed: &RateFeed, complaints: &[String]) {
        if let Some((_, troubles, _)) = self.pollers.iter_mut().find(|(known, ..)| known == feed) {
            *troubles = complaints.to_vec();
        }
    }

    pub(super) fn troubles(&self) -> impl Iterator<Item = String> {
        self.pollers
            .iter()
            .flat_map(|(_, troubles, _)| troubles)
            .cloned()
    }
}

/// `work` returns how long to wait before it is called again.
fn repeat(mut work: impl FnMut() -> Duration + Send + 'static) -> Watcher {
    let (alive, dropped) = mpsc::channel();
    std::thread::spawn(
        move || while dropped.recv_timeout(work()) == Err(RecvTimeoutError::Timeout) {},
    );
    Watcher { _alive: alive }
}

fn poll_rates(feed: RateFeed, engine: Sender<Message>) -> Watcher {
    repeat(move || {
        let poll = feed.poll();
        let wait = feed.every.max(poll.retry_after.unwrap_or_default());
        drop(engine.send(Message::Polled(Box::new(feed.clone()), poll)));
        wait
    })
}

/// A change counts once the file has stood still for one look, so that a half-saved config is never used.
fn reload_config(path: PathBuf, engine: Sender<Message>) -> Watcher {
    let stamp = |path: &PathBuf| {
        path.metadata()
            .ok()
            .map(|found| (found.modified().ok(), found.len()))
    };
    let (mut loaded, mut seen) = (stamp(&path), stamp(&path));
    repeat(move || {
        let now = stamp(&path);
        if now == std::mem::replace(&mut seen, now) && now != loaded {
            loaded = now;
            let rates = Config::read(&path)
                .map(|config| config.rates())
                .map_err(|error| format!("{error:#}"));
            drop(engine.send(Message::Reloaded(rates)));
        }
        CONFIG_EVERY
    })
}
