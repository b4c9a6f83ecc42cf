//! What sort of thing a bid is.

use std::sync::Arc;

use crate::chain::{Debt, Tx, open_liabilities};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BidKind {
    /// One transaction that owes nothing.
    Plain,
    /// It owes no more than its own fee, or is a sub-transaction.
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
        match debt {
            Debt::None => match txs {
                [lone] if !lone.carries_sub_txs() => Self::Plain,
                _ => Self::Batch,
            },
            Debt::Offer(_) if txs.iter().any(|tx| tx.is_sub_tx()) => Self::Offer,
            _ if charges_for_data(txs) => Self::Service,
            Debt::Offer(offer) if offer.owes.is_empty() && offer.liability <= fees_of(txs) => {
                Self::Offer
            }
            Debt::Offer(_) | Debt::Unsettleable(_) => Self::Swap,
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

fn charges_for_data(txs: &[Arc<Tx>]) -> bool {
    open_liabilities(txs).any(|(_, output)| !output.data().is_empty())
}

fn fees_of(txs: &[Arc<Tx>]) -> u64 {
    txs.iter().map(|tx| tx.fee()).fold(0, u64::saturating_add)
}
