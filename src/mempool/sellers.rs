//! Whose offers the pool holds, and which of them a fee transaction settles.

use std::sync::Arc;

use super::{Entry, Mempool};
use crate::asset::{Address, TxId};
use crate::chain::Tx;

impl Mempool {
    /// Whoever owns the first output that the entry spends.
    pub(crate) fn seller_of(&self, entry: &Entry) -> Option<Address> {
        let first_input = entry.txs.first()?.inputs().first()?;
        let address = &self.output(first_input)?.address;
        Some(self.chain.ledger().owner_of(address))
    }

    /// The pending offers that `fee_tx` carries or resolves. One may be given more than once.
    pub(crate) fn offers_settled_by<'a>(
        &'a self,
        fee_tx: &'a Tx,
    ) -> impl Iterator<Item = &'a Arc<Entry>> {
        let carried = fee_tx.sub_txs.iter();
        let carried = carried.flat_map(|offer| self.entries_holding(&offer.id()));
        let resolved = fee_tx.inputs().iter().flat_map(|input| {
            self.entries_holding(&input.tx).filter(|entry| {
                let offer = entry.offer();
                offer.is_some_and(|offer| offer.outputs.contains(input))
            })
        });
        carried.chain(resolved)
    }

    fn entries_holding(&self, id: &TxId) -> impl Iterator<Item = &Arc<Entry>> + use<'_> {
        let serials = self.pending.get(id).into_iter().flat_map(|tx| &tx.entries);
        serials.filter_map(|serial| self.entries.get(serial))
    }
}
