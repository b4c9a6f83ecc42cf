//! The best block so far, and what is proven about the rest. Everything here is exact.

use crate::select::block::Block;
use crate::select::clock::Clock;
use crate::select::lp::Model;
use crate::select::problem::SIZE;
use crate::select::{Epsilon, Problem};

pub struct Incumbent<'a> {
    pub problem: &'a Problem,
    pub epsilon: Epsilon,
    pub clock: Clock<'a>,
    /// Blocks that earn no more than this need not be found.
    pub cutoff: i128,
    /// A bound on the blocks outside the region being searched that still wait their turn.
    pub elsewhere: i128,
    block: Block,
    /// No block earns more.
    ceiling: i128,
    /// No block that the search has set aside earns more.
    set_aside: i128,
}

impl<'a> Incumbent<'a> {
    pub fn new(
        problem: &'a Problem,
        epsilon: Epsilon,
        clock: Clock<'a>,
        block: Block,
        ceiling: i128,
    ) -> Self {
        Self {
            problem,
            epsilon,
            clock,
            cutoff: epsilon.reach(block.utility),
            elsewhere: i128::MIN,
            block,
            ceiling,
            set_aside: i128::MIN,
        }
    }

    pub fn utility(&self) -> i128 {
        self.block.utility
    }

    pub fn is_certified(&self) -> bool {
        self.ceiling <= self.cutoff
    }

    pub fn is_finished(&self) -> bool {
        self.is_certified() || self.clock.is_up()
    }

    /// Whether blocks with this bound can be set aside. If so, they now are.
    pub fn dismisses(&mut self, bound: i128) -> bool {
        if bound <= self.cutoff {
            self.set_aside = self.set_aside.max(bound);
        }
        bound <= self.cutoff
    }

    /// Notes a bound on the blocks of the region being searched that have been neither offered nor set aside.
    pub fn bound_the_rest(&mut self, bound: i128) {
        self.ceiling = self.ceiling.min(
            bound
                .max(self.elsewhere)
                .max(self.set_aside)
                .max(self.block.utility),
        );
    }

    /// Keeps these columns of a model, with its taken items, if they are a better block.
    pub fn offer(&mut self, model: &Model, columns: impl Iterator<Item = usize>) {
        let items = model
            .region
            .taken
            .iter()
            .copied()
            .chain(columns.map(|column| model.region.free[column]));
        self.offer_candidates(items.filter(|&item| item < self.problem.len()).collect());
    }

    /// Keeps an answer to an earlier problem, if it is a better block of this one.
    pub fn offer_earlier(&mut self, selected: &[usize]) {
        let problem = self.problem;
        let mut sorted = selected.to_vec();
        sorted.sort_unstable();
        if sorted
            .iter()
            .all(|&candidate| candidate < problem.len() && !problem.is_banned(candidate))
            && problem
                .pinned
                .iter()
                .all(|pin| sorted.binary_search(pin).is_ok())
        {
            self.offer_candidates(sorted);
        }
    }

    fn offer_candidates(&mut self, mut candidates: Vec<usize>) {
        let problem = self.problem;
        candidates.sort_by_key(|&candidate| problem.pool.rank(candidate));
        let mut block = Block::new(problem);
        if candidates
            .iter()
            .all(|&candidate| block.push(problem, candidate).is_ok())
            && (block.utility, block.used[SIZE]) > (self.block.utility, self.block.used[SIZE])
        {
            self.cutoff = self.epsilon.reach(block.utility);
            self.block = block;
        }
    }

    pub fn finish(self) -> (Block, i128) {
        (self.block, self.ceiling)
    }
}
