//! The selection problem: candidates, limits, pins and bans.

use std::fmt;
use std::sync::Arc;

use super::block::{Infeasible, PartialBlock, Totals};
use super::lists::Lists;

/// One transaction or offer. Repeated tokens and uses add up; other repeats count once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidate<'a> {
    /// Its bytes.
    pub size: u64,
    /// What it earns whatever else is chosen.
    pub value: i64,
    /// What it takes from the reserve.
    pub liability: u64,
    /// The face worth of each token that it offers.
    pub tokens: &'a [(usize, u64)],
    /// What it takes from each budget.
    pub uses: &'a [(usize, u64)],
    /// The candidates that must be in the block, and earlier.
    pub parents: &'a [usize],
    /// At most one chosen candidate names each of these small integers.
    pub spends: &'a [usize],
    /// The overheads that it needs.
    pub setups: &'a [usize],
}

impl Candidate<'_> {
    /// A candidate with no liability, tokens or relations.
    pub fn new(size: u64, value: i64) -> Self {
        Self {
            size,
            value,
            ..Self::default()
        }
    }
}

/// An overhead that is paid once if any chosen candidate names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setup {
    /// Its bytes.
    pub size: u64,
    /// What it takes from the reserve.
    pub liability: u64,
    /// What it takes off the utility.
    pub cost: u64,
    /// A budget, and what it takes from that.
    pub uses: Option<(usize, u64)>,
}

impl Setup {
    /// An overhead of these bytes, this much reserve and this cost.
    pub fn new(size: u64, liability: u64, cost: u64) -> Self {
        Self {
            size,
            liability,
            cost,
            uses: None,
        }
    }

    /// Each limit that it takes from, and how much.
    pub(super) fn takes(self) -> impl Iterator<Item = (usize, u64)> {
        let used = self.uses.map(|(budget, amount)| (BUDGETS + budget, amount));
        [(SIZE, self.size), (RESERVE, self.liability)]
            .into_iter()
            .chain(used)
    }
}

/// One of a block's limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// The block size.
    Size,
    /// The reserve.
    Reserve,
    /// The budget of this index.
    Budget(usize),
}

// Inside the solver a limit is an index: the size, the reserve, then the budgets.
pub(super) const SIZE: usize = 0;
pub(super) const RESERVE: usize = 1;
pub(super) const BUDGETS: usize = 2;

// A count is the number of chosen candidates of one sort. Branching on it adds a cardinality
// constraint, which closes the gap when many candidates are nearly alike.

/// Each count below this is of the candidates that take from the limit of the same index.
pub(super) const COUNTED_LIMITS: usize = 4;
/// The count of the candidates whose liability is above [`Pool::slight_liability`].
pub(super) const LARGE_LIABILITIES: usize = COUNTED_LIMITS;
/// How many counts there are.
pub(super) const COUNTS: usize = LARGE_LIABILITIES + 1;

impl Limit {
    pub(super) fn from_index(index: usize) -> Self {
        match index {
            SIZE => Self::Size,
            RESERVE => Self::Reserve,
            _ => Self::Budget(index - BUDGETS),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Size => f.write_str("the block size"),
            Self::Reserve => f.write_str("the reserve"),
            Self::Budget(index) => write!(f, "budget {index}"),
        }
    }
}

/// The part of a problem that no setter changes. Each field of the candidates is an array of its
/// own, so that a pass over the pool reads only what it needs.
#[derive(Clone, Debug, Default)]
pub(super) struct Pool {
    pub size: Vec<u64>,
    pub value: Vec<i64>,
    pub liability: Vec<u64>,
    pub tokens: Lists<(usize, u64)>,
    pub uses: Lists<(usize, u64)>,
    pub parents: Lists<usize>,
    pub spends: Lists<usize>,
    pub setups: Lists<usize>,
    /// By token.
    pub depths: Vec<Option<u64>>,
    /// One more than the highest spend that any candidate names.
    pub spend_count: usize,
    /// The largest magnitude of any size, value, liability, worth or use.
    pub largest_amount: u64,
    /// Liabilities up to this are so small that they would hide how many large ones fit.
    pub slight_liability: u64,
    /// Each candidate's rank in a parents-first order. Empty if the arrival order is such an order.
    pub ranks: Vec<u32>,
}

impl Pool {
    /// A sort key that puts parents before their children.
    pub fn rank(&self, candidate: usize) -> usize {
        match self.ranks.get(candidate) {
            Some(&rank) => rank as usize,
            None => candidate,
        }
    }
}

/// A validated problem, made by [`ProblemBuilder`](super::ProblemBuilder). Clones share their
/// candidates.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(super) pool: Arc<Pool>,
    pub(super) limits: Vec<u64>,
    pub(super) setups: Vec<Setup>,
    pub(super) pinned: Vec<usize>,
    /// Sorted.
    pub(super) banned: Vec<usize>,
}

impl Problem {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        self.pool.size.len()
    }

    /// Whether there are no candidates.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The candidate of this index. Panics if there is none.
    #[inline]
    pub fn candidate(&self, index: usize) -> Candidate<'_> {
        let pool = &*self.pool;
        Candidate {
            size: pool.size[index],
            value: pool.value[index],
            liability: pool.liability[index],
            tokens: pool.tokens.get(index),
            uses: pool.uses.get(index),
            parents: pool.parents.get(index),
            spends: pool.spends.get(index),
            setups: pool.setups.get(index),
        }
    }

    /// The most bytes that a block holds.
    pub fn block_size(&self) -> u64 {
        self.limits[SIZE]
    }

    /// The most liability that a block takes on.
    pub fn reserve(&self) -> u64 {
        self.limits[RESERVE]
    }

    /// The limit of each budget.
    pub fn budgets(&self) -> &[u64] {
        &self.limits[BUDGETS..]
    }

    /// Every setup.
    pub fn setups(&self) -> &[Setup] {
        &self.setups
    }

    /// The depth of this token's market, if it has one.
    pub fn depth(&self, token: usize) -> Option<u64> {
        self.pool.depths.get(token).copied().flatten()
    }

    /// Changes the block size.
    pub fn set_block_size(&mut self, block_size: u64) {
        self.limits[SIZE] = block_size;
    }

    /// Changes the reserve.
    pub fn set_reserve(&mut self, reserve: u64) {
        self.limits[RESERVE] = reserve;
    }

    /// Changes a budget's limit. Panics if there is no such budget.
    pub fn set_budget(&mut self, budget: usize, limit: u64) {
        self.limits[BUDGETS..][budget] = limit;
    }

    /// Changes a setup. Panics if there is no such setup, or no budget that it names.
    pub fn set_setup(&mut self, index: usize, setup: Setup) {
        if let Some((budget, _)) = setup.uses {
            assert!(budget < self.budgets().len(), "there is no such budget");
        }
        self.setups[index] = setup;
    }

    /// Sets the candidates that must be in the block, with their ancestors.
    pub fn set_pinned(&mut self, pinned: Vec<usize>) {
        self.pinned = pinned;
    }

    /// Sets the candidates that must stay out of the block, with their descendants. Unknown
    /// indexes are ignored.
    pub fn set_banned(&mut self, mut banned: Vec<usize>) {
        banned.retain(|&candidate| candidate < self.len());
        banned.sort_unstable();
        self.banned = banned;
    }

    pub(super) fn is_banned(&self, candidate: usize) -> bool {
        self.banned.binary_search(&candidate).is_ok()
    }

    /// What a candidate takes from a limit, without its setups.
    #[inline]
    pub(super) fn takes(&self, candidate: usize, limit: usize) -> u128 {
        match limit {
            SIZE => self.pool.size[candidate].into(),
            RESERVE => self.pool.liability[candidate].into(),
            _ => {
                let uses = self.pool.uses.get(candidate).iter();
                uses.filter(|&&(budget, _)| BUDGETS + budget == limit)
                    .map(|&(_, amount)| u128::from(amount))
                    .sum()
            }
        }
    }

    /// Whether choosing a candidate adds one to a count.
    #[inline]
    pub(super) fn is_counted(&self, candidate: usize, count: usize) -> bool {
        match count {
            LARGE_LIABILITIES => self.pool.liability[candidate] > self.pool.slight_liability,
            limit => self.takes(candidate, limit) > 0,
        }
    }

    /// The exact totals of these candidates in this order, or why they are no block. Pins and bans
    /// are not looked at.
    pub fn evaluate(&self, selected: &[usize]) -> Result<Totals, Infeasible> {
        let mut block = PartialBlock::new(self);
        for &candidate in selected {
            block.push(self, candidate)?;
        }
        Ok(block.totals())
    }
}
