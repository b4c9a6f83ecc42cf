//! Takes events from sources that go on: stamps them with one clock, applies them and records them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{SourceState, SourceStatus, State};
use crate::chain::Tx;
use crate::feed::{
    Change, Decoded, Delivery, Event, FeedError, LARGEST_BATCH, Link, Origin, Recorder, Reply,
    is_contribution,
};
use crate::mempool::Admission;

/// Time passes in the stream even when every source is silent, so that rates grow stale on time.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub(super) struct Intake {
    started: Instant,
    last_event: Instant,
    links: Vec<Watched>,
    /// What came before the first source had begun.
    early: Vec<Decoded>,
    recorder: Option<Recorder>,
    /// Why the recording stopped.
    pub fault: Option<FeedError>,
    /// Whether the state has changed since this was last cleared.
    pub has_moved: bool,
    /// Whether the last delivery was so long that events must come faster than they are taken.
    pub is_flooded: bool,
}

struct Watched {
    name: Arc<str>,
    link: Link,
    heard: Instant,
}

impl Intake {
    pub(super) fn new(names: impl Iterator<Item = Arc<str>>, recorder: Option<Recorder>) -> Self {
        let now = Instant::now();
        let links = names
            .map(|name| Watched {
                name,
                link: Link::Connecting,
                heard: now,
            })
            .collect();
        Self {
            started: now,
            last_event: now,
            links,
            early: Vec::new(),
            recorder,
            fault: None,
            has_moved: false,
            is_flooded: false,
        }
    }

    /// Source 0 gives the chain; the others add arrivals and rates.
    pub(super) fn take(&mut self, source: usize, delivery: Delivery, state: &mut State) -> Reply {
        self.is_flooded =
            matches!(&delivery, Delivery::Events(events) if events.len() >= LARGEST_BATCH / 2);
        match delivery {
            Delivery::Link(link) => self.links[source].link = link,
            Delivery::Note(note) => state.notes.push(note),
            Delivery::Events(mut events) => {
                if !events.is_empty() {
                    self.links[source].heard = Instant::now();
                }
                let applied = if source == 0 {
                    self.apply(events, state)
                        .and_then(|()| self.contribute(Vec::new(), state))
                } else {
                    events.retain(|decoded| is_contribution(&decoded.event.change));
                    self.contribute(events, state)
                };
                if let Err(error) = applied {
                    return Reply::Rejected(error.0);
                }
            }
        }
        Reply::Go
    }

    /// An event of the engine's own: polled rates, or the passing of time.
    pub(super) fn add(&mut self, change: Change, state: &mut State) -> Result<(), FeedError> {
        let origin = Origin {
            source: "rates".into(),
            line: None,
        };
        self.contribute(
            vec![Decoded {
                origin,
                event: Event::new(0, 0, change),
                ledger: None,
                txs: Vec::new(),
            }],
            state,
        )
    }

    /// A transaction from the operator's own service or submitter, which is applied and recorded like any arrival.
    pub(super) fn arrive(&mut self, tx: Arc<Tx>, state: &mut State) -> Option<Admission> {
        let (tick, ledger) = state
            .pool()
            .map(|pool| (pool.tick(), Arc::clone(pool.chain().ledger())))?;
        let event = Event::new(
            tick,
            self.started.elapsed().as_millis() as u64,
            Change::arrival([tx.bytes()]),
        );
        let origin = Origin {
            source: "the service".into(),
            line: None,
        };
        let decoded = Decoded {
            origin,
            event,
            ledger: Some(ledger),
            txs: vec![Ok(tx)],
        };
        let admission = state.apply(&decoded).ok()?.pop();
        self.has_moved = true;
        self.record(|recorder| {
            recorder
                .write(&decoded.event)
                .and_then(|()| recorder.flush())
        });
        admission
    }

    pub(super) fn next_beat(&self) -> Option<Instant> {
        let goes_on = self
            .links
            .iter()
            .any(|watched| !matches!(watched.link, Link::Ended | Link::Failed(_)));
        goes_on.then(|| self.last_event + HEARTBEAT)
    }

    pub(super) fn beat(&mut self, state: &mut State) {
        if self.next_beat().is_some_and(|due| due <= Instant::now()) {
            self.last_event = Instant::now();
            if state.pool().is_some() {
                self.fault = self.add(Change::Tick, state).err().or(self.fault.take());
            }
        }
    }

    pub(super) fn statuses(&self) -> Vec<SourceStatus> {
        let status = |watched: &Watched| {
            let silence = watched.heard.elapsed();
            let (state, detail) = match &watched.link {
                Link::Connecting => (SourceState::Connecting, String::new()),
                Link::Connected { patience } if silence > *patience => (
                    SourceState::Stale,
                    format!("silent for {} s", silence.as_secs()),
                ),
                Link::Connected { .. } => (SourceState::Live, String::new()),
                Link::Retrying { cause, after } => (
                    SourceState::Retrying,
                    format!("{cause} (again in {:.1} s)", after.as_secs_f64()),
                ),
                Link::Ended => (SourceState::Ended, String::new()),
                Link::Failed(cause) => (SourceState::Failed, cause.clone()),
            };
            SourceStatus {
                name: Arc::clone(&watched.name),
                state,
                detail,
            }
        };
        self.links.iter().map(status).collect()
    }

    pub(super) fn finish(self) -> Result<(), FeedError> {
        self.fault
            .map_or(Ok(()), Err)
            .and(self.recorder.map_or(Ok(()), Recorder::finish))
    }

    /// Only the first source moves the ledger's clock.
    fn contribute(&mut self, events: Vec<Decoded>, state: &mut State) -> Result<(), FeedError> {
        self.early.extend(events);
        let Some(pool) = state.pool() else {
            return Ok(());
        };
        let mut events = std::mem::take(&mut self.early);
        for decoded in &mut events {
            decoded.event.tick = pool.tick();
            decoded.adopt(pool.chain().ledger());
        }
        self.apply(events, state)
    }

    /// Only what was applied is recorded, so that a recording always replays.
    fn apply(&mut self, events: Vec<Decoded>, state: &mut State) -> Result<(), FeedError> {
        let ms = self.started.elapsed().as_millis() as u64;
        let mut has_block = false;
        let applied = events.into_iter().try_for_each(|mut decoded| {
            (decoded.event.ms, self.last_event, self.has_moved) = (ms, Instant::now(), true);
            has_block |= decoded.event.change.is_block();
            state.apply(&decoded)?;
            self.record(|recorder| recorder.write(&decoded.event));
            Ok(())
        });
        self.record(if has_block {
            Recorder::sync
        } else {
            Recorder::flush
        });
        applied
    }

    fn record(&mut self, write: impl FnOnce(&mut Recorder) -> Result<(), FeedError>) {
        if let Some(Err(error)) = self.recorder.as_mut().map(write) {
            (self.recorder, self.fault) = (None, Some(error));
        }
    }
}
