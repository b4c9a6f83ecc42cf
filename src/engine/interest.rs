//! What the engine needs to know of a chain that it does not hold.

use super::State;
use crate::asset::Address;
use crate::feed::{Interest, WatchedOffer};

impl State {
    /// The address whose outputs fund the operator's fee transactions.
    pub(crate) fn operator(&self) -> Option<Address> {
        let of_key = || {
            Some(
                self.pool()?
                    .chain()
                    .ledger()
                    .address_of(&self.settings.key.as_ref()?.public()),
            )
        };
        self.settings.address.clone().or_else(of_key)
    }

    pub(crate) fn interest(&self) -> Interest {
        let Some(pool) = self.pool() else {
            return Interest::default();
        };
        let offers = pool.offers().map(|offer| {
            let carrier = pool
                .carrier_of(&offer.id())
                .and_then(|carrier| pool.tx(&carrier));
            let carriers_own = carrier.into_iter().flat_map(|batch| {
                batch
                    .outputs()
                    .map(|(at, _)| at)
                    .filter(|at| at.tx == batch.id())
            });
            WatchedOffer {
                id: offer.id(),
                inputs: offer.inputs().to_vec(),
                is_resolved: pool.contains(&offer.id()),
                proofs: offer
                    .outputs()
                    .map(|(at, _)| at)
                    .chain(carriers_own)
                    .collect(),
            }
        });
        let known_at = |address: Address| {
            let outputs = pool
                .chain()
                .outputs_at(&address)
                .into_iter()
                .map(|(at, _)| at)
                .collect();
            (address, outputs)
        };
        let batches = pool
            .entries()
            .flat_map(|entry| &entry.txs)
            .filter(|tx| tx.carries_sub_txs());
        Interest {
            operator: self.operator().map(known_at),
            offers: offers.collect(),
            batches: batches.map(|batch| batch.id()).collect(),
        }
    }
}
