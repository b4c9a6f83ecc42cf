//! What a block takes or leaves as a whole.

use std::sync::Arc;

use crate::asset::{Hash, TxId};
use crate::chain::{Debt, Offer, Tick, Tx};

/// One transaction, or several that liabilities tie together.
#[derive(Debug)]
pub(crate) struct Entry {
    /// A lone transaction's id, or the Blake2b-256 of the members' ids in ascending order.
    pub id: Hash<32>,
    /// Parents first.
    pub txs: Vec<Arc<Tx>>,
    pub debt: Debt,
    pub arrived: Tick,
}

impl Entry {
    pub(crate) fn id_of(txs: &[Arc<Tx>]) -> Hash<32> {
        let mut ids: Vec<TxId> = txs.iter().map(|tx| tx.id()).collect();
        ids.sort_unstable();
        if let [lone] = ids[..] {
            return lone;
        }
        let bytes: Vec<u8> = ids.iter().flat_map(|id| id.0).collect();
        Hash::<32>::of(&bytes)
    }

    /// What it takes of a block outside any fee transaction.
    pub(crate) fn footprint(&self) -> u64 {
        self.txs.iter().map(|tx| tx.footprint).sum()
    }

    pub(crate) fn size(&self) -> u64 {
        self.txs.iter().map(|tx| tx.size()).sum()
    }

    pub(crate) fn offer(&self) -> Option<&Offer> {
        match &self.debt {
            Debt::Offer(offer) => Some(offer),
            Debt::None | Debt::Unsettleable(_) => None,
        }
    }

    pub(crate) fn is_valid_at(&self, tick: Tick) -> bool {
        self.txs.iter().all(|tx| tx.validity.contains(tick))
    }

    pub(crate) fn holds(&self, id: TxId) -> bool {
        self.txs.iter().any(|tx| tx.id() == id)
    }
}
