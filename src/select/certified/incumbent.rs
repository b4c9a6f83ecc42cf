//! The best block so far, and what is proven about the rest. Everything here is exact.

use crate::select::block::PartialBlock;
use crate::select::clock::Clock;
use crate::select::lp::LpModel;
use crate::select::problem::SIZE;
use crate::select::{Epsilon, Problem};

/// A block, and a bound that no block exceeds.
pub struct BoundedBlock {
    pub block: PartialBlock,
    pub upper_bound: i128,
}

/// The block only gets better, and the bound only falls.
pub struct Incumbent<'a> {
    pub problem: &'a Problem,
    pub epsilon: Epsilon,
    pub clock: Clock<'a>,
    /// Blocks that earn no more than this need not be found: the incumbent is within epsilon of it.
    pub cutoff: i128,
    /// A bound on the open blocks outside the subproblem that is being searched.
    pub bound_elsewhere: i128,
    block: PartialBlock,
    /// No block earns more.
    upper_bound: i128,
    /// No pruned block earns more.
    pruned_bound: i128,
}

impl<'a> Incumbent<'a> {
    /// `upper_bound` must hold for every block that obeys the pins and bans.
    pub fn new(
        problem: &'a Problem,
        epsilon: Epsilon,
        clock: Clock<'a>,
        block: PartialBlock,
        upper_bound: i128,
    ) -> Self {
        Self {
            problem,
            epsilon,
            clock,
            cutoff: epsilon.cutoff(block.utility),
            bound_elsewhere: i128::MIN,
            block,
            upper_bound,
            pruned_bound: i128::MIN,
        }
    }

    pub fn utility(&self) -> i128 {
        self.block.utility
    }

    /// Whether the block is certified, or the time is up.
    pub fn is_finished(&self) -> bool {
        self.upper_bound <= self.cutoff || self.clock.is_up()
    }

    /// Prunes blocks with this bound, if it is within the cutoff. Returns whether it was.
    #[must_use]
    pub fn try_prune(&mut self, bound: i128) -> bool {
        let is_within_cutoff = bound <= self.cutoff;
        if is_within_cutoff {
            self.prune(bound);
        }
        is_within_cutoff
    }

    /// Prunes blocks that the caller has shown to earn no more than the cutoff, nor than `bound`.
    pub fn prune(&mut self, bound: i128) {
        self.pruned_bound = self.pruned_bound.max(bound.min(self.cutoff));
    }

    /// Lowers the upper bound, given one on the blocks of the subproblem being searched that have
    /// been neither offered nor pruned.
    pub fn note_open_bound(&mut self, bound: i128) {
        let open = bound.max(self.bound_elsewhere);
        let closed = self.pruned_bound.max(self.block.utility);
        self.upper_bound = self.upper_bound.min(open.max(closed));
    }

    /// Keeps these columns of a model, with its taken items, if they are a better block. They need
    /// not be a block at all. It costs as much as making a [`PartialBlock`].
    pub fn offer(&mut self, model: &LpModel, columns: impl Iterator<Item = usize>) {
        let taken = model.subproblem.taken.iter().copied();
        let items = taken.chain(columns.map(|column| model.item(column)));
        let candidates = items.filter(|&item| self.problem.is_candidate(item));
        self.offer_candidates(candidates.collect());
    }

    /// Keeps an answer to an earlier problem, if it is a better block of this one.
    pub fn offer_earlier(&mut self, selected: &[usize]) {
        let problem = self.problem;
        let mut sorted = selected.to_vec();
        sorted.sort_unstable();

        let is_allowed = |&index: &usize| index < problem.len() && !problem.is_banned(index);
        let is_selected = |pin: &usize| sorted.binary_search(pin).is_ok();
        if sorted.iter().all(is_allowed) && problem.pinned.iter().all(is_selected) {
            self.offer_candidates(sorted);
        }
    }

    fn offer_candidates(&mut self, mut candidates: Vec<usize>) {
        let problem = self.problem;
        candidates.sort_by_key(|&candidate| problem.pool.rank(candidate));
        let mut block = PartialBlock::new(problem);
        for candidate in candidates {
            if block.push(problem, candidate).is_err() {
                return;
            }
        }

        // Of two blocks that earn the same, the fuller one serves more people.
        let merit = |block: &PartialBlock| (block.utility, block.used[SIZE]);
        if merit(&block) > merit(&self.block) {
            self.cutoff = self.epsilon.cutoff(block.utility);
            self.block = block;
        }
    }

    pub fn finish(self) -> BoundedBlock {
        BoundedBlock {
            block: self.block,
            upper_bound: self.upper_bound,
        }
    }
}
