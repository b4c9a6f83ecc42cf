//! Keeps the pool within its limits.
//!
//! Worth is for each byte throughout, and the caller says how it is reckoned.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::pool::PendingTx;
use super::{Entry, Mempool};
use crate::asset::TxId;

/// CIP-198's `POOL_MAX_OFFERS`. A node is asked about the inputs of each at every block.
const MOST_SUB_TXS: usize = 10_000;
/// One part in so many of a limit is freed beyond what must be, so that the cost of valuing the
/// pool is shared by many arrivals.
const SLACK_PARTS: u64 = 20;
const KEPT_SUB_TXS: usize = MOST_SUB_TXS - MOST_SUB_TXS / SLACK_PARTS as usize;
/// The search for what to evict starts with one part in so many of the pool.
const FIRST_SEARCH_PARTS: usize = 16;
const POOL_IS_FULL: &str = "the pool is full, and it is among the least valuable";

struct ValuedEntry<'a> {
    serial: u64,
    worth: f64,
    entry: &'a Entry,
}

/// A transaction that may be evicted.
struct Evictable {
    id: TxId,
    size: u64,
    /// That of its best entry or descendant.
    worth: f64,
}

impl Mempool {
    /// Whether it has more bytes than `limit`, or too many sub-transactions.
    pub(crate) fn is_over(&self, limit: u64) -> bool {
        self.bytes > limit || self.sub_tx_count > MOST_SUB_TXS
    }

    /// Past `limit` bytes, drops the least valuable. A parent is worth as much as its best
    /// descendant.
    pub(crate) fn trim_to(&mut self, limit: u64, worth_of: impl Fn(&Entry) -> f64) {
        if self.sub_tx_count > MOST_SUB_TXS {
            self.trim_sub_txs(&worth_of);
        }
        if self.bytes <= limit {
            return;
        }

        let kept_bytes = limit - limit / SLACK_PARTS;
        for evictable in self.least_valuable(self.bytes - kept_bytes, worth_of) {
            if self.bytes <= kept_bytes {
                break;
            }
            self.drop_with_descendants(evictable.id, None, POOL_IS_FULL);
        }
    }

    /// Of equals, the newest go.
    fn trim_sub_txs(&mut self, worth_of: impl Fn(&Entry) -> f64) {
        let mut best_first: Vec<(f64, TxId)> = self
            .entries()
            .filter(|entry| entry.txs[0].is_sub_tx())
            .map(|entry| (worth_of(entry), entry.id))
            .collect();
        best_first.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        for (_, id) in best_first.into_iter().skip(KEPT_SUB_TXS) {
            self.drop_with_descendants(id, None, POOL_IS_FULL);
        }
    }

    /// Transactions of `bytes` or more in all, in the order in which to drop them.
    ///
    /// Following parents and children costs far more than valuing. So it is done for the bottom of
    /// the pool only, and for twice as much each time that is not enough.
    fn least_valuable(&self, bytes: u64, worth_of: impl Fn(&Entry) -> f64) -> Vec<Evictable> {
        let mut valued = Vec::with_capacity(self.entries.len());
        for (&serial, entry) in &self.entries {
            valued.push(ValuedEntry {
                serial,
                worth: worth_of(entry),
                entry,
            });
        }

        let mut worths: Vec<f64> = valued.iter().map(|valued| valued.worth).collect();
        let mut rank = worths.len() / FIRST_SEARCH_PARTS;
        while rank < worths.len() {
            let (_, cutoff, _) = worths.select_nth_unstable_by(rank, f64::total_cmp);
            let found = self.worth_at_most(*cutoff, &valued);
            let found_bytes: u64 = found.iter().map(|evictable| evictable.size).sum();
            if found_bytes >= bytes {
                return found;
            }
            rank = 2 * rank + 1;
        }
        self.worth_at_most(f64::INFINITY, &valued)
    }

    /// Those whose entries and descendants are all worth at most `cutoff`: the least first, and of
    /// equals the newest.
    fn worth_at_most(&self, cutoff: f64, valued: &[ValuedEntry]) -> Vec<Evictable> {
        let newest_first = self.members_up_to(cutoff, valued);
        let mut worths: HashMap<TxId, f64> = HashMap::with_capacity(newest_first.len());
        let mut found = Vec::with_capacity(newest_first.len());
        for pending in newest_first {
            let mut worth = worth_of_best_entry(pending, valued);
            for child in self.children_of(&pending.tx) {
                // Children are newer, so one that has not been found by now is above the cutoff.
                let childs_worth = worths.get(child).copied().unwrap_or(f64::INFINITY);
                worth = worth.max(childs_worth);
            }
            if worth <= cutoff {
                let id = pending.tx.id();
                let size = pending.tx.size();
                worths.insert(id, worth);
                found.push(Evictable { id, size, worth });
            }
        }
        found.sort_by(|a, b| a.worth.total_cmp(&b.worth));
        found
    }

    /// The transactions that are in an entry worth at most `cutoff`, or in none. Newest first.
    fn members_up_to(&self, cutoff: f64, valued: &[ValuedEntry]) -> Vec<&PendingTx> {
        let mut members: Vec<&PendingTx> = valued
            .iter()
            .filter(|valued| valued.worth <= cutoff)
            .flat_map(|valued| &valued.entry.txs)
            .filter_map(|tx| self.pending.get(&tx.id()))
            .collect();
        let all = self.pending.values();
        members.extend(all.filter(|pending| pending.entries.is_empty()));

        members.sort_unstable_by_key(|pending| Reverse(pending.serial));
        members.dedup_by_key(|pending| pending.serial);
        members
    }
}

/// `valued` is in the order of the serials.
fn worth_of_best_entry(pending: &PendingTx, valued: &[ValuedEntry]) -> f64 {
    let mut best = f64::MIN;
    for serial in &pending.entries {
        if let Ok(index) = valued.binary_search_by_key(serial, |valued| valued.serial) {
            best = best.max(valued[index].worth);
        }
    }
    best
}
