//! What-ifs around one block: other algorithms, reserves and epsilons, and the blocks after it.
//!
//! A study needs only figures, so its blocks are built without the operator's key.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{BuildError, BuiltBlock, Policy, SolveControl, ValuedPool, build_from};
use crate::select::{Algorithm, Epsilon, WarmStart};

const PROJECTED_BLOCKS: usize = 3;
const CURVE_STEPS: u64 = 16;
const SWEPT_EPSILONS_IN_MILLIONTHS: [u64; 7] = [10_000, 5_000, 1_000, 500, 100, 10, 0];
/// A point of a curve gets one part in so many of the time limit: 250 ms by default.
const POINTS_PER_TIME_LIMIT: u32 = 40;

/// One what-if's result.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trial {
    pub reserve: u64,
    pub epsilon: Epsilon,
    pub utility: i128,
    pub profit: i128,
    pub candidates: usize,
    /// The share of the block's bytes that are used.
    pub fill: f64,
    pub gap: f64,
    pub is_certified: bool,
    pub time: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Finding {
    NextBlocks(Vec<Trial>),
    /// An algorithm may refuse the pool.
    Algorithm(Algorithm, Result<Trial, BuildError>),
    ReserveCurve {
        points: Vec<Trial>,
        /// What the best block takes when only the operator's funds limit it.
        enough: u64,
    },
    Epsilons(Vec<Trial>),
}

pub(crate) struct Study<'a> {
    pub block: &'a BuiltBlock,
    /// Once this is set, findings come at once and are worth nothing.
    pub cancel: Arc<AtomicBool>,
}

impl Trial {
    pub(crate) fn of(block: &BuiltBlock) -> Self {
        Self {
            reserve: block.reserve,
            epsilon: block.policy.epsilon,
            utility: block.utility(),
            profit: block.profit(),
            candidates: block.selected().len(),
            fill: block.size() as f64 / block.block_size.max(1) as f64,
            gap: block.gap(),
            is_certified: block.is_certified(),
            time: block.solve_time,
        }
    }
}

impl Study<'_> {
    /// What `algorithm` makes of the same pool.
    pub(crate) fn algorithm(&self, algorithm: Algorithm) -> Finding {
        if algorithm == self.block.policy.algorithm {
            return Finding::Algorithm(algorithm, Ok(Trial::of(self.block)));
        }
        let policy = Policy {
            algorithm,
            ..self.block.policy.clone()
        };
        let built = self.build(&self.block.valued, &policy, None);
        Finding::Algorithm(algorithm, built.map(|block| Trial::of(&block)))
    }

    /// The blocks that would follow if nothing more arrived, with the same reserve each time.
    /// Each begins with the position and the limits that those before it leave.
    pub(crate) fn next_blocks(&self) -> Finding {
        let mut policy = self.quick_policy();
        policy.pinned.clear();

        let mut blocks: Vec<BuiltBlock> = Vec::new();
        while blocks.len() < PROJECTED_BLOCKS {
            let last = blocks.last().unwrap_or(self.block);
            match self.block_after(last, &mut policy) {
                Ok(next) if next.selected().len() > 0 => blocks.push(next),
                _ => break,
            }
        }
        Finding::NextBlocks(blocks.iter().map(Trial::of).collect())
    }

    /// The best block at reserves from nothing to a little more than enough.
    pub(crate) fn reserve_curve(&self) -> Finding {
        let enough = match self.with_reserve(u64::MAX) {
            Ok(block) => block.reserve_used(),
            Err(_) => 0,
        };

        let mut points = Vec::new();
        for reserve in curve_reserves(enough, self.block.reserve) {
            if let Ok(block) = self.with_reserve(reserve) {
                // The point stands at the reserve that was asked for, even if the funds are less.
                points.push(Trial {
                    reserve,
                    ..Trial::of(&block)
                });
            }
        }
        Finding::ReserveCurve { points, enough }
    }

    /// The block at several epsilons, each from a cold start so that the times compare.
    pub(crate) fn epsilons(&self) -> Finding {
        let epsilons = SWEPT_EPSILONS_IN_MILLIONTHS
            .into_iter()
            .filter_map(|millionths| Epsilon::from_ratio(millionths, 1_000_000));

        let mut trials = Vec::new();
        for epsilon in epsilons {
            let policy = Policy {
                epsilon,
                ..self.quick_policy()
            };
            if let Ok(block) = self.build(&self.block.valued, &policy, None) {
                trials.push(Trial::of(&block));
            }
        }
        Finding::Epsilons(trials)
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    /// Bans in `policy` what `last` has used up, so that it stays out of all later blocks too.
    fn block_after(
        &self,
        last: &BuiltBlock,
        policy: &mut Policy,
    ) -> Result<BuiltBlock, BuildError> {
        let confirmed: HashSet<usize> = last.selected_candidates().iter().copied().collect();
        ban_with_rivals(&last.valued, &confirmed, &mut policy.banned);

        let valued = last.valued.after(last, &confirmed)?;
        self.build(&Arc::new(valued), policy, None)
    }

    fn with_reserve(&self, reserve: u64) -> Result<BuiltBlock, BuildError> {
        let policy = Policy {
            reserve,
            ..self.quick_policy()
        };
        self.build(&self.block.valued, &policy, Some(self.block.warm_start()))
    }

    fn quick_policy(&self) -> Policy {
        Policy {
            algorithm: Algorithm::Certified,
            time_limit: self.block.policy.time_limit / POINTS_PER_TIME_LIMIT,
            ..self.block.policy.clone()
        }
    }

    fn build(
        &self,
        valued: &Arc<ValuedPool>,
        policy: &Policy,
        warm: Option<WarmStart>,
    ) -> Result<BuiltBlock, BuildError> {
        let control = SolveControl {
            cancel: Some(Arc::clone(&self.cancel)),
            warm,
        };
        build_from(valued, policy, None, control)
    }
}

/// Even steps to an eighth past the larger of the two reserves, and `enough` itself.
fn curve_reserves(enough: u64, current: u64) -> BTreeSet<u64> {
    let widest = u128::from(enough.max(current)) * 9 / 8;
    let mut reserves = BTreeSet::from([enough]);
    for step in 0..=CURVE_STEPS {
        let reserve = widest * u128::from(step) / u128::from(CURVE_STEPS);
        reserves.insert(u64::try_from(reserve).unwrap_or(u64::MAX));
    }
    reserves
}

/// Bans the `confirmed` candidates, and those that spend what they have spent.
fn ban_with_rivals(
    valued: &ValuedPool,
    confirmed: &HashSet<usize>,
    banned: &mut BTreeSet<Arc<str>>,
) {
    let spends_of = |candidate: usize| valued.problem.candidate(candidate).spends;
    let spent: HashSet<&usize> = confirmed.iter().copied().flat_map(spends_of).collect();
    for candidate in 0..valued.problem.len() {
        let is_rival = spends_of(candidate)
            .iter()
            .any(|spend| spent.contains(spend));
        if is_rival || confirmed.contains(&candidate) {
            banned.insert(Arc::clone(&valued.bid_of(candidate).id));
        }
    }
}
