//! Runs what-ifs in the background, and only for the view that is on screen.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::app::Tab;
use crate::builder::{BuildError, BuiltBlock, Finding, Study, Trial};
use crate::engine::{Tuning, View};
use crate::select::Algorithm;

/// While the pool moves, studies follow one another no closer than this.
const REST: Duration = Duration::from_secs(1);
/// The quick ones first.
const ALGORITHMS: [Algorithm; 5] = [
    Algorithm::Certified,
    Algorithm::Greedy,
    Algorithm::Fifo,
    Algorithm::PaperExact,
    Algorithm::PaperApprox,
];

#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub tab: Tab,
    pub block: Arc<BuiltBlock>,
    tuning: Tuning,
    cancel: Arc<AtomicBool>,
}

/// The latest findings. They may be of a pool a few seconds old, but never of other settings.
#[derive(Debug, Default)]
pub(super) struct Studies {
    last: Option<Assignment>,
    is_running: bool,
    pub next_blocks: Option<Vec<Trial>>,
    /// Each with the block that it is to be compared with.
    pub algorithms: Vec<(Algorithm, Result<Trial, BuildError>, Trial)>,
    pub reserve_curve: Option<(Vec<Trial>, u64)>,
    pub epsilons: Option<Vec<Trial>>,
}

impl Assignment {
    pub(super) fn run(&self, mut report: impl FnMut(Finding)) {
        let study = Study {
            block: &self.block,
            cancel: Arc::clone(&self.cancel),
        };
        let mut step = |work: &dyn Fn(&Study) -> Finding| {
            (!study.is_cancelled())
                .then(|| work(&study))
                .filter(|_| !study.is_cancelled())
                .into_iter()
                .for_each(&mut report);
        };
        if self.tab == Tab::Block {
            step(&|study| study.next_blocks());
            ALGORITHMS
                .into_iter()
                .for_each(|algorithm| step(&|study| study.algorithm(algorithm)));
        } else {
            step(
                &|study| match self.block.valued.bids.iter().any(|bid| bid.liability > 0) {
                    true => study.reserve_curve(),
                    false => Finding::ReserveCurve {
                        points: Vec::new(),
                        enough: 0,
                    },
                },
            );
            step(&|study| study.epsilons());
        }
    }

    pub(super) fn rest(&self) {
        let step = REST / 20;
        (0..20)
            .take_while(|_| !self.is_cancelled())
            .for_each(|_| std::thread::sleep(step));
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

impl Studies {
    /// The study to start now, if one is due. One for another view or other settings is cancelled.
    pub(super) fn due(&mut self, tab: Tab, view: Option<&View>) -> Option<Assignment> {
        let view = view?;
        if let Some(last) = self
            .last
            .as_ref()
            .filter(|last| last.tab != tab || last.tuning != view.tuning)
        {
            last.cancel.store(true, Ordering::Relaxed);
            if last.tuning != view.tuning {
                // The curve does not depend on the reserve, so it stays while the reserve is tuned.
                let keeps_curve = Tuning {
                    reserve: view.tuning.reserve,
                    ..last.tuning.clone()
                } == view.tuning;
                let reserve_curve = self.reserve_curve.take().filter(|_| keeps_curve);
                *self = Self {
                    last: self.last.take(),
                    is_running: self.is_running,
                    reserve_curve,
                    ..Self::default()
                };
            }
        }
        let block = view
            .block
            .as_ref()
            .ok()
            .filter(|_| matches!(tab, Tab::Block | Tab::Tuning) && !self.is_running)?;
        if self
            .last
            .as_ref()
            .is_some_and(|last| !last.is_cancelled() && Arc::ptr_eq(&last.block, block))
        {
            return None;
        }
        self.last = Some(Assignment {
            tab,
            block: Arc::clone(block),
            tuning: view.tuning.clone(),
            cancel: Arc::default(),
        });
        self.is_running = true;
        self.last.clone()
    }

    /// `None` ends the study.
    pub(super) fn take(&mut self, finding: Option<Finding>) {
        let studied = self.last.as_ref().filter(|last| !last.is_cancelled());
        match (finding, studied) {
            (None, _) => self.is_running = false,
            (Some(_), None) => {}
            (Some(Finding::NextBlocks(blocks)), _) => self.next_blocks = Some(blocks),
            (Some(Finding::ReserveCurve { points, enough }), _) => {
                self.reserve_curve = Some((points, enough))
            }
            (Some(Finding::Epsilons(trials)), _) => self.epsilons = Some(trials),
            (Some(Finding::Algorithm(algorithm, trial)), Some(studied)) => {
                self.algorithms.retain(|(known, ..)| *known != algorithm);
                self.algorithms
                    .push((algorithm, trial, Trial::of(&studied.block)));
            }
        }
    }
}
