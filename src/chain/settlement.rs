//! The operator's wallet, and the fee transactions that settle offers from it.

use std::sync::Arc;

use super::{Output, OutputRef, Tx, Violation};
use crate::asset::{Address, AssetId, Bundle, Quantity};

/// How many of the operator's outputs of one token count as its holding.
pub(crate) const MOST_STOCK_OUTPUTS: usize = 8;

/// Why fee transactions cannot be made from an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unspendable {
    #[error("this ledger's fee transactions need the key of the address")]
    NeedsKey,
    #[error("the address is not a base or enterprise address of a key")]
    NotKeyAddress,
    #[error("the address is of another network")]
    OtherNetwork,
    #[error("the key is not that of the address")]
    WrongKey,
}

/// The outputs that fee transactions may spend, in the order in which to spend them.
///
/// It holds no key, since it is kept in every snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Wallet {
    pub address: Address,
    pub outputs: Vec<(OutputRef, Arc<Output>)>,
}

impl Wallet {
    /// Its primary currency.
    pub(crate) fn funds(&self) -> u64 {
        self.total(Bundle::primary)
    }

    pub(crate) fn holding(&self, asset: &AssetId) -> u64 {
        self.total(|value| value.quantity(asset))
    }

    /// The sum over its outputs, capped at what the wire form can hold.
    fn total(&self, quantity_in: impl Fn(&Bundle) -> Quantity) -> u64 {
        let mut total: Quantity = 0;
        for (_, output) in &self.outputs {
            total = total.saturating_add(quantity_in(&output.value));
        }
        total.clamp(0, i64::MAX.into()) as u64
    }
}

/// The least that any one fee transaction takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overhead {
    pub bytes: u64,
    pub fee: u64,
    /// The primary currency that must go with the collected tokens. It stays the operator's.
    pub locked: u64,
    /// The most bytes left for offers and their tokens.
    pub room: u64,
    /// How many fee transactions the wallet can fund.
    pub most_txs: u64,
}

/// The least that collecting one token adds to a fee transaction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CollectionCost {
    pub bytes: u64,
    pub locked: u64,
}

impl CollectionCost {
    /// What this costs more than `other`.
    pub(crate) fn beyond(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.saturating_sub(other.bytes),
            locked: self.locked.saturating_sub(other.locked),
        }
    }
}

/// The operator's transaction that pays the liabilities of some offers and takes their tokens.
#[derive(Clone, Debug)]
pub(crate) struct FeeTx {
    pub tx: Arc<Tx>,
    /// Positions in the list of offers that was settled.
    pub offers: Vec<usize>,
    /// The primary currency that those offers owe.
    pub liabilities: u64,
    /// The primary currency that goes with its tokens, less what the outputs that it merges free.
    pub locked: u64,
    pub collected: Bundle,
}

impl FeeTx {
    /// What it takes from the reserve.
    pub(crate) fn pays(&self) -> u64 {
        self.liabilities
            .saturating_add(self.tx.fee())
            .saturating_add(self.locked)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SettleError {
    #[error("the operator's outputs are {0} lovelace short")]
    Short(u64),
    /// With the funding inputs that it takes, the offer at this position is too much for one fee
    /// transaction.
    #[error("an offer is too large to settle from the operator's outputs")]
    TooLarge(usize),
    #[error("a fee transaction cannot be made: {0}")]
    Invalid(#[from] Violation),
}

/// An amount that is not negative, capped at what a `u64` holds.
pub(super) fn saturating_u64(amount: Quantity) -> u64 {
    u64::try_from(amount).unwrap_or(u64::MAX)
}
