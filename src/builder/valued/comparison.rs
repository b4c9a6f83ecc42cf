//! Whether two valued pools pose the same problem, so that a block of one is a block of the other.

use std::sync::Arc;

use super::{Bid, OnLedger, ValuedPool, ValuedToken};
use crate::mempool::Entry;
use crate::select::Problem;

impl ValuedPool {
    /// Whether both have the same candidates, values, limits, funds, tip and parameters.
    ///
    /// The tick, the age of a rate and a token's label do not count by themselves. Where time does
    /// matter, it shows in the bids: one expires, becomes valid, or loses its rate.
    ///
    /// It takes one pass over the bids, and reads no transaction that the two pools share.
    pub(crate) fn poses_same_problem(&self, other: &Self) -> bool {
        self.valuation == other.valuation
            && self.unmodelled == other.unmodelled
            && same_if_present(self.ledger.as_ref(), other.ledger.as_ref(), same_ledger)
            && all_same(&self.tokens, &other.tokens, same_token)
            && all_same(&self.bids, &other.bids, same_bid)
            && self.owners == other.owners
            && same_numbers(&self.problem, &other.problem, self.tokens.len())
    }
}

fn same_ledger(a: &OnLedger, b: &OnLedger) -> bool {
    a.chain.ledger().name() == b.chain.ledger().name()
        && a.chain.params() == b.chain.params()
        && a.chain.tip() == b.chain.tip()
        && a.chain.height() == b.chain.height()
        && a.funding == b.funding
}

/// A token's rate reaches the block only through the bids that offer it, and its depth through the
/// problem.
fn same_token(a: &ValuedToken, b: &ValuedToken) -> bool {
    a.asset == b.asset && a.stranded == b.stranded
}

fn same_bid(a: &Bid, b: &Bid) -> bool {
    // Every field is named, so that a new one cannot be forgotten here.
    let Bid {
        id,
        kind,
        size,
        income,
        liability,
        tokens_owed,
        value,
        tokens,
        candidate,
        place,
        entry,
    } = a;

    *id == b.id
        && *kind == b.kind
        && *size == b.size
        && *income == b.income
        && *liability == b.liability
        && *tokens_owed == b.tokens_owed
        && *value == b.value
        && *tokens == b.tokens
        && *candidate == b.candidate
        && *place == b.place
        && same_if_present(entry.as_ref(), b.entry.as_ref(), same_entry)
}

/// An id does not cover signatures, so the transactions themselves are compared. When they arrived
/// does not matter.
fn same_entry(a: &Arc<Entry>, b: &Arc<Entry>) -> bool {
    Arc::ptr_eq(a, b) || (a.txs == b.txs && a.debt == b.debt)
}

fn same_numbers(a: &Problem, b: &Problem, tokens: usize) -> bool {
    a.len() == b.len()
        && a.block_size() == b.block_size()
        && a.reserve() == b.reserve()
        && a.budgets() == b.budgets()
        && a.setups() == b.setups()
        && (0..tokens).all(|token| a.depth(token) == b.depth(token))
        && (0..a.len()).all(|candidate| a.candidate(candidate) == b.candidate(candidate))
}

fn all_same<T>(a: &[T], b: &[T], same: impl Fn(&T, &T) -> bool) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
}

fn same_if_present<T>(a: Option<&T>, b: Option<&T>, same: impl Fn(&T, &T) -> bool) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => same(a, b),
        (None, None) => true,
        _ => false,
    }
}
