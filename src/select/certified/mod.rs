//! The certified algorithm: it finds a block, and proves that block within epsilon of the best.
//!
//! It keeps the best block so far, the *incumbent*, and an upper bound. It stops after the first of
//! these steps at which the two are within epsilon.
//!
//! | Step | Module | What it does |
//! |---|---|---|
//! | 1 | [`column_generation`] | bounds the pool by the relaxation of a few of its candidates |
//! | | [`scan`], [`pricing`] | price the other candidates, in one pass for each round |
//! | 2 | `lp::integrality` | lowers that bound, since offers are taken whole |
//! | 3 | [`heuristic`] | rounds the [`lp_solution`] to a block, and improves it by exchanges |
//! | 4 | [`fixing`] | settles each candidate whose other choice cannot matter |
//! | | [`dominance`] | drops those that better and smaller ones crowd out |
//! | 5 | [`split`] | branches on the whole pool, while thousands are still in doubt |
//! | | [`tree`], [`branching`] | branch and bound on the *core*: those still in doubt |
//! | 6 | [`knapsack`] | dynamic programming, if one limit is all that couples the core |
//!
//! # Why the final bound holds
//!
//! At all times each block is in one of three states. It has been offered to the incumbent, or it
//! has been *pruned* under a bound that [`incumbent`] has noted, or it lies in a branch or node
//! that is still open and has a bound. The bound that is reported is the highest of those three, so
//! it is true whenever the search stops. Dominance alone drops blocks without noting a bound, and
//! only in favour of others that earn no less.

mod branching;
mod column_generation;
mod dominance;
mod fixing;
mod heuristic;
mod incumbent;
mod knapsack;
mod lp_solution;
mod pricing;
mod scan;
mod split;
mod tree;

pub(super) use column_generation::ColumnGenerator;
use column_generation::Relaxation;
use incumbent::{BoundedBlock, Incumbent};
use split::PoolBranch;
use tree::SearchEnd;

use super::block::PartialBlock;
use super::clock::Clock;
use super::{Options, Problem};

/// How often the whole pool is split, before large cores are searched as they are.
const MOST_SPLITS: usize = 12;
/// The nodes spent on the model alone, for a block good enough to shrink a large core.
const HEURISTIC_NODES: usize = 80;

/// Finds a block that extends `pinned`, and a bound on all that do. `root` is the relaxation of the
/// whole pool that `generator` has just made.
pub(super) fn search(
    problem: &Problem,
    options: &Options,
    clock: Clock,
    pinned: PartialBlock,
    generator: ColumnGenerator,
    root: Relaxation,
) -> BoundedBlock {
    let mut best = Incumbent::new(problem, options.epsilon, clock, pinned, root.upper_bound);
    if let Some(warm) = &options.warm {
        best.offer_earlier(&warm.selected);
    }

    let mut search = PoolSearch {
        best,
        generator,
        waiting: Vec::new(),
        splits: 0,
    };
    search.run(root);
    search.best.finish()
}

/// A branch of the pool that has not been searched yet, with the bound of its parent.
struct WaitingBranch {
    branch: PoolBranch,
    bound: i128,
}

/// A depth-first search over branches of the whole pool.
struct PoolSearch<'a> {
    best: Incumbent<'a>,
    generator: ColumnGenerator<'a>,
    /// A stack, in which no bound is higher than the one below it.
    waiting: Vec<WaitingBranch>,
    splits: usize,
}

impl PoolSearch<'_> {
    /// Goes on until the incumbent is certified or the time is up.
    fn run(&mut self, root: Relaxation) {
        let mut branch = PoolBranch::default();
        let mut relaxation = root;
        loop {
            // The root is always rounded, since its block may beat a warm start that is certified.
            if self.splits == 0 || relaxation.upper_bound > self.best.cutoff {
                heuristic::round_and_improve(
                    &mut self.best,
                    &relaxation.model,
                    &relaxation.solution,
                    heuristic::NARROW_WIDTH,
                );
            }
            if self.best.is_finished() {
                return;
            }

            let has_large_core = relaxation.upper_bound > self.best.cutoff
                && self.generator.has_large_core(&relaxation, self.best.cutoff);
            if has_large_core && let Some(halves) = self.find_split(&branch, &relaxation) {
                self.splits += 1;
                for half in halves.into_iter().rev() {
                    self.waiting.push(WaitingBranch {
                        branch: half,
                        bound: relaxation.upper_bound,
                    });
                }
            } else {
                if has_large_core {
                    self.search_model_briefly(&relaxation);
                }
                let end = self.search_core(&relaxation);
                if end == SearchEnd::Stopped {
                    return;
                }
            }

            // This branch is dealt with, so only the waiting ones are open.
            self.best.bound_elsewhere = i128::MIN;
            self.best.note_open_bound(self.waiting_bound());
            if self.best.is_finished() {
                return;
            }

            let Some(next) = self.waiting.pop() else {
                return;
            };
            branch = next.branch;
            relaxation = self.generator.relax(&branch, self.best.cutoff);
            relaxation.upper_bound = relaxation.upper_bound.min(next.bound);
        }
    }

    /// No block of a waiting branch earns more.
    fn waiting_bound(&self) -> i128 {
        match self.waiting.first() {
            Some(oldest) => oldest.bound,
            None => i128::MIN,
        }
    }

    /// Two halves of a branch, if splitting it is still allowed and would help.
    fn find_split(
        &mut self,
        branch: &PoolBranch,
        relaxation: &Relaxation,
    ) -> Option<[PoolBranch; 2]> {
        if self.splits >= MOST_SPLITS {
            return None;
        }
        let core = relaxation.core_of_model(&mut self.best)?;
        branch.split(&self.best, core, &self.generator.duals.tokens)
    }

    /// Looks for a better block among the model's own candidates, which makes the core smaller.
    fn search_model_briefly(&mut self, relaxation: &Relaxation) {
        let Some(core) = relaxation.core_of_model(&mut self.best) else {
            return;
        };
        // The candidates outside the model are not searched, so the whole branch stays open.
        self.best.bound_elsewhere = self.waiting_bound().max(relaxation.upper_bound);
        let token_prices = &self.generator.duals.tokens;
        tree::search(&mut self.best, core, token_prices, Some(HEURISTIC_NODES));
    }

    /// Searches every candidate that a relaxation leaves in doubt, inside its model or outside.
    fn search_core(&mut self, relaxation: &Relaxation) -> SearchEnd {
        self.best.bound_elsewhere = self.waiting_bound();
        let Some(mut core) = relaxation.core_of_model(&mut self.best) else {
            return SearchEnd::Exhausted;
        };
        self.generator
            .complete_core(relaxation, &mut self.best, &mut core);
        tree::search(&mut self.best, core, &self.generator.duals.tokens, None)
    }
}
