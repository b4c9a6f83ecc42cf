//! A set of blocks, and the exact arithmetic on what they share.

use crate::select::Problem;
use crate::select::problem::{BUDGETS, COUNTS, RESERVE, SIZE};

/// The blocks that hold every `taken` item, otherwise only `free` ones, and obey `counts`.
#[derive(Clone, Debug, Default)]
pub struct Subproblem {
    /// Holds the parents of each of its items.
    pub taken: Vec<usize>,
    pub free: Vec<usize>,
    pub counts: CountRanges,
}

/// A cardinality constraint: the fewest and the most chosen candidates of one count. Both are whole
/// numbers, which floats hold exactly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CountRange {
    pub low: f64,
    pub high: f64,
}

/// A range for each count.
pub type CountRanges = [CountRange; COUNTS];

impl CountRange {
    pub const ANY: Self = Self {
        low: 0.0,
        high: f64::INFINITY,
    };

    /// This range with `offset` added to both ends.
    pub fn shifted(self, offset: f64) -> Self {
        Self {
            low: self.low + offset,
            high: self.high + offset,
        }
    }
}

impl Default for CountRange {
    fn default() -> Self {
        Self::ANY
    }
}

/// What the taken items of a subproblem earn, and what they leave for the free ones.
pub struct Residual {
    /// What they earn, without the tokens that diminish.
    pub value: i128,
    /// By limit: the capacity left, which is negative where they pass it.
    pub room: Vec<i128>,
    /// By token: the face worth of their offers.
    pub worth: Vec<u128>,
    /// By setup.
    is_paid: Vec<bool>,
    /// Their spends, sorted.
    spent: Vec<usize>,
}

impl Residual {
    /// False only if no block can hold this item beside the taken ones. True is no promise: the
    /// item's parents are not looked at, nor what its setups take from budgets.
    pub fn may_fit(&self, problem: &Problem, item: usize) -> bool {
        let pool = &*problem.pool;
        let mut size = problem.item_takes(item, SIZE);
        let mut liability = problem.item_takes(item, RESERVE);
        for &setup in pool.setups.get(item) {
            if !self.is_paid[setup] {
                size += u128::from(problem.setups[setup].size);
                liability += u128::from(problem.setups[setup].liability);
            }
        }

        let fits = |limit: usize, amount: u128| amount as i128 <= self.room[limit];
        let fits_budget = |&(budget, _): &(usize, u64)| {
            fits(BUDGETS + budget, problem.takes(item, BUDGETS + budget))
        };
        let is_unspent = |spend: &usize| self.spent.binary_search(spend).is_err();
        fits(SIZE, size)
            && fits(RESERVE, liability)
            && pool.uses.get(item).iter().all(fits_budget)
            && pool.spends.get(item).iter().all(is_unspent)
    }
}

impl Subproblem {
    /// Adds up the taken items.
    pub fn residual(&self, problem: &Problem) -> Residual {
        let pool = &*problem.pool;
        let mut residual = Residual {
            value: 0,
            room: problem.limits.iter().map(|&limit| limit.into()).collect(),
            worth: vec![0; pool.depths.len()],
            is_paid: vec![false; problem.setups.len()],
            spent: Vec::new(),
        };

        for &item in &self.taken {
            residual.value += problem.item_value(item);
            if let Some(setup) = problem.item_setup(item) {
                residual.is_paid[setup] = true;
            }
            for (limit, room) in residual.room.iter_mut().enumerate() {
                *room -= problem.item_takes(item, limit) as i128;
            }
            for &(token, worth) in pool.tokens.get(item) {
                residual.worth[token] += u128::from(worth);
            }
            residual.spent.extend_from_slice(pool.spends.get(item));
        }
        residual.spent.sort_unstable();
        residual
    }
}
