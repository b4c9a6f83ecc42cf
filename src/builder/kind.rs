//! What sort of thing a candidate is.

use std::sync::Arc;

use crate::chain::{Debt, Tx, open_liabilities};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BidKind {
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

impl BidKind {
    pub(crate) fn of(txs: &[Arc<Tx>], debt: &Debt) -> Self {
        let fees = || {
            txs.iter()
                .fold(0u64, |fees, tx| fees.saturating_add(tx.fee()))
        };
        match debt {
            Debt::None if matches!(txs, [lone] if !lone.carries_sub_txs()) => Self::Plain,
            Debt::None => Self::Batch,
            Debt::Offer(_) if txs.iter().any(|tx| tx.is_sub_tx()) => Self::Offer,
            _ if open_liabilities(txs).any(|(_, output)| !output.data().is_empty()) => {
                Self::Service
            }
            Debt::Offer(offer) if offer.owes.is_empty() && offer.liability <= fees() => Self::Offer,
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
