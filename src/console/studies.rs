//! Runs what-ifs in the background, and only for the view that is on screen.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::app::Tab;
use crate::builder::{BuildError, BuiltBlock, Finding, Study, Trial};
use crate::engine::{Tuning, View};
use crate::select::Algorithm;

/// While the pool moves, studies follow one another no closer than this.
const REST: Duration = Duration::from_secs(1);
/// How often in one rest a job looks whether it is cancelled.
const LOOKS_PER_REST: u32 = 20;
/// The quick ones first.
const ALGORITHMS: [Algorithm; 5] = [
    Algorithm::Certified,
    Algorithm::Greedy,
    Algorithm::Fifo,
    Algorithm::PaperExact,
    Algorithm::PaperApprox,
];

/// The what-ifs that one tab shows, around one block.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    tab: Tab,
    block: Arc<BuiltBlock>,
    tuning: Tuning,
    cancel: Arc<AtomicBool>,
}

#[derive(Clone, Copy)]
enum WhatIf {
    NextBlocks,
    Algorithm(Algorithm),
    ReserveCurve,
    Epsilons,
}

/// The latest findings. They may be of a pool a few seconds old, but never of other settings.
#[derive(Debug, Default)]
pub(super) struct Studies {
    latest_job: Option<Assignment>,
    is_running: bool,
    pub next_blocks: Option<Vec<Trial>>,
    pub algorithms: HashMap<Algorithm, AlgorithmTrial>,
    pub reserve_curve: Option<ReserveCurve>,
    pub epsilons: Option<Vec<Trial>>,
}

#[derive(Debug)]
pub(super) struct AlgorithmTrial {
    pub outcome: Result<Trial, BuildError>,
    /// The block that was studied. The one on screen may be of a later pool.
    pub baseline: Trial,
}

#[derive(Debug)]
pub(super) struct ReserveCurve {
    pub points: Vec<Trial>,
    /// Past this reserve, more buys nothing.
    pub enough: u64,
}

impl ReserveCurve {
    pub(super) fn at_enough(&self) -> Option<&Trial> {
        self.points
            .iter()
            .find(|trial| trial.reserve == self.enough)
    }
}

impl Assignment {
    pub(super) fn run(&self, mut report: impl FnMut(Finding)) {
        let study = Study {
            block: &self.block,
            cancel: Arc::clone(&self.cancel),
        };
        for what_if in self.what_ifs() {
            if study.is_cancelled() {
                return;
            }
            let finding = self.find(what_if, &study);
            // A finding that was cut short is worth nothing.
            if !study.is_cancelled() {
                report(finding);
            }
        }
    }

    pub(super) fn rest(&self) {
        for _ in 0..LOOKS_PER_REST {
            if self.is_cancelled() {
                return;
            }
            std::thread::sleep(REST / LOOKS_PER_REST);
        }
    }

    fn what_ifs(&self) -> Vec<WhatIf> {
        if self.tab == Tab::Tuning {
            return vec![WhatIf::ReserveCurve, WhatIf::Epsilons];
        }
        let mut what_ifs = vec![WhatIf::NextBlocks];
        what_ifs.extend(ALGORITHMS.map(WhatIf::Algorithm));
        what_ifs
    }

    fn find(&self, what_if: WhatIf, study: &Study) -> Finding {
        match what_if {
            WhatIf::NextBlocks => study.next_blocks(),
            WhatIf::Algorithm(algorithm) => study.algorithm(algorithm),
            WhatIf::ReserveCurve if self.has_offers() => study.reserve_curve(),
            WhatIf::ReserveCurve => Finding::ReserveCurve {
                points: Vec::new(),
                enough: 0,
            },
            WhatIf::Epsilons => study.epsilons(),
        }
    }

    fn has_offers(&self) -> bool {
        self.block.valued.bids.iter().any(|bid| bid.liability > 0)
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

impl Studies {
    /// Cancels a job for another tab or other settings, and returns the one to start, if one is
    /// due. Only one runs at a time.
    pub(super) fn due(&mut self, tab: Tab, view: Option<&View>) -> Option<Assignment> {
        let view = view?;
        self.drop_outdated(tab, &view.tuning);

        let block = view.block.as_ref().ok()?;
        let shows_studies = matches!(tab, Tab::Block | Tab::Tuning);
        let is_studied = self
            .valid_job()
            .is_some_and(|job| Arc::ptr_eq(&job.block, block));
        if !shows_studies || is_studied || self.is_running {
            return None;
        }

        let job = Assignment {
            tab,
            block: Arc::clone(block),
            tuning: view.tuning.clone(),
            cancel: Arc::default(),
        };
        self.latest_job = Some(job.clone());
        self.is_running = true;
        Some(job)
    }

    fn drop_outdated(&mut self, tab: Tab, tuning: &Tuning) {
        let Some(job) = &self.latest_job else {
            return;
        };
        let is_retuned = job.tuning != *tuning;
        if is_retuned || job.tab != tab {
            job.cancel.store(true, Ordering::Relaxed);
        }
        if !is_retuned {
            return;
        }

        self.next_blocks = None;
        self.algorithms.clear();
        self.epsilons = None;

        // The curve does not depend on the reserve, so it stays while the reserve is tuned.
        let with_new_reserve = Tuning {
            reserve: tuning.reserve,
            ..job.tuning.clone()
        };
        if with_new_reserve != *tuning {
            self.reserve_curve = None;
        }
    }

    pub(super) fn on_finding(&mut self, finding: Finding) {
        let Some(job) = self.valid_job() else {
            return;
        };
        match finding {
            Finding::NextBlocks(trials) => self.next_blocks = Some(trials),
            Finding::Epsilons(trials) => self.epsilons = Some(trials),
            Finding::ReserveCurve { points, enough } => {
                self.reserve_curve = Some(ReserveCurve { points, enough });
            }
            Finding::Algorithm(algorithm, outcome) => {
                let baseline = Trial::of(&job.block);
                let trial = AlgorithmTrial { outcome, baseline };
                self.algorithms.insert(algorithm, trial);
            }
        }
    }

    pub(super) fn on_job_ended(&mut self) {
        self.is_running = false;
    }

    fn valid_job(&self) -> Option<&Assignment> {
        self.latest_job.as_ref().filter(|job| !job.is_cancelled())
    }
}
