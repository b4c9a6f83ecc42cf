//! For a pool that mirrors a node's. The node says what has left it, and the chain is known only where it matters.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::{Mempool, Outcome};
use crate::asset::{Address, Bundle, TxId};
use crate::chain::{Output, OutputRef, Rule, Tx, Violation};

/// Outputs that nothing needs any more are forgotten once there are this many.
const KEPT_OUTPUTS: usize = 100_000;

impl Mempool {
    /// `departed` have left the node's pool, `confirmed` are known to be on the chain, and `spent` are not unspent.
    pub(crate) fn follow_node(
        &mut self,
        departed: &[TxId],
        confirmed: &[TxId],
        spent: &[OutputRef],
    ) {
        for id in confirmed {
            self.orphans.forget(id);
            self.confirmed.insert(*id, self.chain.height());
            self.journal.confirmed += u64::from(self.remove(*id).is_some());
        }
        for id in departed {
            self.remove(*id);
        }
        for output in spent {
            self.chain.forget(output);
            let gone = Violation::new(
                Rule::InputsUnspent,
                format!("{} is spent, or was never made", output.short()),
            );
            for spender in self.spenders(output).to_vec() {
                if self.tx(&spender).is_some_and(|tx| tx.is_sub_tx()) {
                    self.drop_with_descendants(spender, gone.rule.into(), &gone.detail);
                }
            }
            for waiting in self.orphans.take_children(output.tx) {
                if waiting.inputs().contains(output) {
                    self.note(
                        Some(waiting.id()),
                        Outcome::Refused,
                        gone.rule.into(),
                        &gone.reason(),
                    );
                } else {
                    self.admit(waiting);
                }
            }
        }
    }

    /// The pending transaction that carries this sub-transaction.
    pub(crate) fn carrier_of(&self, sub_tx: &TxId) -> Option<TxId> {
        self.carriers.get(sub_tx).copied()
    }

    /// The pending transaction that a block needs before it can use an output of transaction `id`.
    pub(crate) fn maker_of(&self, id: &TxId) -> Option<TxId> {
        self.carrier_of(id)
            .or_else(|| self.tx(id).filter(|tx| !tx.is_sub_tx()).map(|tx| tx.id()))
    }

    /// Whether the node's pool already spends an input of this offer, so that the node would refuse another batch.
    pub(crate) fn is_taken(&self, offer: &Tx) -> bool {
        let mut spenders = offer.inputs().iter().flat_map(|input| self.spenders(input));
        offer.is_sub_tx()
            && spenders.any(|spender| self.tx(spender).is_some_and(|tx| tx.is_taken_on_trust()))
    }

    /// What the pending batches that `operator` funds will bring them, less what they take.
    pub(crate) fn pending_gain(&self, operator: &Address) -> Bundle {
        if self.carriers.is_empty() {
            return Bundle::default();
        }
        let funds = self.chain.outputs_at(operator);
        let batch_of = |at| {
            self.spenders(at)
                .iter()
                .filter_map(|id| self.tx(id))
                .find(|tx| tx.carries_sub_txs())
        };
        let (spent, batches): (Vec<&Bundle>, BTreeMap<TxId, &Arc<Tx>>) = funds
            .iter()
            .filter_map(|(at, output)| {
                batch_of(at).map(|batch| (&output.value, (batch.id(), batch)))
            })
            .unzip();
        let made = batches
            .values()
            .flat_map(|batch| &batch.outputs)
            .filter(|output| output.address == *operator);
        let gain = Bundle::sum(made.map(|output| &output.value))
            .and_then(|made| made.checked_sub(&Bundle::sum(spent)?));
        gain.unwrap_or_default()
    }

    /// The offers that are pending or wait for their inputs.
    pub(crate) fn offers(&self) -> impl Iterator<Item = &Arc<Tx>> {
        let pending = self.entries().flat_map(|entry| &entry.txs);
        pending
            .chain(self.orphans.oldest_first())
            .filter(|tx| tx.is_sub_tx())
    }

    pub(crate) fn forget_unused_outputs(&mut self, operator: Option<&Address>) {
        if self.chain.known_outputs() > KEPT_OUTPUTS {
            let needed: HashSet<OutputRef> = self
                .offers()
                .flat_map(|offer| offer.inputs())
                .copied()
                .collect();
            let is_unused = |(at, output): &(OutputRef, &Output)| {
                !needed.contains(at) && Some(&output.address) != operator
            };
            let unused: Vec<OutputRef> = self
                .chain
                .unspent()
                .filter(is_unused)
                .map(|(at, _)| at)
                .collect();
            unused.iter().for_each(|at| self.chain.forget(at));
        }
    }
}
