//! Solves on a thread of its own, so that the engine keeps taking events and commands.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::{Tuning, View};
use crate::asset::SecretKey;
use crate::builder::{BuildError, BuiltBlock, Policy, SolveControl, ValuedPool, build_from};
use crate::select::Algorithm;
use crate::tasks;

/// A search that takes longer shows its best block so far, and goes on.
const FIRST_LOOK: Duration = Duration::from_millis(250);
/// A smaller pool that has changed is solved cold. That is quick, and gives the block that `build`
/// gives.
const WARM_FROM_CANDIDATES: usize = 20_000;

#[derive(Clone)]
pub(super) struct Job {
    pub valued: Arc<ValuedPool>,
    pub tuning: Tuning,
    pub policy: Policy,
    pub cancel: Arc<AtomicBool>,
}

pub(super) enum SolverReport {
    /// The job goes on.
    SoFar(Arc<View>),
    Done(Arc<View>),
    Cancelled,
}

struct Solver {
    /// It signs the fee transactions, and goes no further than here.
    key: Option<SecretKey>,
    /// The latest view, even of a job that was cancelled, to start warm from.
    latest: Option<Arc<View>>,
    /// The job of `latest`, if that ran to its end.
    finished: Option<Job>,
}

/// It takes one job at a time. Its thread ends when the sender is dropped.
pub(super) fn start(
    key: Option<SecretKey>,
    report: impl Fn(SolverReport) + Send + 'static,
) -> mpsc::SyncSender<Job> {
    let (sender, jobs) = mpsc::sync_channel(1);
    let mut solver = Solver {
        key,
        latest: None,
        finished: None,
    };
    tasks::thread("solver", move || {
        for job in jobs {
            solver.work(job, &report);
        }
    });
    sender
}

impl Job {
    pub(super) fn poses_same_problem(&self, other: &Self) -> bool {
        self.policy == other.policy && self.valued.poses_same_problem(&other.valued)
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

impl Solver {
    fn work(&mut self, job: Job, report: &impl Fn(SolverReport)) {
        let view = match self.answer_again(&job) {
            Some(view) => view,
            None => self.search(&job, report),
        };
        if job.is_cancelled() {
            report(SolverReport::Cancelled);
            self.finished = None;
        } else {
            report(SolverReport::Done(Arc::clone(&view)));
            self.finished = Some(job);
        }
        self.latest = Some(view);
    }

    /// The last block at the job's tick, if the problem is the one that was solved last.
    fn answer_again(&self, job: &Job) -> Option<Arc<View>> {
        let latest = self.latest.as_deref()?;
        let block = latest.block.as_ref().ok()?;
        if !self.finished.as_ref()?.poses_same_problem(job) {
            return None;
        }
        Some(view_of(job, Ok(block.restamped(&job.valued)), Some(latest)))
    }

    fn search(&self, job: &Job, report: &impl Fn(SolverReport)) -> Arc<View> {
        let time_limit = job.policy.time_limit;
        let latest = self.latest.as_deref();
        if job.policy.algorithm != Algorithm::Certified || time_limit <= FIRST_LOOK {
            return self.solve(job, time_limit, latest);
        }

        let first_look = self.solve(job, FIRST_LOOK, latest);
        let was_cut_short = first_look
            .block
            .as_ref()
            .is_ok_and(|block| !block.is_certified() && block.solve_time >= FIRST_LOOK / 2);
        if !was_cut_short || job.is_cancelled() {
            return first_look;
        }
        report(SolverReport::SoFar(Arc::clone(&first_look)));
        self.solve(job, time_limit, Some(&first_look))
    }

    fn solve(&self, job: &Job, time_limit: Duration, earlier: Option<&View>) -> Arc<View> {
        let is_large = job.valued.problem.len() >= WARM_FROM_CANDIDATES;
        let warm = earlier
            .filter(|earlier| is_large || Arc::ptr_eq(&earlier.valued, &job.valued))
            .and_then(|earlier| earlier.block.as_ref().ok())
            .map(|block| block.warm_start());
        let control = SolveControl {
            cancel: Some(Arc::clone(&job.cancel)),
            warm,
        };
        let mut policy = job.policy.clone();
        policy.time_limit = time_limit;

        let mut block = build_from(&job.valued, &policy, self.key.as_ref(), control);
        if let Ok(block) = &mut block {
            // Studies of the block take their own time limits from the operator's.
            block.policy.time_limit = job.policy.time_limit;
        }
        view_of(job, block, earlier)
    }
}

fn view_of(job: &Job, block: Result<BuiltBlock, BuildError>, earlier: Option<&View>) -> Arc<View> {
    if let Ok(block) = &block {
        block.prepare_answers();
    }
    let same_valued = earlier.filter(|earlier| Arc::ptr_eq(&earlier.valued, &job.valued));
    let view = View::new(
        job.tuning.clone(),
        &job.valued,
        block.map(Arc::new),
        same_valued,
    );
    Arc::new(view)
}
