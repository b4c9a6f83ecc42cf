//! Keeps the pool within its limits.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::pool::Pending;
use super::{Entry, Mempool};
use crate::asset::TxId;

/// CIP-198's `POOL_MAX_OFFERS`. A node is asked about the inputs of each at every block.
const MOST_SUB_TXS: usize = 10_000;
const FULL: &str = "the pool is full, and it is among the least valuable";

/// An entry and what it earns for each byte.
struct Valued<'a> {
    serial: u64,
    worth: f64,
    entry: &'a Entry,
}

impl Mempool {
    pub(crate) fn is_over(&self, limit: u64) -> bool {
        self.bytes > limit || self.sub_tx_count > MOST_SUB_TXS
    }

    /// Past `limit`, drops the least valuable by `worth_per_byte`. A parent is worth as much as its best descendant.
    ///
    /// A twentieth more is freed than must be, so that the cost of valuing the pool is shared by many arrivals.
    pub(crate) fn trim_to(&mut self, limit: u64, worth_per_byte: impl Fn(&Entry) -> f64) {
        if self.sub_tx_count > MOST_SUB_TXS {
            self.trim_sub_txs(&worth_per_byte);
        }
        if self.bytes <= limit {
            return;
        }
        let kept = limit - limit / 20;
        for id in self.least_valuable(self.bytes - kept, worth_per_byte) {
            if self.bytes <= kept {
                break;
            }
            self.drop_with_descendants(id, None, FULL);
        }
    }

    /// Of equals, the newest go.
    fn trim_sub_txs(&mut self, worth_per_byte: impl Fn(&Entry) -> f64) {
        let sub_txs = self.entries().filter(|entry| entry.txs[0].is_sub_tx());
        let mut best_first: Vec<(f64, TxId)> = sub_txs
            .map(|entry| (worth_per_byte(entry), entry.id))
            .collect();
        best_first.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, id) in best_first
            .into_iter()
            .skip(MOST_SUB_TXS - MOST_SUB_TXS / 20)
        {
            self.drop_with_descendants(id, None, FULL);
        }
    }

    /// Transactions of `bytes` or more, in the order in which to drop them.
    ///
    /// Following parents and children costs far more than valuing, so it is done for the bottom of the pool only.
    fn least_valuable(&self, bytes: u64, worth_per_byte: impl Fn(&Entry) -> f64) -> Vec<TxId> {
        let valued: Vec<Valued> = self
            .entries
            .iter()
            .map(|(&serial, entry)| Valued {
                serial,
                worth: worth_per_byte(entry),
                entry,
            })
            .collect();
        let mut worths: Vec<f64> = valued.iter().map(|valued| valued.worth).collect();
        let mut depth = worths.len() / 16;
        loop {
            let is_all = depth >= worths.len();
            let cut = if is_all {
                f64::INFINITY
            } else {
                *worths.select_nth_unstable_by(depth, f64::total_cmp).1
            };
            let victims = self.worth_at_most(cut, &valued);
            if is_all || victims.iter().map(|pending| pending.tx.size()).sum::<u64>() >= bytes {
                return victims.iter().map(|pending| pending.tx.id()).collect();
            }
            depth = 2 * depth + 1;
        }
    }

    /// Those whose entries and descendants are all worth at most `cut`: the least first, and of equals the newest.
    fn worth_at_most(&self, cut: f64, valued: &[Valued]) -> Vec<&Pending> {
        let members = valued
            .iter()
            .filter(|valued| valued.worth <= cut)
            .flat_map(|valued| &valued.entry.txs);
        let unlisted = self
            .pending
            .values()
            .filter(|pending| pending.entries.is_empty());
        let mut suspects: Vec<&Pending> = members
            .filter_map(|tx| self.pending.get(&tx.id()))
            .chain(unlisted)
            .collect();
        suspects.sort_unstable_by_key(|pending| Reverse(pending.serial));
        suspects.dedup_by_key(|pending| pending.serial);

        let mut known: HashMap<TxId, f64> = HashMap::with_capacity(suspects.len());
        let mut victims = Vec::with_capacity(suspects.len());
        for pending in suspects {
            let place = |serial| {
                valued
                    .binary_search_by_key(serial, |valued| valued.serial)
                    .ok()
            };
            let own = pending
                .entries
                .iter()
                .filter_map(place)
                .map(|at| valued[at].worth);
            // Children are newer, so one that is not known by now is above the cut.
            let children = pending
                .tx
                .outputs()
                .filter(|_| !pending.tx.is_sub_tx())
                .flat_map(|(at, _)| self.spenders(&at));
            let inherited =
                children.map(|child| known.get(child).copied().unwrap_or(f64::INFINITY));
            let worth = own.chain(inherited).fold(f64::MIN, f64::max);
            if worth <= cut {
                known.insert(pending.tx.id(), worth);
                victims.push((worth, pending));
            }
        }
        victims.sort_by(|a, b| a.0.total_cmp(&b.0));
        victims.into_iter().map(|(_, pending)| pending).collect()
    }
}
