//! Decides when to value the pool and solve, and keeps the latest view.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::worker::{Job, Report};
use super::{State, View};
use crate::builder::ValuedPool;

/// A changing pool is valued no more often than this, or than leaves the engine four fifths of its time.
pub(super) const REVALUE_EVERY: Duration = Duration::from_millis(200);
/// While a source floods it, the pool is behind anyway. Valuing and solving then rest this many times as long as they
/// took, so that the cores go to catching up.
const FLOODED_REST: u32 = 9;
const LONGEST_REST: Duration = Duration::from_secs(2);

pub(super) struct Solving {
    jobs: Sender<Job>,
    /// `None` once the pool or the way to value it has changed.
    valued: Option<Arc<ValuedPool>>,
    revalue_at: Instant,
    pub is_flooded: bool,
    rested_at: Instant,
    is_due: bool,
    /// New settings are first tried on the pool that is on screen: that is quickest, and shows just what they change.
    is_retuned: bool,
    running: Option<Running>,
    pub view: Option<Arc<View>>,
}

struct Running {
    /// `None` once a newer setting waits, since no rest may come before that.
    started: Option<Instant>,
    cancel: Arc<AtomicBool>,
    has_shown_a_block: bool,
}

impl Solving {
    pub(super) fn new(jobs: Sender<Job>) -> Self {
        Self {
            jobs,
            valued: None,
            revalue_at: Instant::now(),
            is_flooded: false,
            rested_at: Instant::now(),
            is_due: true,
            is_retuned: false,
            running: None,
            view: None,
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.running.is_some() || self.is_due
    }

    /// A newer setting cancels the older solve, and does not wait its turn.
    pub(super) fn settings_changed(&mut self, revalue: bool) {
        if revalue {
            self.valued = None;
        }
        self.is_retuned = !revalue;
        self.running
            .iter_mut()
            .for_each(|running| running.started = None);
        (self.is_due, self.revalue_at, self.rested_at) = (true, Instant::now(), Instant::now());
        self.cancel();
    }

    /// A solve that has nothing to show yet goes on, or a busy pool would never get a block.
    pub(super) fn pool_changed(&mut self) {
        (self.valued, self.is_due) = (None, true);
        if self
            .running
            .as_ref()
            .is_some_and(|running| running.has_shown_a_block)
        {
            self.cancel();
        }
    }

    pub(super) fn take(&mut self, report: Report) {
        match report {
            Report::SoFar(view) => {
                self.view = Some(view);
                self.running
                    .iter_mut()
                    .for_each(|running| running.has_shown_a_block = true);
            }
            Report::Done(view) => {
                self.view = view.or(self.view.take());
                if let Some(started) = self.running.take().and_then(|running| running.started) {
                    self.rested_at =
                        Instant::now() + LONGEST_REST.min(started.elapsed() * FLOODED_REST);
                }
            }
        }
    }

    pub(super) fn cancel(&self) {
        self.running
            .iter()
            .for_each(|running| running.cancel.store(true, Ordering::Relaxed));
    }

    /// With `hold`, the pool is taken as it was when the latest view was made.
    pub(super) fn dispatch(&mut self, state: &State, hold: bool) -> Result<(), String> {
        let started = Instant::now();
        if self
            .next_wake()
            .is_none_or(|wake| self.valued.is_none() && started < wake)
        {
            return Ok(());
        }
        let is_retuned = std::mem::take(&mut self.is_retuned);
        let shown = self
            .view
            .as_ref()
            .filter(|view| (hold || is_retuned) && view.tuning.values_as(&state.settings.tuning));
        let shown = shown.map(|view| Arc::clone(&view.valued));
        let is_behind = |shown: &Arc<ValuedPool>| {
            self.valued
                .as_ref()
                .is_none_or(|latest| !Arc::ptr_eq(latest, shown))
        };
        self.is_due = !hold && shown.as_ref().is_some_and(is_behind);
        if shown.is_none() && self.valued.is_none() {
            self.valued = state
                .valued()
                .transpose()
                .map_err(|error| error.to_string())?;
            self.revalue_at = started + REVALUE_EVERY.max(started.elapsed() * 5);
        }
        let Some(valued) = shown.or_else(|| self.valued.clone()) else {
            return Ok(());
        };
        let (tuning, cancel) = (
            state.settings.tuning.clone(),
            Arc::new(AtomicBool::new(false)),
        );
        self.running = Some(Running {
            started: Some(started),
            cancel: Arc::clone(&cancel),
            has_shown_a_block: false,
        });
        self.jobs
            .send(Job {
                valued,
                policy: state.policy(&tuning),
                key: state.settings.key.clone(),
                tuning,
                cancel,
            })
            .map_err(|_| "the solver has stopped".into())
    }

    pub(super) fn next_wake(&self) -> Option<Instant> {
        let at = if self.is_flooded {
            self.revalue_at.max(self.rested_at)
        } else {
            self.revalue_at
        };
        (self.is_due && self.running.is_none()).then_some(at)
    }
}
