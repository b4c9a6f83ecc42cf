//! Prices for the whole pool from a model of a few candidates.
//!
//! Each round prices every candidate in one pass, and lets the most profitable into the model. It ends when those
//! outside could add next to nothing.

use super::fixing;
use super::incumbent::Incumbent;
use super::outside::{Outside, Quota};
use super::point::Point;
use super::pricing::Pricing;
use super::split::Part;
use crate::select::block::Block;
use crate::select::clock::Clock;
use crate::select::lp::{Basis, Bound, Kind, Lumps, Model, Region, Simplex};
use crate::select::solution::Duals;
use crate::select::{Options, Problem};

/// Prices are sought at least this closely, whatever the epsilon: people read them.
const COARSEST: f64 = 0.001;
/// The share of epsilon that the candidates outside may add to the bound.
const OUTSIDE_SHARE: f64 = 0.02;

/// With more than this share of the bound still outside, a fresh basis is nearer the answer than the last one.
const CARRY_BELOW: f64 = 0.1;

/// The first prices come from at least this many batches of candidates.
const SAMPLED_BATCHES: usize = 128;

pub struct Sifter<'a> {
    problem: &'a Problem,
    clock: Clock<'a>,
    epsilon: f64,
    outside: Outside,
    /// The pins, and the candidates admitted so far.
    region: Region,
    /// The prices at which nothing is scarce and no token has been sold.
    unsold: Duals,
    /// The last prices.
    pub duals: Duals,
    /// A few blocks' worth of candidates.
    batch: usize,
}

pub struct Relaxation {
    pub model: Model,
    pub point: Point,
    /// The last round's, candidates outside included.
    pub bound: Bound,
    /// The lowest bound of any round.
    pub ceiling: i128,
    pricing: Pricing,
}

impl<'a> Sifter<'a> {
    pub fn new(problem: &'a Problem, options: &Options, clock: Clock<'a>, pinned: &Block) -> Self {
        let setups = (0..problem.setups.len()).filter(|&setup| pinned.members[setup] > 0);
        let taken = pinned
            .selected
            .iter()
            .copied()
            .chain(setups.map(|setup| problem.len() + setup))
            .collect();
        let unsold = Duals {
            limits: vec![0.0; problem.limits.len()],
            tokens: first_slopes(problem, pinned),
        };
        let guess = options.warm.as_ref().map(|warm| &*warm.duals);
        let guess = guess.filter(|d| {
            (d.limits.len(), d.tokens.len()) == (unsold.limits.len(), unsold.tokens.len())
        });
        let mut sifter = Self {
            problem,
            clock,
            epsilon: options.epsilon.as_f64().min(COARSEST),
            outside: Outside::new(problem),
            region: Region {
                taken,
                ..Region::default()
            },
            duals: guess.unwrap_or(&unsold).clone(),
            unsold,
            batch: batch(problem),
        };
        let is_related =
            problem.len() > 2 * sifter.batch && !problem.pool.parents.items().is_empty();
        let sample = (problem.len() / 16).max(SAMPLED_BATCHES * sifter.batch);
        if guess.is_none() && (is_related || problem.len() > 4 * sample) {
            // Parents make pivots many and a large pool makes passes long, so the first prices do without either.
            sifter.outside.end = sample.min(problem.len());
            sifter.start(
                problem
                    .pool
                    .parents
                    .entries_of(0..sifter.outside.end)
                    .map(|(child, _)| child),
            );
            sifter.relax(&Part::default(), i128::MIN);
            sifter.outside.end = problem.len();
        }
        sifter.start([].into_iter());
        sifter
    }

    /// Empties the model, and admits the best candidates at the last prices.
    fn start(&mut self, passed_over: impl Iterator<Item = usize>) {
        self.outside.is_seen.fill(false);
        let settled = self
            .region
            .taken
            .iter()
            .chain(&self.problem.banned)
            .copied();
        settled
            .chain(passed_over)
            .for_each(|item| _ = self.outside.see(item));
        self.region.free.clear();
        let pricing = Pricing::new(self.problem, &self.duals, &[], &[]);
        let quota = Quota {
            spare: self.batch,
            most: self.batch,
        };
        let survey = self.outside.survey(
            self.problem,
            &pricing,
            &self.region.shared(self.problem),
            quota,
        );
        self.outside.admit(self.problem, &mut self.region, &survey);
    }

    /// Bounds the blocks of a part. It may stop early with a bound at or below `cutoff`.
    pub fn relax(&mut self, part: &Part, cutoff: i128) -> Relaxation {
        let shared = part.of(&self.region).shared(self.problem);
        // A token without a row may have lost a fraction that a candidate outside completes.
        let fractions = shared.worth.iter().filter(|&&worth| worth > 0).count();
        let mut ceiling = i128::MAX;
        let mut earlier: Option<(Model, Basis)> = None;
        loop {
            let mut model = Model::new(self.problem, part.of(&self.region), self.epsilon, false);
            let carried = earlier
                .and_then(|(old, basis)| basis.carried(&old, &mut model, &self.duals.tokens));
            let mut lp = Simplex::resumed(
                &model,
                carried.unwrap_or_else(|| Basis::slack(&model, &self.duals.tokens)),
            );
            lp.solve(&model.root, self.clock);
            let mut bound = Bound::default();
            bound.evaluate(&model, &model.root, lp.proof());
            let mut point = Point::new(&lp, &bound);
            let allowance = self.epsilon * (bound.value() as f64).abs();
            let lumps = Lumps::deduct(&model, &model.root, lp.proof(), allowance, &mut bound);
            point.heed(&lumps);
            let pricing = self.take_prices(&lp, &lumps);
            let quota = Quota {
                spare: self.batch / 8,
                most: self.batch.max(self.region.free.len() / 2),
            };
            let survey = self.outside.survey(self.problem, &pricing, &shared, quota);
            let excess = survey.excess;
            bound.widen(excess + (fractions + model.lone_offers) as f64);
            ceiling = ceiling.min(bound.value());
            let profitable = survey.profitable();
            let is_close = excess <= OUTSIDE_SHARE * allowance + lumps.total() / 8.0;
            if is_close || ceiling <= cutoff || profitable == 0 || self.clock.is_up() {
                return Relaxation {
                    model,
                    point,
                    bound,
                    ceiling,
                    pricing,
                };
            }
            self.outside.admit(self.problem, &mut self.region, &survey);
            let basis = lp.into_basis();
            earlier =
                (excess < CARRY_BELOW * (bound.value() as f64).abs()).then_some((model, basis));
        }
    }

    /// Notes the prices of a solved model, and returns them as they apply to the candidates outside.
    fn take_prices(&mut self, lp: &Simplex, lumps: &Lumps) -> Pricing {
        self.duals.clone_from(&self.unsold);
        let mut tolls = Vec::new();
        for (row, &price) in lp.model.rows.iter().zip(lp.proof()) {
            match row.kind {
                Kind::Count(count) if price != 0.0 => tolls.push((count, price)),
                Kind::Limit(limit) => self.duals.limits[limit] = price.max(0.0) * row.scale,
                Kind::Token(token, _) => self.duals.tokens[token] = (-price).max(0.0) * row.scale,
                _ => {}
            }
        }
        Pricing::new(self.problem, &self.duals, &tolls, &lumps.losses)
    }

    /// Whether the last relaxation leaves far more candidates in doubt than its model holds.
    pub(super) fn is_crowded(&self, last: &Relaxation, cutoff: i128) -> bool {
        let fatal = last.bound.fatal_penalty(cutoff);
        self.outside
            .estimate_doubtful(self.problem, &last.pricing, fatal)
            > self.batch.max(last.model.len())
    }

    /// Adds the candidates outside that the last relaxation leaves in doubt, and sets aside blocks with any other.
    pub(super) fn widen(
        &self,
        last: &Relaxation,
        best: &mut Incumbent,
        mut region: Region,
    ) -> Region {
        let problem = self.problem;
        let fatal = last.bound.fatal_penalty(best.cutoff);
        let (doubtful, mildest) = self.outside.doubtful(problem, &last.pricing, fatal);
        let named = doubtful
            .iter()
            .flat_map(|&candidate| problem.pool.setups.get(candidate));
        let mut setups: Vec<usize> = named.map(|setup| problem.len() + setup).collect();
        region.free.extend(doubtful);
        if mildest.is_finite() {
            best.dismisses(last.bound.less(mildest).min(best.cutoff));
        }
        setups.sort_unstable();
        setups.dedup();
        region.free.extend(
            setups
                .into_iter()
                .filter(|&setup| !self.outside.is_seen[setup]),
        );
        region
    }
}

impl Relaxation {
    /// Sets aside every block that goes against a large reduced profit in the model, and returns the model's others.
    pub(super) fn core(&self, best: &mut Incumbent) -> Option<Region> {
        if best.dismisses(self.ceiling) {
            return None;
        }
        let mut node = self.model.root.clone();
        fixing::by_reduced_profit(best, &self.model, &mut node, &self.bound)?;
        Some(self.model.narrowed(&node))
    }
}

/// What the first unit of each token fetches beside the pinned candidates.
fn first_slopes(problem: &Problem, pinned: &Block) -> Vec<f64> {
    let slope = |(depth, &worth): (&Option<u64>, &u128)| {
        depth.map_or(1.0, |depth| {
            (depth as f64 / (depth as f64 + worth as f64).max(1.0)).powi(2)
        })
    };
    problem
        .pool
        .depths
        .iter()
        .zip(&pinned.worth)
        .map(slope)
        .collect()
}

/// A few blocks' worth of candidates, judging by a sample of their sizes.
fn batch(problem: &Problem) -> usize {
    let sample = problem.pool.size.iter().step_by(problem.len() / 256 + 1);
    let mean = sample.clone().map(|&size| size as f64).sum::<f64>() / sample.len().max(1) as f64;
    (4.0 * problem.block_size() as f64 / mean.max(1.0))
        .min(problem.len() as f64)
        .max(256.0) as usize
}
