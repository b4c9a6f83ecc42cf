//! The passes over the candidates outside the model. They keep only what stands out, so that memory is read once.

use rayon::prelude::*;

use super::pricing::Pricing;
use crate::select::Problem;
use crate::select::lp::{Region, Shared};

/// So many candidates stay in the cache while they are priced.
const RUN: usize = 1024;
/// One thread's share of a pass. For fewer, waking another costs more than it saves.
const STRIPE: usize = 256 * RUN;
/// An estimate looks at about this many runs.
const SAMPLED_RUNS: usize = 8;
/// So many candidates are compared at once.
const LANES: usize = 8;

pub struct Outside {
    /// By item: pinned, banned, unable to fit, or in the model.
    pub is_seen: Vec<bool>,
    /// The passes stop at this candidate. Only an estimate of prices may stop before the last.
    pub end: usize,
}

/// What one pass finds among the unseen candidates.
pub struct Survey {
    /// No less than they could add to the bound.
    pub excess: f64,
    /// Candidates after their reduced profit per byte, in no order.
    leaders: Vec<(f64, usize)>,
    /// The profit per byte that another leader must pass.
    threshold: f64,
    /// How many leaders are gathered before the next cut.
    room: usize,
}

/// How many leaders are wanted: `spare`, and two for each with a profit, up to `most`.
#[derive(Clone, Copy)]
pub struct Quota {
    pub spare: usize,
    pub most: usize,
}

impl Survey {
    fn new() -> Self {
        Self {
            excess: 0.0,
            leaders: Vec::new(),
            threshold: -1e200,
            room: 0,
        }
    }

    pub fn profitable(&self) -> usize {
        self.leaders.iter().filter(|leader| leader.0 > 0.0).count()
    }

    fn cut(&mut self, quota: Quota) {
        let wanted = (quota.spare + 2 * self.profitable()).min(quota.most);
        self.room = 2 * wanted;
        if self.leaders.len() > wanted {
            let next = self
                .leaders
                .select_nth_unstable_by(wanted, |a, b| b.0.total_cmp(&a.0))
                .1
                .0;
            self.leaders.truncate(wanted);
            // Ties must not pass by rounding.
            self.threshold = next + 1e-12 * next.abs();
        }
    }
}

impl Outside {
    pub fn new(problem: &Problem) -> Self {
        Self {
            is_seen: vec![false; problem.item_count()],
            end: problem.len(),
        }
    }

    /// True the first time.
    pub fn see(&mut self, item: usize) -> bool {
        !std::mem::replace(&mut self.is_seen[item], true)
    }

    /// Prices every unseen candidate, and picks leaders among those that can join the taken ones.
    pub fn survey(
        &self,
        problem: &Problem,
        pricing: &Pricing,
        shared: &Shared,
        quota: Quota,
    ) -> Survey {
        let per_stripe = |count: usize| count.min(3 * count / (2 * self.stripes()) + 1);
        let share = Quota {
            spare: per_stripe(quota.spare),
            most: per_stripe(quota.most),
        };
        let visit = |survey: &mut Survey, first: usize, run: &mut [f64], sizes: &[f64]| {
            let mut next = 0;
            while let Some(skipped) = first_above(&run[next..], &sizes[next..], survey.threshold) {
                let place = next + skipped;
                next = place + 1;
                if shared.admits(problem, first + place) {
                    survey
                        .leaders
                        .push((run[place] / (sizes[place] + 1.0), first + place));
                } else {
                    run[place] = f64::NEG_INFINITY;
                }
                if survey.leaders.len() > survey.room {
                    survey.cut(share);
                }
            }
            survey.excess += sum_of_profits(run);
        };
        let mut all = Survey::new();
        for mut stripe in self.pass(problem, pricing, 1, Survey::new, visit) {
            all.excess += stripe.excess;
            all.leaders.append(&mut stripe.leaders);
        }
        all.excess *= 1.0 + f64::EPSILON * (problem.len() + 8) as f64;
        all.cut(quota);
        all
    }

    /// About how many unseen candidates forfeit less than `fatal`.
    pub fn estimate_doubtful(&self, problem: &Problem, pricing: &Pricing, fatal: f64) -> usize {
        let step = self.end / (SAMPLED_RUNS * RUN) + 1;
        let visit = |count: &mut usize, _, run: &mut [f64], _: &[f64]| {
            *count += run.iter().filter(|&&reduced| -reduced < fatal).count();
        };
        step * self
            .pass(problem, pricing, step, || 0, visit)
            .into_iter()
            .sum::<usize>()
    }

    /// The unseen candidates that forfeit less than `fatal`, and the least that any other forfeits.
    pub fn doubtful(&self, problem: &Problem, pricing: &Pricing, fatal: f64) -> (Vec<usize>, f64) {
        let stripes = self.pass(
            problem,
            pricing,
            1,
            || (Vec::new(), f64::INFINITY),
            |(doubtful, mildest), first, run, _| {
                for (candidate, &mut reduced) in (first..).zip(run) {
                    if -reduced >= fatal {
                        *mildest = if -reduced < *mildest {
                            -reduced
                        } else {
                            *mildest
                        };
                    } else {
                        doubtful.push(candidate);
                    }
                }
            },
        );
        let mildest = stripes
            .iter()
            .map(|stripe| stripe.1)
            .fold(f64::INFINITY, f64::min);
        (
            stripes.into_iter().flat_map(|stripe| stripe.0).collect(),
            mildest,
        )
    }

    /// Frees the leaders and all that they need.
    pub fn admit(&mut self, problem: &Problem, region: &mut Region, survey: &Survey) {
        let mut waiting: Vec<usize> = survey
            .leaders
            .iter()
            .map(|&(_, candidate)| candidate)
            .collect();
        while let Some(item) = waiting.pop() {
            if self.see(item) {
                region.free.push(item);
                waiting.extend(problem.item_parents(item));
            }
        }
    }

    fn stripes(&self) -> usize {
        self.end.div_ceil(STRIPE).max(1)
    }

    /// Shows `visit` reduced profits and sizes of every `step`th run, with minus infinity for the candidates already seen.
    /// The stripes depend on the pool alone, so the answer does not depend on the threads.
    fn pass<T: Send>(
        &self,
        problem: &Problem,
        pricing: &Pricing,
        step: usize,
        fresh: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, usize, &mut [f64], &[f64]) + Sync,
    ) -> Vec<T> {
        let count = self.stripes();
        let stripe = |index: usize| {
            let (mut found, mut profits, mut sizes) = (fresh(), [0.0; RUN], [0.0; RUN]);
            let [start, end] = [index, index + 1].map(|edge| edge * self.end / count);
            for first in (start..end).step_by(step * RUN) {
                let len = RUN.min(end - first);
                let (run, sizes) = (&mut profits[..len], &mut sizes[..len]);
                pricing.price_run(problem, first, run, sizes);
                blank(run, &self.is_seen[first..]);
                visit(&mut found, first, run, sizes);
            }
            found
        };
        if count == 1 {
            vec![stripe(0)]
        } else {
            (0..count).into_par_iter().map(stripe).collect()
        }
    }
}

/// The first place with more than this profit per byte.
fn first_above(run: &[f64], sizes: &[f64], per_byte: f64) -> Option<usize> {
    let is_above = |(&reduced, &size): (&f64, &f64)| reduced > per_byte * (size + 1.0);
    let lanes = run
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(sizes.as_chunks::<LANES>().0);
    let clear = lanes.take_while(|(run, sizes)| {
        !run.iter()
            .zip(*sizes)
            .fold(false, |any, one| any | is_above(one))
    });
    let start = LANES * clear.count();
    run[start..]
        .iter()
        .zip(&sizes[start..])
        .position(is_above)
        .map(|place| start + place)
}

fn blank(run: &mut [f64], is_seen: &[bool]) {
    for (run, is_seen) in run.chunks_mut(32).zip(is_seen.chunks(32)) {
        if is_seen.iter().fold(false, |any, seen| any | seen) {
            let seen = run.iter_mut().zip(is_seen).filter(|(_, seen)| **seen);
            seen.for_each(|(reduced, _)| *reduced = f64::NEG_INFINITY);
        }
    }
}

fn sum_of_profits(run: &[f64]) -> f64 {
    // A price that is not a number passes through, and spoils the bound openly.
    let profit = |reduced: f64| if reduced < 0.0 { 0.0 } else { reduced };
    let (chunks, rest) = run.as_chunks::<LANES>();
    let sums = chunks.iter().fold([0.0; LANES], |sums, chunk| {
        std::array::from_fn(|lane| sums[lane] + profit(chunk[lane]))
    });
    sums.into_iter()
        .chain(rest.iter().copied().map(profit))
        .sum()
}
