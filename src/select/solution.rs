//! What a solve returns.

use std::sync::Arc;

use super::problem::{BUDGETS, RESERVE, SIZE};
use super::{Infeasible, Limit, Problem};

/// A valid block, and how far from the best it can be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The chosen candidates, parents first.
    pub selected: Vec<usize>,
    /// What the block earns.
    pub utility: i128,
    /// No block that obeys the pins and bans earns more.
    pub upper_bound: i128,
    /// Whether the utility is within epsilon of the bound.
    pub certified: bool,
    /// Bytes, setups included.
    pub size: u64,
    /// Liabilities, setups included.
    pub reserve_used: u64,
    /// What the block takes from each budget.
    pub uses: Vec<u64>,
    /// What the limits cost.
    pub prices: Prices,
    /// Speeds up the next solve.
    pub warm: WarmStart,
}

/// Estimates of what one more unit of each limit would add to the utility.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prices {
    /// The worth of one more byte.
    pub per_byte: f64,
    /// The worth of one more unit of reserve.
    pub per_reserve: f64,
    /// The worth of one more unit of each budget.
    pub per_budget: Vec<f64>,
    /// The limits that have a price, the most binding first.
    pub binding: Vec<Limit>,
}

impl Prices {
    /// Ranks the limits by what the whole of each is worth at its price.
    pub(super) fn new(problem: &Problem, by_limit: &[f64]) -> Self {
        let worth = |limit: usize| by_limit[limit] * problem.limits[limit] as f64;
        let mut binding: Vec<usize> = (0..by_limit.len())
            .filter(|&limit| by_limit[limit] > 0.0)
            .collect();
        binding.sort_by(|&a, &b| worth(b).total_cmp(&worth(a)));

        Self {
            per_byte: by_limit[SIZE],
            per_reserve: by_limit[RESERVE],
            per_budget: by_limit[BUDGETS..].to_vec(),
            binding: binding.into_iter().map(Limit::from_index).collect(),
        }
    }
}

/// What one solve learnt. It is cheap to clone, and safe with any later problem.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    pub(super) duals: Arc<Duals>,
    pub(super) selected: Arc<[usize]>,
}

/// The prices behind a bound: the dual values of the relaxation, in the problem's own units.
#[derive(Clone, Debug, Default)]
pub(super) struct Duals {
    /// What one unit of each limit costs.
    pub limits: Vec<f64>,
    /// What one unit of each token's face worth fetches.
    pub tokens: Vec<f64>,
}

/// Why there is no block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No block holds every pinned candidate.
    #[error("pinned candidate {candidate} cannot be in the block: {why}")]
    Pins {
        /// The first pin that cannot be met beside those before it.
        candidate: usize,
        /// What stands in its way.
        why: Infeasible,
    },
    /// The table of one of the paper's algorithms would pass the memory limit.
    #[error(
        "the paper's table would need more than {} MiB; use the certified algorithm",
        limit >> 20
    )]
    Memory {
        /// The limit, in bytes.
        limit: usize,
    },
}
