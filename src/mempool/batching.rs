//! Finds the pending transactions that liabilities tie together, and that a block takes as a whole.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::Mempool;
use crate::asset::TxId;
use crate::chain::{OutputRef, Tx};

/// The most pending transactions that are looked at to form one batch.
const MOST_ANCESTORS: usize = 2_000;

/// Why transactions form no batch.
#[derive(Debug, thiserror::Error)]
pub(super) enum BatchingError {
    #[error("its batch spends {} twice", .0.short())]
    DoubleSpend(OutputRef),
    #[error("its batch has more than {MOST_ANCESTORS} pending ancestors")]
    TooManyAncestors,
}

/// Transactions that were published together, and that share a debtor or are one another's.
struct TiedGroup {
    txs: Vec<Arc<Tx>>,
    /// Those of `txs` and of their debtors.
    ids: HashSet<TxId>,
}

impl Mempool {
    /// `seeds`, the pending transactions whose liabilities they take on, and any that stand
    /// between. Parents come first.
    pub(super) fn batch_around(&self, seeds: &[Arc<Tx>]) -> Result<Vec<Arc<Tx>>, BatchingError> {
        if let [lone] = seeds
            && self.debtors(lone).next().is_none()
        {
            return Ok(seeds.to_vec());
        }

        let mut batch = self.with_ancestors(seeds)?;
        let members = self.members_among(&batch, seeds);
        batch.retain(|tx| members.contains(&tx.id()));
        check_no_double_spend(&batch)?;
        Ok(batch)
    }

    /// Several transactions may each settle a part of what one owes. Only together are they a
    /// complete batch.
    pub(super) fn join_published(&mut self, ids: &[TxId]) {
        for group in self.tied_groups(ids) {
            if group.txs.len() > 1
                && let Ok(members) = self.batch_around(&group.txs)
            {
                self.add_entry(members);
            }
        }
    }

    fn tied_groups(&self, ids: &[TxId]) -> Vec<TiedGroup> {
        let pending = ids.iter().filter_map(|id| self.tx(id));
        let mut groups: Vec<TiedGroup> = Vec::new();
        for tx in pending.filter(|tx| tx.is_checked_here()) {
            let mut group = TiedGroup {
                txs: vec![Arc::clone(tx)],
                ids: self.debtors(tx).chain([tx.id()]).collect(),
            };
            let overlaps = |other: &mut TiedGroup| !other.ids.is_disjoint(&group.ids);
            let overlapping: Vec<TiedGroup> = groups.extract_if(.., overlaps).collect();
            for other in overlapping {
                group.txs.extend(other.txs);
                group.ids.extend(other.ids);
            }
            groups.push(group);
        }
        groups
    }

    /// Grows `seeds` within `family`, which has parents first, until nothing more belongs: a
    /// member's debtors do, and so does whatever spends a member's output.
    fn members_among(&self, family: &[Arc<Tx>], seeds: &[Arc<Tx>]) -> HashSet<TxId> {
        let mut members: HashSet<TxId> = seeds.iter().map(|tx| tx.id()).collect();
        loop {
            let count_before = members.len();
            for tx in family.iter().rev() {
                if members.contains(&tx.id()) {
                    members.extend(self.debtors(tx));
                }
            }
            for tx in family {
                if tx.inputs().iter().any(|input| members.contains(&input.tx)) {
                    members.insert(tx.id());
                }
            }
            if members.len() == count_before {
                return members;
            }
        }
    }

    /// The pending transactions whose liabilities `tx` spends.
    fn debtors(&self, tx: &Tx) -> impl Iterator<Item = TxId> {
        tx.inputs()
            .iter()
            .filter(|input| self.is_pending_liability(input))
            .map(|input| input.tx)
    }

    fn is_pending_liability(&self, name: &OutputRef) -> bool {
        let output = self.tx(&name.tx).and_then(|tx| tx.output(name.index));
        output.is_some_and(|output| output.value.has_liability())
    }

    /// `seeds` and all their pending ancestors, parents first.
    fn with_ancestors(&self, seeds: &[Arc<Tx>]) -> Result<Vec<Arc<Tx>>, BatchingError> {
        let mut by_serial = BTreeMap::new();
        let mut unvisited: Vec<&Arc<Tx>> = seeds.iter().collect();
        while let Some(tx) = unvisited.pop() {
            let serial = match self.pending.get(&tx.id()) {
                Some(pending) => pending.serial,
                // The one that is being admitted is the newest.
                None => u64::MAX,
            };
            let seen_before = by_serial.insert(serial, Arc::clone(tx));
            if seen_before.is_none() {
                let parents = tx.inputs().iter().filter_map(|input| self.tx(&input.tx));
                unvisited.extend(parents);
            }
            if by_serial.len() > MOST_ANCESTORS {
                return Err(BatchingError::TooManyAncestors);
            }
        }
        Ok(by_serial.into_values().collect())
    }
}

fn check_no_double_spend(batch: &[Arc<Tx>]) -> Result<(), BatchingError> {
    let mut spent = HashSet::new();
    for input in batch.iter().flat_map(|tx| tx.inputs()) {
        let is_first_spend = spent.insert(input);
        if !is_first_spend {
            return Err(BatchingError::DoubleSpend(*input));
        }
    }
    Ok(())
}
