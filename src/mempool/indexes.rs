//! Adds and removes one transaction or entry, and keeps the pool's indexes and totals in step.

use std::sync::Arc;

use super::pool::PendingTx;
use super::{Entry, Mempool};
use crate::asset::TxId;
use crate::chain::{OutputRef, Tx};

impl Mempool {
    /// Makes `tx` pending. It is in no entry yet.
    pub(super) fn insert(&mut self, tx: Arc<Tx>) {
        let id = tx.id();
        for input in tx.inputs() {
            self.spenders.entry(*input).or_default().push(id);
        }
        if let Some(until) = tx.validity.until {
            self.expiries.insert((until, id));
        }
        for sub_tx in &tx.sub_txs {
            self.carriers.insert(sub_tx.id(), id);
        }
        self.bytes += tx.size();
        if tx.is_sub_tx() {
            self.sub_tx_count += 1;
        }

        let pending = PendingTx {
            tx,
            serial: self.take_serial(),
            entries: Vec::new(),
        };
        self.pending.insert(id, pending);
    }

    /// Removes one transaction and every entry that holds it. Its descendants stay.
    pub(super) fn remove(&mut self, id: TxId) -> Option<Arc<Tx>> {
        let PendingTx { tx, entries, .. } = self.pending.remove(&id)?;
        for serial in entries {
            self.remove_entry(serial);
        }

        for input in tx.inputs() {
            self.remove_spender(input, id);
        }
        if let Some(until) = tx.validity.until {
            self.expiries.remove(&(until, id));
        }
        for sub_tx in &tx.sub_txs {
            // A later batch may carry it by now.
            if self.carrier_of(&sub_tx.id()) == Some(id) {
                self.carriers.remove(&sub_tx.id());
            }
        }
        self.bytes -= tx.size();
        if tx.is_sub_tx() {
            self.sub_tx_count -= 1;
        }
        Some(tx)
    }

    /// Makes an entry of these pending transactions, unless they are one already.
    pub(super) fn add_entry(&mut self, txs: Vec<Arc<Tx>>) {
        let id = Entry::id_of(&txs);
        // An entry is listed by each of its members, so it is enough to ask one.
        if let Some(last) = txs.last()
            && let Some(member) = self.pending.get(&last.id())
            && member.entries.iter().any(|at| self.entries[at].id == id)
        {
            return;
        }

        let serial = self.take_serial();
        for tx in &txs {
            if let Some(member) = self.pending.get_mut(&tx.id()) {
                member.entries.push(serial);
            }
        }
        let entry = Entry {
            id,
            debt: self.chain.debt(&txs),
            txs,
            arrived: self.tick,
        };
        self.entries.insert(serial, Arc::new(entry));
    }

    fn remove_entry(&mut self, serial: u64) {
        let Some(entry) = self.entries.remove(&serial) else {
            return;
        };
        for tx in &entry.txs {
            if let Some(member) = self.pending.get_mut(&tx.id()) {
                member.entries.retain(|other| *other != serial);
            }
        }
    }

    fn remove_spender(&mut self, output: &OutputRef, spender: TxId) {
        let Some(spenders) = self.spenders.get_mut(output) else {
            return;
        };
        spenders.retain(|other| *other != spender);
        if spenders.is_empty() {
            self.spenders.remove(output);
        }
    }

    fn take_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }
}
