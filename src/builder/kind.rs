//! What sort of thing a candidate is.

use std::sync::Arc;

use crate::chain::{Role, Standing, Tx, open_liabilities};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Plain,
    /// It owes no more than its own fee.
    Offer,
    /// A complete batch that somebody else published.
    Batch,
    /// It owes a custom token, or more ada than its fee, or owes to a key.
    Swap,
    /// It owes the price of the data in an output.
    Service,
}

impl Kind {
    pub(crate) fn of(txs: &[Arc<Tx>], standing: &Standing) -> Self {
        let fees = || {
            txs.iter()
                .fold(0u64, |fees, tx| fees.saturating_add(tx.fee()))
        };
        match standing {
            Standing::Complete if matches!(txs, [lone] if lone.parts.is_empty()) => Self::Plain,
            Standing::Complete => Self::Batch,
            Standing::Offer(_) if txs.iter().any(|tx| tx.role == Role::Part) => Self::Offer,
            _ if open_liabilities(txs).any(|(_, output)| !output.data().is_empty()) => {
                Self::Service
            }
            Standing::Offer(offer) if offer.owes.is_empty() && offer.liability <= fees() => {
                Self::Offer
            }
            _ => Self::Swap,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Offer => "offer",
            Self::Batch => "batch",
            Self::Swap => "swap",
            Self::Service => "service",
        }
    }
}
