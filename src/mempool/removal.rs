//! How transactions leave the pool: confirmed, invalidated or expired.

use std::sync::Arc;

use super::rollback::DEEPEST;
use super::{Mempool, Outcome};
use crate::asset::TxId;
use crate::chain::account::balance_at;
use crate::chain::{Block, Rule, Tick, Tx, Violation};

impl Mempool {
    /// Moves time forward, and drops what has expired.
    pub fn advance_to(&mut self, tick: Tick) {
        self.tick = self.tick.max(tick);
        while let Some(&(until, id)) = self
            .expiries
            .first()
            .filter(|(until, _)| *until <= self.tick)
        {
            self.drop_with_descendants(
                id,
                Some(Rule::ValidityInterval),
                &format!("it expired at tick {until}"),
            );
        }
        self.drop_overdue_orphans();
    }

    /// Adds a block to the chain, and drops what it confirms or invalidates. An invalid block changes nothing.
    pub fn confirm(&mut self, block: &Block) -> Result<(), Violation> {
        let undo = self.chain.apply_reversibly(block)?;
        self.history.push_back((undo, block.clone()));
        if self.history.len() > DEEPEST {
            self.history.pop_front();
        }
        let height = self.chain.height();
        for tx in &block.txs {
            self.orphans.forget(&tx.id());
            self.confirmed.insert(tx.id(), height);
            self.journal.confirmed += u64::from(self.remove(tx.id()).is_some());
        }
        for input in block.txs.iter().flat_map(|tx| tx.inputs()) {
            self.spent.insert(*input, height);
            for rival in self.spenders(input).to_vec() {
                self.drop_with_descendants(
                    rival,
                    Some(Rule::InputsUnspent),
                    &format!("block {height} spent {} otherwise", input.short()),
                );
            }
        }
        self.advance_to(block.tick);
        let credited = block
            .txs
            .iter()
            .flat_map(|tx| &tx.postings)
            .map(|posting| balance_at(&posting.address).tx);
        for maker in block
            .txs
            .iter()
            .map(|tx| tx.id())
            .chain(credited)
            .chain([self.chain.tip()])
        {
            self.wake_orphans_of(maker);
        }
        Ok(())
    }

    pub(super) fn drop_overdue_orphans(&mut self) {
        while let Some(orphan) = self.orphans.take_overdue(self.tick) {
            let reason = format!(
                "rule inputs-unspent: {} is spent, or its maker never came",
                orphan.missing.short()
            );
            self.note(
                Some(orphan.tx.id()),
                Outcome::Refused,
                Some(Rule::InputsUnspent),
                &reason,
            );
        }
    }

    pub(super) fn drop_with_descendants(&mut self, id: TxId, rule: Option<Rule>, reason: &str) {
        let inherited = format!("its ancestor {} was dropped: {reason}", id.short());
        let mut doomed = vec![(id, reason)];
        while let Some((id, reason)) = doomed.pop() {
            let Some(tx) = self.remove(id) else { continue };
            self.note(Some(id), Outcome::Dropped, rule, reason);
            // Whatever spends a sub-transaction's output descends from the batch that carried it.
            let children = tx
                .outputs()
                .filter(|_| !tx.is_sub_tx())
                .flat_map(|(at, _)| self.spenders(&at));
            doomed.extend(children.map(|child| (*child, inherited.as_str())));
        }
    }

    /// Removes one transaction and every entry that holds it.
    pub(super) fn remove(&mut self, id: TxId) -> Option<Arc<Tx>> {
        let pending = self.pending.remove(&id)?;
        for serial in pending.entries {
            for member in self
                .entries
                .remove(&serial)
                .iter()
                .flat_map(|entry| &entry.txs)
            {
                self.pending
                    .entry(member.id())
                    .and_modify(|other| other.entries.retain(|held| *held != serial));
            }
        }
        for input in pending.tx.inputs() {
            self.spenders
                .entry(*input)
                .and_modify(|spenders| spenders.retain(|spender| *spender != id));
            if self.spenders(input).is_empty() {
                self.spenders.remove(input);
            }
        }
        if let Some(until) = pending.tx.validity.until {
            self.expiries.remove(&(until, id));
        }
        for sub_tx in &pending.tx.sub_txs {
            if self.carrier_of(&sub_tx.id()) == Some(id) {
                self.carriers.remove(&sub_tx.id());
            }
        }
        self.bytes -= pending.tx.size();
        self.sub_tx_count -= usize::from(pending.tx.is_sub_tx());
        Some(pending.tx)
    }
}
