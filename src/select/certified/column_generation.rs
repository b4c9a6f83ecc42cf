//! Prices and a bound for the whole pool, from a model of a few of its candidates.
//!
//! A block holds hundreds of candidates, and a pool up to millions. So each round solves the
//! relaxation of those admitted so far (the restricted master problem), prices all others in one
//! pass, and admits the most profitable. It ends when those outside could add next to nothing.
//!
//! # Why the bound holds
//!
//! A Lagrangian bound is a sum with one term for each column: its reduced profit, if positive. The
//! model's bound has the terms of its own columns, and the pass adds no less than those of all the
//! others. Their parents, rivals and setups are ignored, which can only raise the sum. So the bound
//! of every round holds for the whole pool, and not just that of the last. It assumes that the
//! model and the pass use the same prices, and that the pass goes to the end of the pool.
//!
//! # Cost
//!
//! A round is one pass over the pool, and one solve of a model of a few blocks' worth of columns.

use super::fixing;
use super::incumbent::Incumbent;
use super::lp_solution::LpSolution;
use super::pricing::{CountPrice, Pricing};
use super::scan::{PoolScanner, Quota};
use super::split::PoolBranch;
use crate::select::block::PartialBlock;
use crate::select::clock::Clock;
use crate::select::lp::{
    Basis, CountRows, IntegralityLosses, LagrangianBound, LpModel, Residual, RowKind, Simplex,
    Subproblem,
};
use crate::select::solution::Duals;
use crate::select::{Options, Problem};

/// Prices are sought at least this closely, whatever the epsilon, since people read them.
const COARSEST_EPSILON: f64 = 0.001;
/// The rounds end once the candidates outside add no more than this share of epsilon.
const OUTSIDE_SHARE_OF_EPSILON: f64 = 0.02;
/// The candidates outside may also add this share of the integrality losses.
const OUTSIDE_SHARE_OF_LOSSES: f64 = 0.125;
/// With this share of the bound still outside, a fresh basis is nearer the answer than the last.
const STALE_BASIS_SHARE: f64 = 0.1;

/// A batch is about this many blocks' worth of candidates.
const BLOCKS_PER_BATCH: f64 = 4.0;
/// The fewest candidates in a batch.
const SMALLEST_BATCH: f64 = 256.0;
/// About this many sizes are sampled to tell how many candidates make a block.
const SIZE_SAMPLE: usize = 256;
/// A round admits at least one in this many of a batch, even if none has a profit yet.
const BATCH_PER_SPARE: usize = 8;

/// The first prices come from one in this many candidates.
const POOL_PER_SAMPLE: usize = 16;
/// The sample for the first prices holds at least this many batches.
const SAMPLED_BATCHES: usize = 128;
/// A sample pays for itself in a pool that is this many times larger.
const SAMPLING_PAYS_FROM: usize = 4;

/// Keeps the admitted candidates and the last prices, from one relaxation to the next.
pub struct ColumnGenerator<'a> {
    problem: &'a Problem,
    clock: Clock<'a>,
    epsilon: f64,
    scanner: PoolScanner,
    /// The pins as its taken items, and the admitted items as its free ones.
    master: Subproblem,
    /// The prices of what has no row: limits are free, and only the pins have sold any token.
    default_duals: Duals,
    /// The last prices.
    pub duals: Duals,
    /// How many candidates a model starts with.
    batch: usize,
}

/// The last round of column generation on one branch of the pool.
pub struct Relaxation {
    pub model: LpModel,
    pub solution: LpSolution,
    /// The lowest bound of any round. No block of the branch earns more.
    pub upper_bound: i128,
    /// The last round's bound, with the candidates outside included.
    bound: LagrangianBound,
    /// The prices of `bound`, as they apply to the candidates outside.
    pricing: Pricing,
}

/// A basis, with the model that it belongs to.
struct LastRound {
    model: LpModel,
    basis: Basis,
}

impl<'a> ColumnGenerator<'a> {
    /// Admits the first batch: the best candidates at a warm start's prices, or at a first guess.
    pub fn new(
        problem: &'a Problem,
        options: &Options,
        clock: Clock<'a>,
        pinned: &PartialBlock,
    ) -> Self {
        let default_duals = Duals {
            limits: vec![0.0; problem.limits.len()],
            tokens: initial_slopes(problem, pinned),
        };
        let warm_duals = warm_duals(problem, options);
        let mut generator = Self {
            problem,
            clock,
            epsilon: options.epsilon.as_f64().min(COARSEST_EPSILON),
            scanner: PoolScanner::new(problem),
            master: Subproblem {
                taken: items_of(problem, pinned),
                ..Subproblem::default()
            },
            duals: warm_duals.unwrap_or(&default_duals).clone(),
            default_duals,
            batch: batch_size(problem),
        };

        if warm_duals.is_none() {
            generator.guess_prices();
        }
        generator.restart(std::iter::empty());
        generator
    }

    /// Parents make pivots many, and a large pool makes passes long. Where either is so, this takes
    /// prices from a sample of the candidates without parents. The sample's bound is of no use.
    fn guess_prices(&mut self) {
        let problem = self.problem;
        let parents = &problem.pool.parents;
        let sample = (problem.len() / POOL_PER_SAMPLE).max(SAMPLED_BATCHES * self.batch);
        let has_many_pivots = problem.len() > 2 * self.batch && !parents.items().is_empty();
        let has_long_passes = problem.len() > SAMPLING_PAYS_FROM * sample;
        if !(has_many_pivots || has_long_passes) {
            return;
        }

        self.scanner.end = sample.min(problem.len());
        let children = parents.entries_of(0..self.scanner.end);
        self.restart(children.map(|(child, _)| child));
        self.relax_root();
        self.scanner.end = problem.len();
    }

    /// Empties the model, and admits a batch of the best candidates at the last prices.
    fn restart(&mut self, ignored: impl Iterator<Item = usize>) {
        let problem = self.problem;
        self.master.free.clear();
        self.scanner.is_seen.fill(false);
        let settled = self.master.taken.iter().chain(&problem.banned).copied();
        for item in settled.chain(ignored) {
            self.scanner.is_seen[item] = true;
        }

        let pricing = Pricing::new(problem, &self.duals, &[], &[]);
        let residual = self.master.residual(problem);
        let quota = Quota {
            spare: self.batch,
            most: self.batch,
        };
        let scan = self.scanner.scan(problem, &pricing, &residual, quota);
        self.scanner.admit(problem, &mut self.master, &scan);
    }

    /// Bounds every block that obeys the pins and bans.
    pub fn relax_root(&mut self) -> Relaxation {
        self.relax(&PoolBranch::default(), i128::MIN)
    }

    /// Bounds the blocks of a branch. It stops early with a bound at or below `cutoff`, or when
    /// the time is up.
    pub(super) fn relax(&mut self, branch: &PoolBranch, cutoff: i128) -> Relaxation {
        let problem = self.problem;
        let residual = branch.restrict(&self.master).residual(problem);
        let mut upper_bound = i128::MAX;
        let mut last_round = None;
        loop {
            let subproblem = branch.restrict(&self.master);
            let mut model = LpModel::new(problem, subproblem, self.epsilon, CountRows::Constrained);
            let basis = self.starting_basis(last_round, &mut model);
            let mut lp = Simplex::from_basis(&model, basis);
            lp.solve(&model.root, self.clock);

            // Bound the blocks of the model.
            let prices = lp.bounding_prices();
            let mut bound = LagrangianBound::default();
            bound.evaluate(&model, &model.root, prices);
            let mut solution = LpSolution::new(&lp, &bound);
            let allowed_gap = self.epsilon * (bound.value() as f64).abs();
            let losses =
                IntegralityLosses::deduct(&model, &model.root, prices, allowed_gap, &mut bound);
            solution.take_whole_offers(&losses);

            // Add what the candidates outside could bring.
            let pricing = self.adopt_prices(&lp, &losses);
            let scan = self
                .scanner
                .scan(problem, &pricing, &residual, self.quota());
            bound.raise(scan.excess + rounded_curves(&model, &residual) as f64);
            upper_bound = upper_bound.min(bound.value());

            let negligible =
                OUTSIDE_SHARE_OF_EPSILON * allowed_gap + OUTSIDE_SHARE_OF_LOSSES * losses.total();
            let has_converged = scan.excess <= negligible || scan.profitable() == 0;
            if has_converged || upper_bound <= cutoff || self.clock.is_up() {
                return Relaxation {
                    model,
                    solution,
                    upper_bound,
                    bound,
                    pricing,
                };
            }

            self.scanner.admit(problem, &mut self.master, &scan);
            let basis = lp.into_basis();
            let is_basis_near = scan.excess < STALE_BASIS_SHARE * (bound.value() as f64).abs();
            last_round = is_basis_near.then_some(LastRound { model, basis });
        }
    }

    fn starting_basis(&self, last_round: Option<LastRound>, model: &mut LpModel) -> Basis {
        let token_prices = &self.duals.tokens;
        if let Some(last) = last_round
            && let Some(basis) = last.basis.carry_over(&last.model, model, token_prices)
        {
            return basis;
        }
        Basis::slack(model, token_prices)
    }

    /// How many candidates the next round admits. A large model grows by up to half.
    fn quota(&self) -> Quota {
        Quota {
            spare: self.batch / BATCH_PER_SPARE,
            most: self.batch.max(self.master.free.len() / 2),
        }
    }

    /// Notes the prices of a solved model, and returns them as they apply to the candidates
    /// outside. They are clamped just as the bound clamps them, since both must use the same.
    fn adopt_prices(&mut self, lp: &Simplex, losses: &IntegralityLosses) -> Pricing {
        self.duals.clone_from(&self.default_duals);
        let mut count_prices = Vec::new();
        for (row, &price) in lp.model.rows.iter().zip(lp.bounding_prices()) {
            match row.kind {
                RowKind::Count(count) if price != 0.0 => {
                    count_prices.push(CountPrice { count, price });
                }
                RowKind::Limit(limit) => self.duals.limits[limit] = price.max(0.0) * row.scale,
                RowKind::Token(token, _) => {
                    self.duals.tokens[token] = (-price).max(0.0) * row.scale;
                }
                _ => {}
            }
        }
        Pricing::new(self.problem, &self.duals, &count_prices, &losses.tokens)
    }

    /// Whether the last relaxation seems to leave more candidates in doubt outside its model than
    /// the model holds. It costs a pass over a sample.
    pub(super) fn has_large_core(&self, last: &Relaxation, cutoff: i128) -> bool {
        let gap = last.bound.gap_to(cutoff);
        let in_doubt = self.scanner.estimate_core(self.problem, &last.pricing, gap);
        in_doubt > self.batch.max(last.model.column_count())
    }

    /// Adds to `core` the candidates outside that the last relaxation leaves in doubt, with their
    /// setups, and prunes the blocks that hold any other. It costs a pass over the pool.
    pub(super) fn complete_core(
        &self,
        last: &Relaxation,
        best: &mut Incumbent,
        core: &mut Subproblem,
    ) {
        let problem = self.problem;
        let gap = last.bound.gap_to(best.cutoff);
        let outside = self.scanner.find_core(problem, &last.pricing, gap);
        if outside.least_other_penalty.is_finite() {
            best.prune(last.bound.with_penalty(outside.least_other_penalty));
        }

        // A setup that has been seen is pinned or in the model, and so has been dealt with.
        let mut setups = Vec::new();
        for &candidate in &outside.candidates {
            for &setup in problem.pool.setups.get(candidate) {
                let item = problem.setup_item(setup);
                if !self.scanner.is_seen[item] {
                    setups.push(item);
                }
            }
        }
        setups.sort_unstable();
        setups.dedup();

        core.free.extend(outside.candidates);
        core.free.extend(setups);
    }
}

impl Relaxation {
    /// Prunes every block that goes against a large reduced profit in the model, and returns the
    /// model's other blocks. `None` if that leaves nothing to find in the whole branch.
    pub(super) fn core_of_model(&self, best: &mut Incumbent) -> Option<Subproblem> {
        if best.try_prune(self.upper_bound) {
            return None;
        }
        let mut node = self.model.root.clone();
        fixing::by_reduced_profit(best, &self.model, &mut node, &self.bound).ok()?;
        Some(self.model.subproblem_of(&node))
    }
}

/// At least as many as the tokens whose income the model holds rounded down. A candidate outside
/// may complete the fraction that each has lost, and so add up to 1 more than its tangent says.
fn rounded_curves(model: &LpModel, residual: &Residual) -> usize {
    let held_tokens = residual.worth.iter().filter(|&&worth| worth > 0).count();
    held_tokens + model.lone_offers
}

/// The prices of the warm start, if it has one for each limit and token of this problem.
fn warm_duals<'a>(problem: &Problem, options: &'a Options) -> Option<&'a Duals> {
    let duals = &*options.warm.as_ref()?.duals;
    let is_same_shape = duals.limits.len() == problem.limits.len()
        && duals.tokens.len() == problem.pool.depths.len();
    is_same_shape.then_some(duals)
}

/// The candidates of a block, and the setups that it pays.
fn items_of(problem: &Problem, block: &PartialBlock) -> Vec<usize> {
    let mut items = block.selected.clone();
    for (setup, &members) in block.members.iter().enumerate() {
        if members > 0 {
            items.push(problem.setup_item(setup));
        }
    }
    items
}

/// By token: what its first unit fetches beside the pinned candidates. No later unit fetches more.
fn initial_slopes(problem: &Problem, pinned: &PartialBlock) -> Vec<f64> {
    let slope = |(&depth, &held): (&Option<u64>, &u128)| match depth {
        Some(depth) => (depth as f64 / (depth as f64 + held as f64).max(1.0)).powi(2),
        None => 1.0,
    };
    let depths = problem.pool.depths.iter();
    depths.zip(&pinned.worth).map(slope).collect()
}

/// A few blocks' worth of candidates, judging by a sample of their sizes.
fn batch_size(problem: &Problem) -> usize {
    let sizes = problem.pool.size.iter();
    let sample = sizes.step_by(problem.len() / SIZE_SAMPLE + 1);
    let count = sample.len().max(1);
    let mean_size = sample.map(|&size| size as f64).sum::<f64>() / count as f64;

    let wanted = BLOCKS_PER_BATCH * problem.block_size() as f64 / mean_size.max(1.0);
    wanted.min(problem.len() as f64).max(SMALLEST_BATCH) as usize
}
