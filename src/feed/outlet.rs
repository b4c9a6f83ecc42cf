//! The way from a source that goes on to the engine.
//!
//! A source has at most one batch of events with the engine, and one more that it is decoding. So
//! a source that is faster than the engine waits, and cannot fill memory.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};

use super::{Attribution, Decoded, Decoder, FeedError, Located, Origin};
use crate::chain::Ledger;
use crate::tasks;

pub(crate) struct Delivery {
    /// The source's index on the command line, with the chain first.
    pub source: usize,
    pub news: News,
}

pub(crate) enum News {
    Events {
        events: Vec<Decoded>,
        /// An error says that the events do not fit the engine's state.
        verdict: oneshot::Sender<Result<(), FeedError>>,
    },
    Link(Link),
    Note(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Connecting,
    Connected {
        /// The source is stale once nothing has come for this long.
        patience: Duration,
    },
    Retrying {
        cause: String,
        after: Duration,
    },
    Ended,
    Failed(String),
}

/// The chain's ledger, once the chain has begun. It closes if the chain never will.
pub(crate) type CurrentLedger = watch::Receiver<Option<Arc<dyn Ledger>>>;

pub(crate) struct Outlet {
    source: usize,
    attribution: Attribution,
    deliveries: mpsc::Sender<Delivery>,
    ledger: CurrentLedger,
    decoder: Decoder,
    awaited_verdict: Option<oneshot::Receiver<Result<(), FeedError>>>,
}

impl Outlet {
    /// For the source at this index among `count` sources.
    pub(crate) fn new(
        source: usize,
        count: usize,
        deliveries: mpsc::Sender<Delivery>,
        ledger: CurrentLedger,
    ) -> Self {
        Self {
            source,
            attribution: Attribution::of_source(source, count),
            deliveries,
            ledger,
            decoder: Decoder::default(),
            awaited_verdict: None,
        }
    }

    /// Holds a contributor back until its transactions can be checked, which is when the chain has
    /// begun. Gives `false`, and ends the source, if that will never be.
    pub(super) async fn wait_for_chain(&mut self) -> bool {
        if !self.attribution.is_contributor() {
            return true;
        }
        let has_begun = self.ledger.wait_for(Option::is_some).await.is_ok();
        if !has_begun {
            self.report(Link::Ended).await;
        }
        has_begun
    }

    /// Hands the events over and waits until they are applied.
    pub(super) async fn deliver(&mut self, events: Vec<Located>) -> Result<(), FeedError> {
        self.send(events).await?;
        self.verdict().await
    }

    /// As `deliver`, for events that replace all that this source has said before.
    pub(super) async fn deliver_snapshot(
        &mut self,
        origin: Origin,
        events: Vec<Located>,
    ) -> Result<(), FeedError> {
        let withdrawal = self.attribution.start_again();
        let mut snapshot = Vec::from_iter(withdrawal.map(|event| Located { origin, event }));
        snapshot.extend(self.marked(events));
        self.send_marked(snapshot).await?;
        self.verdict().await
    }

    /// Decodes the events while the engine applies the batch before. An error is about that batch.
    pub(super) async fn send(&mut self, events: Vec<Located>) -> Result<(), FeedError> {
        let events = self.marked(events);
        self.send_marked(events).await
    }

    /// Waits until what was sent is applied.
    pub(super) async fn verdict(&mut self) -> Result<(), FeedError> {
        match self.awaited_verdict.take() {
            Some(verdict) => verdict.await.unwrap_or(Ok(())),
            None => Ok(()),
        }
    }

    pub(super) async fn report(&self, link: Link) {
        self.post(News::Link(link)).await;
    }

    pub(super) async fn note(&self, note: String) {
        self.post(News::Note(note)).await;
    }

    /// Says why the source is down, and sleeps until it is to be tried again.
    pub(super) async fn retry_after(&self, after: Duration, cause: String) {
        self.report(Link::Retrying { cause, after }).await;
        tokio::time::sleep(after).await;
    }

    fn marked(&mut self, mut events: Vec<Located>) -> Vec<Located> {
        for located in &mut events {
            self.attribution.mark(&mut located.event);
        }
        events
    }

    async fn send_marked(&mut self, events: Vec<Located>) -> Result<(), FeedError> {
        let events = self.decode(events).await;
        self.verdict().await?;

        let (verdict, awaited) = oneshot::channel();
        self.awaited_verdict = Some(awaited);
        self.post(News::Events { events, verdict }).await;
        Ok(())
    }

    async fn decode(&mut self, events: Vec<Located>) -> Vec<Decoded> {
        let mut decoder = if self.attribution.is_contributor() {
            Decoder::under(self.ledger.borrow().clone())
        } else {
            self.decoder.clone()
        };
        let (decoded, decoder) = tasks::compute(move || (decoder.decode(events), decoder)).await;
        self.decoder = decoder;
        decoded
    }

    async fn post(&self, news: News) {
        let source = self.source;
        // It fails only when the engine has stopped, and that cancels this source's task.
        let _ = self.deliveries.send(Delivery { source, news }).await;
    }
}
