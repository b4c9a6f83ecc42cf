//! What-ifs around one block: other algorithms, reserves and epsilons, and the blocks after it.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{BuildError, BuiltBlock, Policy, SolveControl, ValuedPool, build_from};
use crate::select::{Algorithm, Epsilon, ProblemBuilder};

const PROJECTED_BLOCKS: usize = 3;
const CURVE_STEPS: u64 = 16;
/// In millionths.
const SWEPT_EPSILONS: [u64; 7] = [10_000, 5_000, 1_000, 500, 100, 10, 0];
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
    pub fill: f64,
    pub gap: f64,
    pub is_certified: bool,
    pub time: Duration,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Finding {
    NextBlocks(Vec<Trial>),
    /// An algorithm may refuse the pool.
    Algorithm(Algorithm, Result<Trial, String>),
    ReserveCurve {
        points: Vec<Trial>,
        /// What the best block takes when only the operator's funds limit it.
        enough: u64,
    },
    Epsilons(Vec<Trial>),
}

pub(crate) struct Study<'a> {
    pub block: &'a BuiltBlock,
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
    pub(crate) fn algorithm(&self, algorithm: Algorithm) -> Finding {
        let policy = Policy {
            algorithm,
            ..self.block.policy.clone()
        };
        let trial = match algorithm == self.block.policy.algorithm {
            true => Ok(Trial::of(self.block)),
            false => self
                .build(&self.block.valued, &policy, false)
                .map(|block| Trial::of(&block)),
        };
        Finding::Algorithm(algorithm, trial.map_err(|error| error.to_string()))
    }

    /// If nothing more arrived, with the same reserve each time.
    pub(crate) fn next_blocks(&self) -> Finding {
        let mut policy = Policy {
            pinned: Default::default(),
            ..self.quick()
        };
        let mut next = |last: &BuiltBlock| {
            let valued = Arc::new(what_is_left(last, &mut policy).ok()?);
            self.build(&valued, &policy, false)
                .ok()
                .filter(|block| block.selected().len() > 0)
        };
        let first = next(self.block);
        let mut left = PROJECTED_BLOCKS;
        let blocks = std::iter::successors(first, |last| {
            left -= 1;
            (left > 0).then(|| next(last))?
        });
        Finding::NextBlocks(blocks.map(|block| Trial::of(&block)).collect())
    }

    pub(crate) fn reserve_curve(&self) -> Finding {
        let at = |reserve: u64| {
            self.build(
                &self.block.valued,
                &Policy {
                    reserve,
                    ..self.quick()
                },
                true,
            )
            .ok()
        };
        let enough = at(u64::MAX).map_or(0, |block| block.reserve_used());
        let widest = u128::from(enough.max(self.block.reserve)) * 9 / 8;
        let mut reserves: Vec<u64> = (0..=CURVE_STEPS)
            .map(|step| {
                u64::try_from(widest * u128::from(step) / u128::from(CURVE_STEPS))
                    .unwrap_or(u64::MAX)
            })
            .collect();
        reserves.push(enough);
        reserves.sort_unstable();
        reserves.dedup();
        let points = reserves.into_iter().filter_map(|reserve| {
            Some(Trial {
                reserve,
                ..Trial::of(&at(reserve)?)
            })
        });
        Finding::ReserveCurve {
            points: points.collect(),
            enough,
        }
    }

    /// Each from a cold start, so that the times compare.
    pub(crate) fn epsilons(&self) -> Finding {
        let epsilons = SWEPT_EPSILONS
            .into_iter()
            .filter_map(|millionths| Epsilon::from_ratio(millionths, 1_000_000));
        let blocks = epsilons.filter_map(|epsilon| {
            self.build(
                &self.block.valued,
                &Policy {
                    epsilon,
                    ..self.quick()
                },
                false,
            )
            .ok()
        });
        Finding::Epsilons(blocks.map(|block| Trial::of(&block)).collect())
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }

    fn quick(&self) -> Policy {
        let time_limit = self.block.policy.time_limit / POINTS_PER_TIME_LIMIT;
        Policy {
            algorithm: Algorithm::Certified,
            time_limit,
            ..self.block.policy.clone()
        }
    }

    fn build(
        &self,
        valued: &Arc<ValuedPool>,
        policy: &Policy,
        is_warm: bool,
    ) -> Result<BuiltBlock, BuildError> {
        build_from(
            valued,
            policy,
            None,
            SolveControl {
                cancel: Some(Arc::clone(&self.cancel)),
                warm: is_warm.then(|| self.block.warm_start()),
            },
        )
    }
}

/// The valued pool in which `block`'s candidates count as parents no more. They and their rivals are banned in `policy`.
fn what_is_left(block: &BuiltBlock, policy: &mut Policy) -> Result<ValuedPool, BuildError> {
    let (valued, old) = (&*block.valued, &block.valued.problem);
    let confirmed: HashSet<usize> = block.fitted.solution.selected.iter().copied().collect();
    let spent: HashSet<usize> = confirmed
        .iter()
        .flat_map(|&candidate| old.candidate(candidate).spends)
        .copied()
        .collect();
    let mut problem = ProblemBuilder::new();
    (0..valued.tokens.len()).for_each(|token| _ = problem.add_token(old.depth(token)));
    old.budgets()
        .iter()
        .for_each(|limit| _ = problem.add_budget(*limit));
    old.setups()
        .iter()
        .for_each(|setup| _ = problem.add_setup(*setup));
    for at in 0..old.len() {
        let mut candidate = old.candidate(at);
        if confirmed.contains(&at) || candidate.spends.iter().any(|spend| spent.contains(spend)) {
            policy.banned.insert(Arc::clone(&valued.bid_of(at).id));
        }
        let parents: Vec<usize> = candidate
            .parents
            .iter()
            .copied()
            .filter(|parent| !confirmed.contains(parent))
            .collect();
        candidate.parents = &parents;
        problem.push(candidate);
    }
    Ok(ValuedPool {
        problem: problem.finish(old.block_size(), old.reserve())?,
        ..valued.clone()
    })
}
