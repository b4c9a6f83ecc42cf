//! A task for each of the config's rate feeds.

use std::sync::Arc;

use super::Remote;
use super::inbox::Message;
use crate::feed::{CurrentLedger, Pace, RateFeed};
use crate::tasks::{self, Task};

pub(super) struct Pollers {
    engine: Remote,
    /// `None` for a replay, whose time is not this machine's. It asks each feed only once.
    chain: Option<CurrentLedger>,
    pollers: Vec<Poller>,
}

struct Poller {
    feed: Arc<RateFeed>,
    /// What went wrong in its last poll.
    complaints: Vec<String>,
    /// Dropping it cancels the polling. `None` for a feed that has had its only poll.
    _task: Option<Task>,
}

impl Pollers {
    /// Polls `feeds` again and again, from when the chain has begun.
    pub(super) fn repeating(feeds: &[RateFeed], chain: CurrentLedger, engine: Remote) -> Self {
        let mut pollers = Self {
            engine,
            chain: Some(chain),
            pollers: Vec::new(),
        };
        pollers.set_feeds(feeds);
        pollers
    }

    /// For a replay, which has polled `feeds` already.
    pub(super) fn after_only_poll(feeds: &[RateFeed], engine: Remote) -> Self {
        let done = feeds.iter().map(|feed| Poller {
            feed: Arc::new(feed.clone()),
            complaints: Vec::new(),
            _task: None,
        });
        Self {
            engine,
            chain: None,
            pollers: done.collect(),
        }
    }

    /// From now on, these feeds and no others. One that has not changed keeps its pace.
    pub(super) fn set_feeds(&mut self, feeds: &[RateFeed]) {
        self.pollers.retain(|poller| feeds.contains(&poller.feed));
        for feed in feeds {
            if !self.pollers.iter().any(|poller| *poller.feed == *feed) {
                self.start(Arc::new(feed.clone()));
            }
        }
    }

    /// Whether the feed is still polled. An answer may have been on its way when it was removed.
    pub(super) fn is_current(&self, feed: &Arc<RateFeed>) -> bool {
        let mut pollers = self.pollers.iter();
        pollers.any(|poller| Arc::ptr_eq(&poller.feed, feed))
    }

    pub(super) fn set_complaints(&mut self, feed: &Arc<RateFeed>, complaints: &[String]) {
        for poller in &mut self.pollers {
            if Arc::ptr_eq(&poller.feed, feed) {
                poller.complaints = complaints.to_vec();
            }
        }
    }

    pub(super) fn complaints(&self) -> impl Iterator<Item = &String> {
        self.pollers.iter().flat_map(|poller| &poller.complaints)
    }

    fn start(&mut self, feed: Arc<RateFeed>) {
        let polled = Arc::clone(&feed);
        let engine = self.engine.clone();
        let task = match self.chain.clone() {
            Some(chain) => tasks::spawn(keep_polling(polled, chain, engine)),
            None => tasks::spawn(poll_once(polled, engine)),
        };
        self.pollers.push(Poller {
            feed,
            complaints: Vec::new(),
            _task: Some(task),
        });
    }
}

async fn poll_once(feed: Arc<RateFeed>, engine: Remote) {
    let poll = feed.poll().await;
    engine.post(Message::Polled { feed, poll }).await;
}

async fn keep_polling(feed: Arc<RateFeed>, mut chain: CurrentLedger, engine: Remote) {
    // A price that waited for the chain would seem younger than it is.
    if chain.wait_for(Option::is_some).await.is_err() {
        return;
    }
    let mut pace = Pace::new(feed.every);
    loop {
        let poll = feed.poll().await;
        let pause = pace.pause_after(poll.failure.as_ref());
        let feed = Arc::clone(&feed);
        engine.post(Message::Polled { feed, poll }).await;
        tokio::time::sleep(pause).await;
    }
}
