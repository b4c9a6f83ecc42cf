//! How transactions leave the pool: confirmed, invalidated or expired.

use super::rollback::DEEPEST_ROLLBACK;
use super::{Mempool, Outcome};
use crate::asset::TxId;
use crate::chain::account::balance_at;
use crate::chain::{Block, Rule, Tick, Violation};

impl Mempool {
    /// Moves time forward, and drops what has expired.
    pub fn advance_to(&mut self, tick: Tick) {
        self.tick = self.tick.max(tick);
        while let Some(&(until, id)) = self.expiries.first()
            && until <= self.tick
        {
            let reason = format!("it expired at tick {until}");
            self.drop_with_descendants(id, Some(Rule::ValidityInterval), &reason);
        }
        self.refuse_overdue_orphans();
    }

    /// Adds a block to the chain, and drops what it confirms or invalidates. An invalid block
    /// changes nothing.
    pub fn confirm(&mut self, block: &Block) -> Result<(), Violation> {
        let undo = self.chain.apply_reversibly(block)?;
        self.history.push_back((undo, block.clone()));
        if self.history.len() > DEEPEST_ROLLBACK {
            self.history.pop_front();
        }

        for tx in &block.txs {
            self.mark_confirmed(tx.id());
        }
        self.drop_rivals_of(block);
        self.advance_to(block.tick);
        self.wake_orphans_after(block);
        Ok(())
    }

    /// Notes that the transaction is on the chain at its present height. Its children stay.
    pub(super) fn mark_confirmed(&mut self, id: TxId) {
        self.orphans.forget(&id);
        self.confirmed.insert(id, self.chain.height());
        let removed = self.remove(id);
        if removed.is_some() {
            self.journal.confirmed += 1;
        }
    }

    pub(super) fn refuse_overdue_orphans(&mut self) {
        while let Some(orphan) = self.orphans.take_overdue(self.tick) {
            let missing = orphan.missing.short();
            let detail = format!("{missing} is spent, or its maker never came");
            self.refuse_orphan(orphan.tx.id(), &Violation::new(Rule::InputsUnspent, detail));
        }
    }

    pub(super) fn refuse_orphan(&mut self, id: TxId, violation: &Violation) {
        let reason = violation.reason();
        self.note(Some(id), Outcome::Refused, Some(violation.rule), &reason);
    }

    pub(super) fn drop_with_descendants(&mut self, id: TxId, rule: Option<Rule>, reason: &str) {
        let inherited = format!("its ancestor {} was dropped: {reason}", id.short());
        let mut to_drop = vec![(id, reason)];
        while let Some((id, reason)) = to_drop.pop() {
            let Some(tx) = self.remove(id) else { continue };
            self.note(Some(id), Outcome::Dropped, rule, reason);
            for child in self.children_of(&tx) {
                to_drop.push((*child, &inherited));
            }
        }
    }

    /// The block's own transactions must have left the pool, so that only rivals spend its inputs.
    fn drop_rivals_of(&mut self, block: &Block) {
        let height = self.chain.height();
        for input in block.txs.iter().flat_map(|tx| tx.inputs()) {
            self.spent.insert(*input, height);
            for rival in self.spenders(input).to_vec() {
                let reason = format!("block {height} spent {} otherwise", input.short());
                self.drop_with_descendants(rival, Some(Rule::InputsUnspent), &reason);
            }
        }
    }

    /// A block makes outputs in three ways: by its transactions, by crediting accounts, and under
    /// its own id, as the issuer's reward.
    fn wake_orphans_after(&mut self, block: &Block) {
        for tx in &block.txs {
            self.wake_orphans_of(tx.id());
        }
        for posting in block.txs.iter().flat_map(|tx| &tx.postings) {
            self.wake_orphans_of(balance_at(&posting.address).tx);
        }
        self.wake_orphans_of(self.chain.tip());
    }
}
