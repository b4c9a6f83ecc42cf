//! An offer's state, in CIP-198's words.

use serde::Serialize;

use super::interest::Filter;
use super::refusal::{Code, Refusal};
use crate::asset::TxId;
use crate::mempool::{Mempool, TxStatus};

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
pub(super) enum Stage {
    Received,
    Verified,
    IncludedInBatch,
    Submitted { batch: TxId },
    Rejected(Refusal),
    Confirmed,
    Expired,
    Invalidated,
}

impl Stage {
    /// `None` if the pool does not remember the offer.
    pub(super) fn in_pool(id: &TxId, pool: &Mempool, filter: &Filter) -> Option<Self> {
        Some(match (pool.status_of(id), pool.carrier_of(id)) {
            (TxStatus::Confirmed { .. }, _) => Self::Confirmed,
            (_, Some(batch)) => Self::Submitted { batch },
            (TxStatus::Unknown, _) => return None,
            (TxStatus::Waiting, _) => Self::Received,
            (TxStatus::Pending, _) => {
                let sub = pool.tx(id)?;
                let eligible = if sub.validity.contains(pool.tick()) {
                    Self::Verified
                } else {
                    Self::Received
                };
                filter
                    .apply(sub, pool)
                    .map_or_else(Self::Rejected, |()| eligible)
            }
            (TxStatus::Gone(gone), _) => match Code::of(gone.rule) {
                Code::Expired => Self::Expired,
                Code::Invalidated => Self::Invalidated,
                code => Self::Rejected(code.because(&gone.reason)),
            },
        })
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
