//! What the engine needs to know of a chain that it does not hold.

use super::State;
use crate::asset::Address;
use crate::chain::{OutputRef, Tx};
use crate::feed::{Interest, WatchedFunds, WatchedOffer};
use crate::mempool::Mempool;

impl State {
    pub(crate) fn interest(&self) -> Interest {
        let Some(pool) = self.pool() else {
            return Interest::default();
        };
        let batches = pool
            .entries()
            .flat_map(|entry| &entry.txs)
            .filter(|tx| tx.carries_sub_txs());
        Interest {
            funds: self.operator().map(|address| watch_funds(address, pool)),
            offers: pool
                .offers()
                .map(|offer| watch_offer(offer, pool))
                .collect(),
            batches: batches.map(|batch| batch.id()).collect(),
            booked: self.books.watched().collect(),
        }
    }
}

fn watch_funds(address: Address, pool: &Mempool) -> WatchedFunds {
    let known = pool.chain().outputs_at(&address);
    WatchedFunds {
        address,
        outputs: known.into_iter().map(|(output, _)| output).collect(),
    }
}

fn watch_offer(offer: &Tx, pool: &Mempool) -> WatchedOffer {
    let mut proofs: Vec<OutputRef> = own_outputs(offer).collect();
    if let Some(batch) = pool.carrier_of(&offer.id())
        && let Some(batch) = pool.tx(&batch)
    {
        proofs.extend(own_outputs(batch));
    }
    WatchedOffer {
        id: offer.id(),
        inputs: offer.inputs().to_vec(),
        is_resolved: pool.contains(&offer.id()),
        proofs,
    }
}

/// Without those of its sub-transactions.
fn own_outputs(tx: &Tx) -> impl Iterator<Item = OutputRef> {
    let outputs = tx.outputs().map(|(output, _)| output);
    outputs.filter(|output| output.tx == tx.id())
}
