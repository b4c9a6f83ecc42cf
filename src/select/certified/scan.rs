//! The passes over the candidates outside the model.
//!
//! In a large pool these take most of the time, and memory is what limits them. So a pass prices a
//! *run* of candidates that fits in the cache, keeps only what stands out, and moves on. Its inner
//! loops have no branches, so that the compiler can vectorise them.

use rayon::prelude::*;

use super::pricing::Pricing;
use crate::select::Problem;
use crate::select::lp::{Residual, Subproblem};

/// So many candidates stay in the cache while they are priced.
const RUN: usize = 1024;
/// One thread's share of a pass. For fewer, waking another costs more than it saves.
const STRIPE: usize = 256 * RUN;
/// An estimate looks at about this many runs.
const SAMPLED_RUNS: usize = 8;
/// So many reduced profits are compared or added at once.
const LANES: usize = 8;
/// So many candidates are tested at once for having been seen.
const SEEN_LANES: usize = 32;

/// Below any profit per byte, yet finite when multiplied by a size.
const NO_THRESHOLD: f64 = -1e200;
/// A threshold is raised by this share, so that ties do not pass it by rounding.
const TIE_MARGIN: f64 = 1e-12;
/// More than the roundings of the excess, apart from one for each candidate.
const ROUNDINGS_OF_EXCESS: usize = 8;

/// Knows which candidates are outside the model, and makes the passes over them.
pub struct PoolScanner {
    /// By item: whether it is pinned, banned or admitted, so that passes leave it out.
    pub is_seen: Vec<bool>,
    /// The passes stop at this candidate. A bound holds only if that is the end of the pool.
    pub end: usize,
}

/// What one pass finds among the unseen candidates.
pub struct PoolScan {
    /// No less than the sum of their positive reduced profits.
    pub excess: f64,
    /// The best of them, in no order.
    entering: Vec<Entering>,
    /// The profit per byte that another candidate must pass to join those.
    threshold: f64,
    /// How many are gathered before they are next trimmed.
    trim_above: usize,
}

/// A candidate that is to enter the model.
#[derive(Clone, Copy)]
struct Entering {
    /// Its reduced profit over one more than its size, which may be 0.
    profit_per_byte: f64,
    candidate: usize,
}

/// How many candidates are to enter: `spare`, and two for each with a profit, up to `most`. Those
/// without a profit are the likeliest to have one at the next prices.
#[derive(Clone, Copy)]
pub struct Quota {
    pub spare: usize,
    pub most: usize,
}

/// The unseen candidates that a bound leaves in doubt.
pub struct OutsideCore {
    pub candidates: Vec<usize>,
    /// The least penalty of any other. It is infinite if there is none.
    pub least_other_penalty: f64,
}

/// Consecutive candidates with their prices.
struct PricedRun<'a> {
    first: usize,
    /// Minus infinity for a candidate that has been seen.
    reduced: &'a mut [f64],
    sizes: &'a [f64],
}

impl PoolScan {
    fn new() -> Self {
        Self {
            excess: 0.0,
            entering: Vec::new(),
            threshold: NO_THRESHOLD,
            trim_above: 0,
        }
    }

    /// How many of the entering candidates have a positive reduced profit.
    pub fn profitable(&self) -> usize {
        let entering = self.entering.iter();
        entering.filter(|one| one.profit_per_byte > 0.0).count()
    }

    fn add_run(&mut self, problem: &Problem, residual: &Residual, quota: Quota, run: PricedRun) {
        let PricedRun {
            first,
            reduced,
            sizes,
        } = run;

        let mut next = 0;
        while let Some(skipped) = first_above(&reduced[next..], &sizes[next..], self.threshold) {
            let index = next + skipped;
            next = index + 1;
            if residual.may_fit(problem, first + index) {
                self.entering.push(Entering {
                    profit_per_byte: reduced[index] / (sizes[index] + 1.0),
                    candidate: first + index,
                });
            } else {
                // No block holds it, so it adds nothing to the bound.
                reduced[index] = f64::NEG_INFINITY;
            }
            if self.entering.len() > self.trim_above {
                self.trim(quota);
            }
        }
        self.excess += sum_of_profits(reduced);
    }

    /// Keeps the best candidates that the quota allows. Trimming only when there are twice as many
    /// keeps the cost linear.
    fn trim(&mut self, quota: Quota) {
        let wanted = (quota.spare + 2 * self.profitable()).min(quota.most);
        self.trim_above = 2 * wanted;
        if self.entering.len() <= wanted {
            return;
        }

        self.entering.select_nth_unstable_by(wanted, |a, b| {
            b.profit_per_byte.total_cmp(&a.profit_per_byte)
        });
        let best_dropped = self.entering[wanted].profit_per_byte;
        self.entering.truncate(wanted);
        self.threshold = best_dropped + TIE_MARGIN * best_dropped.abs();
    }
}

impl OutsideCore {
    fn new() -> Self {
        Self {
            candidates: Vec::new(),
            least_other_penalty: f64::INFINITY,
        }
    }

    fn add_run(&mut self, gap: f64, run: PricedRun) {
        let mut least = self.least_other_penalty;
        for (candidate, &reduced) in (run.first..).zip(run.reduced.iter()) {
            let penalty = -reduced;
            if penalty >= gap {
                // This is quicker than `f64::min`, which must look out for NaN.
                least = if penalty < least { penalty } else { least };
            } else {
                self.candidates.push(candidate);
            }
        }
        self.least_other_penalty = least;
    }
}

impl PoolScanner {
    pub fn new(problem: &Problem) -> Self {
        Self {
            is_seen: vec![false; problem.item_count()],
            end: problem.len(),
        }
    }

    /// Prices every unseen candidate, and picks the best that may fit beside the taken items.
    pub fn scan(
        &self,
        problem: &Problem,
        pricing: &Pricing,
        residual: &Residual,
        quota: Quota,
    ) -> PoolScan {
        // A stripe gets one and a half times its share, since the best are not spread evenly.
        let per_stripe = |count: usize| count.min(3 * count / (2 * self.stripes()) + 1);
        let stripe_quota = Quota {
            spare: per_stripe(quota.spare),
            most: per_stripe(quota.most),
        };
        let stripes = self.pass(problem, pricing, 1, PoolScan::new, |scan, run| {
            scan.add_run(problem, residual, stripe_quota, run);
        });

        let mut all = PoolScan::new();
        for mut stripe in stripes {
            all.excess += stripe.excess;
            all.entering.append(&mut stripe.entering);
        }
        // No term is negative, so a relative margin covers the rounding of the sum.
        all.excess *= 1.0 + f64::EPSILON * (problem.len() + ROUNDINGS_OF_EXCESS) as f64;
        all.trim(quota);
        all
    }

    /// About how many unseen candidates have a penalty below `gap`, judging by a sample.
    pub fn estimate_core(&self, problem: &Problem, pricing: &Pricing, gap: f64) -> usize {
        let step = self.end / (SAMPLED_RUNS * RUN) + 1;
        let count_run = |count: &mut usize, run: PricedRun| {
            *count += run
                .reduced
                .iter()
                .filter(|&&reduced| -reduced < gap)
                .count();
        };
        let counts = self.pass(problem, pricing, step, || 0, count_run);
        step * counts.iter().sum::<usize>()
    }

    /// The unseen candidates that have a penalty below `gap`.
    pub fn find_core(&self, problem: &Problem, pricing: &Pricing, gap: f64) -> OutsideCore {
        let stripes = self.pass(problem, pricing, 1, OutsideCore::new, |core, run| {
            core.add_run(gap, run);
        });

        let mut all = OutsideCore::new();
        for mut stripe in stripes {
            all.candidates.append(&mut stripe.candidates);
            all.least_other_penalty = all.least_other_penalty.min(stripe.least_other_penalty);
        }
        all
    }

    /// Adds the entering candidates to the free items of `master`, with their ancestors and setups.
    pub fn admit(&mut self, problem: &Problem, master: &mut Subproblem, scan: &PoolScan) {
        let mut waiting: Vec<usize> = scan.entering.iter().map(|one| one.candidate).collect();
        while let Some(item) = waiting.pop() {
            if !self.is_seen[item] {
                self.is_seen[item] = true;
                master.free.push(item);
                waiting.extend(problem.item_parents(item));
            }
        }
    }

    fn stripes(&self) -> usize {
        self.end.div_ceil(STRIPE).max(1)
    }

    /// Prices every `step`th run, and folds the runs of each stripe into a `T` of its own.
    ///
    /// The stripes depend on the pool alone, so the answer does not depend on the threads.
    fn pass<T: Send>(
        &self,
        problem: &Problem,
        pricing: &Pricing,
        step: usize,
        new_result: impl Fn() -> T + Sync,
        add_run: impl Fn(&mut T, PricedRun) + Sync,
    ) -> Vec<T> {
        let stripes = self.stripes();
        let fold_stripe = |stripe: usize| {
            let start = stripe * self.end / stripes;
            let end = (stripe + 1) * self.end / stripes;
            let mut result = new_result();
            let mut reduced = [0.0; RUN];
            let mut sizes = [0.0; RUN];

            for first in (start..end).step_by(step * RUN) {
                let len = RUN.min(end - first);
                let reduced = &mut reduced[..len];
                let sizes = &mut sizes[..len];
                pricing.price_run(problem, first, reduced, sizes);
                mask_seen(reduced, &self.is_seen[first..]);
                let run = PricedRun {
                    first,
                    reduced,
                    sizes,
                };
                add_run(&mut result, run);
            }
            result
        };

        if stripes == 1 {
            vec![fold_stripe(0)]
        } else {
            (0..stripes).into_par_iter().map(fold_stripe).collect()
        }
    }
}

/// The first index with more than this profit per byte.
fn first_above(reduced: &[f64], sizes: &[f64], per_byte: f64) -> Option<usize> {
    let is_above = |(&reduced, &size): (&f64, &f64)| reduced > per_byte * (size + 1.0);
    // Unlike `any`, the fold does not stop early, so it compares a whole chunk at once.
    let has_none = |&(reduced, sizes): &(&[f64; LANES], &[f64; LANES])| {
        let pairs = reduced.iter().zip(sizes);
        !pairs.fold(false, |any, pair| any | is_above(pair))
    };

    let (reduced_chunks, _) = reduced.as_chunks::<LANES>();
    let (size_chunks, _) = sizes.as_chunks::<LANES>();
    let chunks = reduced_chunks.iter().zip(size_chunks);
    let start = LANES * chunks.take_while(has_none).count();

    let mut rest = reduced[start..].iter().zip(&sizes[start..]);
    Some(start + rest.position(is_above)?)
}

/// Sets the reduced profit of each seen candidate to minus infinity. Few have been seen.
fn mask_seen(reduced: &mut [f64], is_seen: &[bool]) {
    let chunks = reduced
        .chunks_mut(SEEN_LANES)
        .zip(is_seen.chunks(SEEN_LANES));
    for (reduced, is_seen) in chunks {
        let is_any_seen = is_seen.iter().fold(false, |any, seen| any | seen);
        if !is_any_seen {
            continue;
        }
        for (reduced, &is_seen) in reduced.iter_mut().zip(is_seen) {
            if is_seen {
                *reduced = f64::NEG_INFINITY;
            }
        }
    }
}

/// The sum of the positive reduced profits, taken in several lanes at once.
fn sum_of_profits(reduced: &[f64]) -> f64 {
    // Unlike with `f64::max`, a NaN passes through, and makes the bound `i128::MAX`.
    let profit = |reduced: f64| if reduced < 0.0 { 0.0 } else { reduced };
    let (chunks, rest) = reduced.as_chunks::<LANES>();

    let mut sums = [0.0; LANES];
    for chunk in chunks {
        sums = std::array::from_fn(|lane| sums[lane] + profit(chunk[lane]));
    }
    let rest = rest.iter().copied().map(profit);
    sums.into_iter().chain(rest).sum()
}
