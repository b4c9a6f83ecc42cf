//! An offer's state, in CIP-198's words.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::interest::InterestFilter;
use super::own_batches::Fate;
use super::refusal::{Code, OfferRefusal};
use crate::asset::TxId;
use crate::chain::Tx;
use crate::mempool::{Mempool, TxStatus};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
pub(super) enum Stage {
    Received,
    Verified,
    IncludedInBatch,
    Submitted { batch: TxId },
    Rejected(OfferRefusal),
    Confirmed,
    Expired,
    Invalidated,
}

impl Stage {
    /// `None` if the pool does not remember the offer.
    pub(super) fn in_pool(id: &TxId, pool: &Mempool, filter: &InterestFilter) -> Option<Self> {
        let stage = match (pool.status_of(id), pool.carrier_of(id)) {
            (TxStatus::Confirmed { .. }, _) => Self::Confirmed,
            (_, Some(batch)) => Self::Submitted { batch },
            (TxStatus::Unknown, None) => return None,
            (TxStatus::Waiting, None) => Self::Received,
            (TxStatus::Pending, None) => Self::of_pending(pool.tx(id)?, pool, filter),
            (TxStatus::Gone(entry), None) => match Code::of(entry.rule) {
                Code::Expired => Self::Expired,
                Code::Invalidated => Self::Invalidated,
                code => Self::Rejected(code.because(&entry.reason)),
            },
        };
        Some(stage)
    }

    /// What the pool and the books together say of an offer that was at this stage. `None` if they
    /// have no news of it.
    pub(super) fn next(
        &self,
        id: &TxId,
        fate: Option<Fate>,
        pool: &Mempool,
        filter: &InterestFilter,
    ) -> Option<Self> {
        let in_pool = Self::in_pool(id, pool, filter);
        // Otherwise its inputs may be spent, and the pool cannot tell whether it spent them itself.
        let is_unspent = pool.contains(id) || pool.carrier_of(id).is_some();
        if is_unspent || in_pool == Some(Self::Confirmed) {
            return in_pool;
        }
        match fate {
            Some(Fate::OnChain) => Some(Self::Confirmed),
            // The chain may show an offer's output a moment before the books see its batch land.
            Some(Fate::Pending(_)) | None if *self == Self::Confirmed => None,
            Some(Fate::Pending(batch)) => Some(Self::Submitted { batch }),
            Some(Fate::Undone) | None => in_pool,
        }
    }

    fn of_pending(offer: &Arc<Tx>, pool: &Mempool, filter: &InterestFilter) -> Self {
        if let Err(refusal) = filter.apply(offer, pool) {
            Self::Rejected(refusal)
        } else if offer.validity.contains(pool.tick()) {
            Self::Verified
        } else {
            Self::Received
        }
    }

    /// Whether it is on its way to the chain.
    pub(super) fn is_live(&self) -> bool {
        matches!(
            self,
            Self::Received | Self::Verified | Self::IncludedInBatch | Self::Submitted { .. }
        )
    }

    /// How the chain has settled it, if it has.
    pub(super) fn settlement(&self) -> Option<&'static str> {
        match self {
            Self::Confirmed => Some("confirmed"),
            Self::Expired => Some("expired"),
            Self::Invalidated => Some("invalidated"),
            _ => None,
        }
    }
}
