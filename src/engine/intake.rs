//! Takes events from sources that go on: stamps them with one clock, applies them and records them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::links::WatchedLink;
use super::{SourceStatus, State, authority};
use crate::books::{BatchId, UnixMs};
use crate::builder::BuiltBlock;
use crate::chain::{Ledger, Tx};
use crate::feed::{
    Change, CurrentLedger, Decoded, Delivery, Event, FeedError, LARGEST_BATCH, News, Origin,
    PolledRate, Recorder, Role, Sent,
};
use crate::mempool::Admission;

/// Time passes in the stream even when every source is silent, so that rates grow stale on time.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub(super) struct Intake {
    started: Instant,
    clock_moved_at: Instant,
    /// The chain is first.
    links: Vec<WatchedLink>,
    /// It lets contributors and polls begin. `None` once the chain's source is over.
    ledger: Option<watch::Sender<Option<Arc<dyn Ledger>>>>,
    current_ledger: CurrentLedger,
    recorder: Option<Recorder>,
    /// What the recording last said of the books' clock.
    recorded_start: Option<UnixMs>,
    /// Why the recording stopped.
    recording_fault: Option<FeedError>,
    is_flooded: bool,
}

impl Intake {
    pub(super) fn new(names: impl Iterator<Item = Arc<str>>, recorder: Option<Recorder>) -> Self {
        let (ledger, current_ledger) = watch::channel(None);
        Self {
            started: Instant::now(),
            clock_moved_at: Instant::now(),
            links: names.map(WatchedLink::new).collect(),
            ledger: Some(ledger),
            current_ledger,
            recorder,
            recorded_start: None,
            recording_fault: None,
            is_flooded: false,
        }
    }

    pub(super) fn current_ledger(&self) -> CurrentLedger {
        self.current_ledger.clone()
    }

    /// Whether the last delivery was so long that events must come faster than they are taken.
    pub(super) fn is_flooded(&self) -> bool {
        self.is_flooded
    }

    pub(super) fn recording_fault(&self) -> Option<&FeedError> {
        self.recording_fault.as_ref()
    }

    pub(super) fn statuses(&self) -> Vec<SourceStatus> {
        self.links.iter().map(WatchedLink::status).collect()
    }

    pub(super) fn take(&mut self, Delivery { source, news }: Delivery, state: &mut State) {
        self.is_flooded = false;
        match news {
            News::Note(note) => state.add_note(note),
            News::Link(link) => self.links[source].link = link,
            News::Events { events, verdict } => {
                self.is_flooded = events.len() >= LARGEST_BATCH / 2;
                if !events.is_empty() {
                    self.links[source].heard_at = Instant::now();
                }
                let outcome = self.apply_all(events, state);
                if state.has_carried_over() {
                    // The chain's new starting state is whole, and the next event brings them back.
                    self.mark_time(state);
                }
                // The source may have been cancelled since.
                let _ = verdict.send(outcome);
            }
        }
        self.announce_ledger(state);
    }

    pub(super) fn take_poll(
        &mut self,
        rates: Vec<PolledRate>,
        state: &mut State,
    ) -> Result<(), FeedError> {
        let poll = own_event("rates", Role::Operator, Change::Polled { rates });
        self.apply_all(vec![poll], state)
    }

    /// For a transaction that came through this process: a posted offer, or a submitted batch.
    pub(super) fn take_tx(
        &mut self,
        tx: Arc<Tx>,
        role: Role,
        state: &mut State,
    ) -> Option<Admission> {
        let mut arrival = own_event("the service", role, Change::arrival([tx.bytes()]));
        arrival.ledger = Some(Arc::clone(state.pool()?.chain().ledger()));
        arrival.txs = vec![Ok(tx)];
        let admissions = self.apply(arrival, state);
        self.record(Recorder::flush);
        admissions.ok()?.pop()
    }

    /// Records that these, which are `block` or its batches, have just been sent.
    pub(super) fn note_sent(&mut self, ids: Vec<BatchId>, block: &BuiltBlock, state: &mut State) {
        let mut tick = own_event("the service", Role::Operator, Change::Tick);
        tick.event.sent = Some(Box::new(Sent {
            ids,
            built_events_ago: state.events_seen().saturating_sub(block.valued.events_seen),
            outlasts_turn: state.outlasts_turn,
        }));
        // It fails only before the chain has begun, when nothing is sent.
        let _ = self.apply(tick, state);
        self.record(Recorder::flush);
    }

    /// `None` once nothing can change any more.
    pub(super) fn next_beat(&self, state: &State) -> Option<Instant> {
        let is_polling = !state.settings.rates.feeds.is_empty();
        let goes_on = is_polling || !self.links.iter().all(WatchedLink::is_over);
        goes_on.then(|| self.clock_moved_at + HEARTBEAT)
    }

    pub(super) fn beat_if_due(&mut self, state: &mut State) {
        if self
            .next_beat(state)
            .is_some_and(|due| due <= Instant::now())
        {
            self.mark_time(state);
        }
    }

    pub(super) fn finish(self) -> Result<(), FeedError> {
        match (self.recording_fault, self.recorder) {
            (Some(fault), _) => Err(fault),
            (None, Some(recorder)) => recorder.finish(),
            (None, None) => Ok(()),
        }
    }

    fn mark_time(&mut self, state: &mut State) {
        self.clock_moved_at = Instant::now();
        let tick = own_event("the clock", Role::Operator, Change::Tick);
        // It fails only before the chain has begun, when there is nothing to age.
        let _ = self.apply_all(vec![tick], state);
    }

    fn announce_ledger(&mut self, state: &State) {
        if let (Some(announcer), Some(pool)) = (&self.ledger, state.pool()) {
            announcer.send_replace(Some(Arc::clone(pool.chain().ledger())));
        }
        if self.links[0].is_over() {
            self.ledger = None;
        }
    }

    /// Stops at the first event that does not fit.
    fn apply_all(&mut self, events: Vec<Decoded>, state: &mut State) -> Result<(), FeedError> {
        let has_block = events
            .iter()
            .any(|decoded| decoded.event.change.is_block() && authority::may_say(&decoded.event));
        let mut outcome = Ok(());
        for mut decoded in events {
            // What another run sent is no part of this one.
            decoded.event.sent = None;
            if let Err(misfit) = self.apply(decoded, state) {
                outcome = Err(misfit);
                break;
            }
        }

        if has_block {
            self.record(Recorder::sync);
        } else {
            self.record(Recorder::flush);
        }
        outcome
    }

    /// Only what was heeded is recorded, so that a recording always replays.
    fn apply(
        &mut self,
        mut decoded: Decoded,
        state: &mut State,
    ) -> Result<Vec<Admission>, FeedError> {
        self.stamp(&mut decoded, state);
        let admissions = state.apply(&decoded)?;
        if authority::may_say(&decoded.event) {
            let start = Some(state.started_at());
            decoded.event.began_at = start.filter(|_| start != self.recorded_start);
            if !decoded.event.role().is_contributor() {
                self.recorded_start = start;
            }
            self.record(|recorder| recorder.write(&decoded.event));
        }
        Ok(admissions)
    }

    /// Every event gets this process's time. All but the chain's get the chain's tick and rules.
    fn stamp(&mut self, decoded: &mut Decoded, state: &State) {
        let now = Instant::now();
        let role = decoded.event.role();
        decoded.event.ms = (now - self.started).as_millis() as u64;
        if authority::moves_the_clock(role) && authority::may_say(&decoded.event) {
            self.clock_moved_at = now;
        }
        if role != Role::Chain
            && let Some(pool) = state.pool()
        {
            decoded.event.tick = pool.tick();
            if role.is_contributor() {
                decoded.bring_under(pool.chain().ledger());
            }
        }
    }

    /// The first failure ends the recording.
    fn record(&mut self, write: impl FnOnce(&mut Recorder) -> Result<(), FeedError>) {
        let Some(recorder) = &mut self.recorder else {
            return;
        };
        if let Err(fault) = write(recorder) {
            self.recorder = None;
            self.recording_fault = Some(fault);
        }
    }
}

/// An event that no source said. `stamp` gives it its time.
fn own_event(name: &str, role: Role, change: Change) -> Decoded {
    Decoded {
        origin: Origin::of(name),
        event: Event::new(0, 0, change).said_by(role),
        ledger: None,
        txs: Vec::new(),
    }
}
