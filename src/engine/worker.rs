//! Solves on a thread of its own, so that the engine keeps taking events and commands.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use super::{Tuning, View};
use crate::asset::SecretKey;
use crate::builder::{BuiltBlock, Policy, SolveControl, ValuedPool, build_from};
use crate::select::Algorithm;

/// A search that takes longer shows its best block so far, and goes on.
const FIRST_LOOK: Duration = Duration::from_millis(250);
/// A smaller pool that has changed is solved cold. That is quick, and gives the block that `build` gives.
const WARM_FROM: usize = 20_000;

pub(super) struct Job {
    pub valued: Arc<ValuedPool>,
    pub tuning: Tuning,
    pub policy: Policy,
    /// It signs the fee transactions, and goes no further than the worker.
    pub key: Option<SecretKey>,
    pub cancel: Arc<AtomicBool>,
}

pub(super) enum Report {
    /// The job goes on.
    SoFar(Arc<View>),
    /// `None` if it was cancelled.
    Done(Option<Arc<View>>),
}

pub(super) fn spawn(report: impl Fn(Report) + Send + 'static) -> mpsc::Sender<Job> {
    let (jobs, inbox) = mpsc::channel::<Job>();
    std::thread::spawn(move || {
        let mut last: Option<Arc<View>> = None;
        for job in inbox {
            let is_cancelled = || job.cancel.load(Ordering::Relaxed);
            let is_interruptible =
                job.policy.algorithm == Algorithm::Certified && job.policy.time_limit > FIRST_LOOK;
            let limit = if is_interruptible {
                FIRST_LOOK
            } else {
                job.policy.time_limit
            };
            let mut view = solve(&job, limit, last.as_deref());
            let was_cut_short = |block: &Arc<BuiltBlock>| {
                !block.is_certified() && block.solve_time >= FIRST_LOOK / 2
            };
            if is_interruptible && view.block.as_ref().is_ok_and(was_cut_short) && !is_cancelled() {
                report(Report::SoFar(Arc::clone(&view)));
                view = solve(&job, job.policy.time_limit, Some(&view));
            }
            report(Report::Done((!is_cancelled()).then(|| Arc::clone(&view))));
            last = Some(view);
        }
    });
    jobs
}

fn solve(job: &Job, time_limit: Duration, last: Option<&View>) -> Arc<View> {
    let same_valued = last.filter(|last| Arc::ptr_eq(&last.valued, &job.valued));
    let teacher = same_valued.or(last.filter(|_| job.valued.problem.len() >= WARM_FROM));
    let warm = teacher
        .and_then(|view| view.block.as_ref().ok())
        .map(|block| block.warm_start());
    let control = SolveControl {
        cancel: Some(Arc::clone(&job.cancel)),
        warm,
    };
    let block = build_from(
        &job.valued,
        &Policy {
            time_limit,
            ..job.policy.clone()
        },
        job.key.as_ref(),
        control,
    )
    .map(|mut block| {
        block.policy.time_limit = job.policy.time_limit;
        Arc::new(block)
    });
    block.iter().for_each(|block| block.prepare_answers());
    Arc::new(View::new(
        job.tuning.clone(),
        &job.valued,
        block,
        same_valued,
    ))
}
