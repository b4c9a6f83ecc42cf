//! Decides when to value the pool and when to solve, and keeps the latest view.
//!
//! A search is cancelled only for a problem that differs from its own. The solver, for its part,
//! does not search again for the problem that it has just solved.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use super::solver::{Job, SolverReport};
use super::{State, Tuning, View};
use crate::builder::{BuildError, ValuedPool};

/// A changing pool is valued no more often than this.
pub(super) const REVALUE_EVERY: Duration = Duration::from_millis(200);
/// Nor more often than leaves the engine four fifths of its time.
const REVALUE_SPACING: u32 = 5;
/// While a source floods it, the pool is behind anyway. Solving then rests this many times as long
/// as it took, so that the cores go to catching up.
const FLOODED_REST: u32 = 9;
const LONGEST_REST: Duration = Duration::from_secs(2);

pub(super) struct Scheduler {
    jobs: SyncSender<Job>,
    running: Option<Running>,
    pub view: Option<Arc<View>>,
    /// Whether the operator's rates have changed since the view was valued.
    is_view_outdated: bool,

    /// Whether the state has changed since the last job was made.
    is_due: bool,
    /// `None` once the pool or the way to value it has changed.
    valued: Option<Arc<ValuedPool>>,
    /// Why the pool could not be valued, the last time that was tried.
    pub fault: Option<BuildError>,
    /// A new tuning is first tried on the pool that is on screen. That is quickest, and shows just
    /// what the tuning changes.
    prefers_shown_pool: bool,
    /// The pool is taken as it was when the latest view was made.
    pub is_paused: bool,

    pub is_flooded: bool,
    revalue_at: Instant,
    rested_at: Instant,
}

struct Running {
    job: Job,
    /// `None` once the operator waits for the next job, since no rest may come before that.
    started: Option<Instant>,
    has_shown_a_block: bool,
    has_current_rates: bool,
}

impl Scheduler {
    pub(super) fn new(jobs: SyncSender<Job>) -> Self {
        Self {
            jobs,
            running: None,
            view: None,
            is_view_outdated: false,
            is_due: true,
            valued: None,
            fault: None,
            prefers_shown_pool: false,
            is_paused: false,
            is_flooded: false,
            revalue_at: Instant::now(),
            rested_at: Instant::now(),
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.running.is_some() || self.is_due
    }

    /// The view, unless the operator has changed their mind since. No other may be submitted.
    pub(super) fn view_under(&self, tuning: &Tuning) -> Option<&View> {
        let view = self.view.as_deref()?;
        (view.tuning == *tuning && !self.is_view_outdated).then_some(view)
    }

    pub(super) fn pool_changed(&mut self) {
        self.valued = None;
        self.is_due = true;
    }

    /// The operator has gone to another place in a replay.
    pub(super) fn pool_replaced(&mut self) {
        self.pool_changed();
        self.prefers_shown_pool = false;
        self.hurry();
        self.cancel();
    }

    pub(super) fn tuning_changed(&mut self, old: &Tuning, new: &Tuning) {
        self.prefers_shown_pool = new.values_as(old);
        if !new.values_as(old) {
            self.valued = None;
        }
        self.is_due = true;
        self.hurry();
        self.cancel();
    }

    /// For a change in the config, which may or may not bear on any candidate.
    pub(super) fn rates_changed(&mut self) {
        self.pool_changed();
        self.is_view_outdated = true;
        if let Some(running) = &mut self.running {
            running.has_current_rates = false;
        }
        self.hurry();
    }

    pub(super) fn accept(&mut self, report: SolverReport) {
        match report {
            SolverReport::SoFar(view) => self.show(view),
            SolverReport::Done(view) => {
                self.show(view);
                self.end_job();
            }
            SolverReport::Cancelled => self.end_job(),
        }
    }

    /// Starts a job, or cancels the running one, if that is due.
    pub(super) fn dispatch(&mut self, state: &State) {
        let Some(due_at) = self.next_wake() else {
            return;
        };
        let must_value = self.valued.is_none();
        if must_value && Instant::now() < due_at {
            return;
        }
        if self.running.is_some() {
            self.review_running_job(state);
        } else {
            self.start_job(state);
        }
    }

    pub(super) fn next_wake(&self) -> Option<Instant> {
        let has_work = match &self.running {
            Some(running) => self.valued.is_none() && running.may_be_superseded(),
            None => true,
        };
        if !self.is_due || !has_work {
            return None;
        }
        if self.is_flooded {
            return Some(self.revalue_at.max(self.rested_at));
        }
        Some(self.revalue_at)
    }

    fn hurry(&mut self) {
        self.revalue_at = Instant::now();
        self.rested_at = Instant::now();
        if let Some(running) = &mut self.running {
            running.started = None;
        }
    }

    fn cancel(&self) {
        if let Some(running) = &self.running {
            running.job.cancel.store(true, Ordering::Relaxed);
        }
    }

    fn show(&mut self, view: Arc<View>) {
        self.view = Some(view);
        if let Some(running) = &mut self.running {
            running.has_shown_a_block = true;
            self.is_view_outdated = !running.has_current_rates;
        }
    }

    fn end_job(&mut self) {
        if let Some(running) = self.running.take()
            && let Some(started) = running.started
        {
            let rest = LONGEST_REST.min(started.elapsed() * FLOODED_REST);
            self.rested_at = Instant::now() + rest;
        }
    }

    fn start_job(&mut self, state: &State) {
        let started = Instant::now();
        self.is_due = false;
        let valued = match self.shown_pool_to_reuse(state) {
            Some(shown) => {
                let is_latest = self
                    .valued
                    .as_ref()
                    .is_some_and(|latest| Arc::ptr_eq(latest, &shown));
                // The latest pool gets its turn afterwards.
                self.is_due = !is_latest && !self.is_paused;
                Some(shown)
            }
            None => self.latest_pool(state),
        };
        self.prefers_shown_pool = false;
        let Some(valued) = valued else { return };

        let job = job_for(valued, state);
        if self.jobs.send(job.clone()).is_ok() {
            self.running = Some(Running {
                job,
                started: Some(started),
                has_shown_a_block: false,
                has_current_rates: true,
            });
        }
    }

    fn review_running_job(&mut self, state: &State) {
        let next = self.latest_pool(state).map(|valued| job_for(valued, state));
        let Some(running) = &mut self.running else {
            return;
        };
        if !next.is_some_and(|next| next.poses_same_problem(&running.job)) {
            return self.cancel();
        }
        running.has_current_rates = true;
        if running.has_shown_a_block {
            self.is_view_outdated = false;
        }
    }

    fn shown_pool_to_reuse(&self, state: &State) -> Option<Arc<ValuedPool>> {
        let view = self.view.as_ref()?;
        let is_wanted = self.is_paused || self.prefers_shown_pool;
        let still_holds = !self.is_view_outdated && view.tuning.values_as(&state.settings.tuning);
        (is_wanted && still_holds).then(|| Arc::clone(&view.valued))
    }

    /// `None` before the chain has begun, and when the pool cannot be valued.
    fn latest_pool(&mut self, state: &State) -> Option<Arc<ValuedPool>> {
        if self.valued.is_none() {
            let started = Instant::now();
            self.fault = None;
            match state.valued()? {
                Ok(valued) => self.valued = Some(valued),
                Err(fault) => self.fault = Some(fault),
            }
            self.revalue_at = started + REVALUE_EVERY.max(started.elapsed() * REVALUE_SPACING);
        }
        self.valued.clone()
    }
}

impl Drop for Scheduler {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl Running {
    /// A search that has nothing to show yet goes on, or a busy pool would never get a block.
    fn may_be_superseded(&self) -> bool {
        !self.job.is_cancelled() && (self.has_shown_a_block || !self.has_current_rates)
    }
}

fn job_for(valued: Arc<ValuedPool>, state: &State) -> Job {
    let tuning = state.settings.tuning.clone();
    Job {
        valued,
        policy: state.policy(&tuning),
        tuning,
        cancel: Arc::default(),
    }
}
