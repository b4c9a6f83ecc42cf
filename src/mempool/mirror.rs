//! For a pool that mirrors a node's. The node says what has left it, and the chain is known only
//! where it matters.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::Mempool;
use crate::asset::{Address, Bundle, Overflow, TxId};
use crate::chain::{OutputRef, Rule, Tx, Violation};

/// Outputs that nothing needs any more are forgotten once there are this many.
const KEPT_OUTPUTS: usize = 100_000;

impl Mempool {
    /// `departed` have left the node's pool, `confirmed` are known to be on the chain, and `spent`
    /// are not among the node's unspent outputs.
    pub(crate) fn follow_node(
        &mut self,
        departed: &[TxId],
        confirmed: &[TxId],
        spent: &[OutputRef],
    ) {
        for id in confirmed {
            self.mark_confirmed(*id);
        }
        for id in departed {
            self.remove(*id);
        }
        for output in spent {
            self.mark_spent(output);
        }
    }

    /// The batch is not on the chain, so neither are its offers or its outputs.
    pub(crate) fn unconfirm(&mut self, batch: &Tx) {
        for id in batch.ids() {
            self.confirmed.remove(&id);
        }
        for (name, _) in batch.outputs() {
            self.chain.forget(&name);
            self.await_output_again(&name);
        }
    }

    /// The offers that spend it wait until it is looked up, or they would spoil a batch.
    fn await_output_again(&mut self, output: &OutputRef) {
        let spenders = self.spending_txs(output).filter(|tx| tx.is_sub_tx());
        for offer in Vec::from_iter(spenders.cloned()) {
            self.remove(offer.id());
            self.admit(offer);
        }
    }

    /// The pending transaction that carries this sub-transaction.
    pub(crate) fn carrier_of(&self, sub_tx: &TxId) -> Option<TxId> {
        self.carriers.get(sub_tx).copied()
    }

    /// The pending transaction that a block needs before it can use an output of transaction `id`.
    pub(crate) fn maker_of(&self, id: &TxId) -> Option<TxId> {
        if let Some(carrier) = self.carrier_of(id) {
            return Some(carrier);
        }
        let is_top_level = !self.tx(id)?.is_sub_tx();
        is_top_level.then_some(*id)
    }

    /// Whether the node's pool already spends an input of this offer, so that the node would refuse
    /// another batch.
    pub(crate) fn is_taken(&self, offer: &Tx) -> bool {
        if !offer.is_sub_tx() {
            return false;
        }
        offer
            .inputs()
            .iter()
            .flat_map(|input| self.spending_txs(input))
            .any(|spender| spender.is_taken_on_trust())
    }

    /// What the pending batches that `operator` funds will bring them, less what they take.
    pub(crate) fn pending_gain(&self, operator: &Address) -> Bundle {
        if self.carriers.is_empty() {
            return Bundle::default();
        }
        self.checked_pending_gain(operator).unwrap_or_default()
    }

    /// The offers that are pending or wait for their inputs.
    pub(crate) fn offers(&self) -> impl Iterator<Item = &Arc<Tx>> {
        let pending = self.entries().flat_map(|entry| &entry.txs);
        let waiting = self.orphans.oldest_first();
        pending.chain(waiting).filter(|tx| tx.is_sub_tx())
    }

    /// Once too many outputs are known, keeps only the operator's and those that offers spend.
    pub(crate) fn forget_unused_outputs(&mut self, operator: Option<&Address>) {
        if self.chain.known_outputs() <= KEPT_OUTPUTS {
            return;
        }
        let needed: HashSet<&OutputRef> = self.offers().flat_map(|offer| offer.inputs()).collect();
        let mut unused = Vec::new();
        for (name, output) in self.chain.unspent() {
            if !needed.contains(&name) && Some(&output.address) != operator {
                unused.push(name);
            }
        }
        for name in &unused {
            self.chain.forget(name);
        }
    }

    /// Ends the offers that spend `output`. The node says itself when one of its own has gone.
    fn mark_spent(&mut self, output: &OutputRef) {
        self.chain.forget(output);
        let detail = format!("{} is spent, or was never made", output.short());
        let violation = Violation::new(Rule::InputsUnspent, detail);

        for spender in self.spenders(output).to_vec() {
            if self.tx(&spender).is_some_and(|tx| tx.is_sub_tx()) {
                self.drop_with_descendants(spender, Some(violation.rule), &violation.detail);
            }
        }
        for orphan in self.orphans.take_children(output.tx) {
            if orphan.inputs().contains(output) {
                self.refuse_orphan(orphan.id(), &violation);
            } else {
                // It waits for another output of the same transaction.
                self.admit(orphan);
            }
        }
    }

    fn checked_pending_gain(&self, operator: &Address) -> Result<Bundle, Overflow> {
        let funds = self.chain.outputs_at(operator);
        let mut spent = Vec::new();
        // A batch that spends several of the outputs is counted once.
        let mut batches = BTreeMap::new();
        for (name, output) in &funds {
            if let Some(batch) = self.spending_txs(name).find(|tx| tx.carries_sub_txs()) {
                spent.push(&output.value);
                batches.insert(batch.id(), batch);
            }
        }

        let received = batches
            .values()
            .flat_map(|batch| &batch.outputs)
            .filter(|output| output.address == *operator)
            .map(|output| &output.value);
        Bundle::sum(received)?.checked_sub(&Bundle::sum(spent)?)
    }

    fn spending_txs(&self, output: &OutputRef) -> impl Iterator<Item = &Arc<Tx>> {
        self.spenders(output).iter().filter_map(|id| self.tx(id))
    }
}
