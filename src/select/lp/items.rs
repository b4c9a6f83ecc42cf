//! Candidates and setups, seen alike as the items of a knapsack.
//!
//! An item is a candidate or, numbered after the candidates, a setup. A setup is an item with a
//! negative value, and a parent of each candidate that names it. So "paid once if any member is
//! chosen" needs no rule of its own.

use crate::select::Problem;

impl Problem {
    pub(in crate::select) fn item_count(&self) -> usize {
        self.len() + self.setups.len()
    }

    pub(in crate::select) fn is_candidate(&self, item: usize) -> bool {
        item < self.len()
    }

    /// The item that stands for a setup.
    pub(in crate::select) fn setup_item(&self, setup: usize) -> usize {
        self.len() + setup
    }

    /// The setup that an item stands for, unless it is a candidate.
    pub(super) fn item_setup(&self, item: usize) -> Option<usize> {
        item.checked_sub(self.len())
    }

    /// The parents of an item, then its setups.
    pub(in crate::select) fn item_parents(&self, item: usize) -> impl Iterator<Item = usize> {
        let parents = self.pool.parents.get(item).iter().copied();
        let setups = self.pool.setups.get(item).iter();
        parents.chain(setups.map(|&setup| self.setup_item(setup)))
    }

    /// What an item takes from a limit.
    #[inline]
    pub(in crate::select) fn item_takes(&self, item: usize, limit: usize) -> u128 {
        let Some(setup) = self.item_setup(item) else {
            return self.takes(item, limit);
        };
        let mut amounts = self.setups[setup].takes();
        match amounts.find(|&(taken_from, _)| taken_from == limit) {
            Some((_, amount)) => amount.into(),
            None => 0,
        }
    }

    /// What an item earns, without the tokens that diminish.
    pub(in crate::select) fn item_value(&self, item: usize) -> i128 {
        if let Some(setup) = self.item_setup(item) {
            return -i128::from(self.setups[setup].cost);
        }
        let mut value = i128::from(self.pool.value[item]);
        for &(token, worth) in self.pool.tokens.get(item) {
            if self.pool.depths[token].is_none() {
                value += i128::from(worth);
            }
        }
        value
    }

    /// Whether choosing an item adds one to a count. No count includes setups.
    pub(super) fn is_item_counted(&self, item: usize, count: usize) -> bool {
        self.is_candidate(item) && self.is_counted(item, count)
    }
}
