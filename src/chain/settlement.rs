//! Offers, the operator's wallet, and the fee transactions that join the two.

use std::sync::Arc;

use super::paper::Script;
use super::{Output, OutputRef, Tx, Violation};
use crate::asset::{Address, AssetId, Bundle};

/// How many of the operator's outputs of one token count as its holding.
pub(crate) const MOST_STOCK_OUTPUTS: usize = 8;

/// What transactions leave for somebody else to pay.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Debt {
    /// Nothing is owed.
    None,
    Offer(Offer),
    /// Something is owed that a fee transaction cannot pay, for this reason.
    Unsettleable(Unsettleable),
}

/// Why no fee transaction can pay a debt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unsettleable {
    #[error("its liability is locked to a key")]
    LockedToKey,
    #[error("the policy of a token that it owes does not let others resolve it")]
    ClosedPolicy,
    #[error("its amounts add up to 2^63 or more")]
    Overflows,
    #[error("it owes a token in one output and gives it back in another")]
    GivesBackDebt,
    #[error("no fee transaction is large enough to settle it")]
    TooLargeToSettle,
    #[error("it needs tokens from its batch, or its amounts are too large")]
    NeedsTokensOrOverflows,
    #[error("no batch is large enough to carry it")]
    TooLargeToCarry,
}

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

/// Tokens for whoever pays a liability.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Offer {
    /// The outputs that a fee transaction spends for it.
    pub outputs: Vec<OutputRef>,
    pub liability: u64,
    /// Primary currency that it gives, when it owes none.
    pub surplus: u64,
    pub tokens: Vec<(AssetId, u64)>,
    /// Its liabilities in custom tokens.
    pub owes: Vec<(AssetId, u64)>,
    /// The scripts that resolving those takes.
    pub policies: Vec<Script>,
    /// The bytes that the offer adds to a fee transaction, its tokens apart.
    pub settle_bytes: u64,
    /// The offer itself, on a ledger whose fee transactions carry their offers.
    pub sub_tx: Option<Arc<Tx>>,
}

impl Offer {
    /// The offer of `gift`; `None` if that owes a token or has an amount of 2^63 or more.
    pub(crate) fn of(gift: &Bundle, outputs: Vec<OutputRef>, settle_bytes: u64) -> Option<Self> {
        Self::of_swap(gift, outputs, settle_bytes).filter(|offer| offer.owes.is_empty())
    }

    /// `None` if an amount is 2^63 or more.
    pub(super) fn of_swap(
        value: &Bundle,
        outputs: Vec<OutputRef>,
        settle_bytes: u64,
    ) -> Option<Self> {
        let amount =
            |quantity: i128| u64::try_from(i64::try_from(quantity.checked_abs()?).ok()?).ok();
        let listed = |side: Bundle| {
            side.tokens()
                .map(|(asset, quantity)| Some((asset, amount(quantity)?)))
                .collect::<Option<_>>()
        };
        let (tokens, owes) = (listed(value.assets())?, listed(value.liabilities())?);
        let (liability, surplus) = (
            amount(value.primary().min(0))?,
            amount(value.primary().max(0))?,
        );
        Some(Self {
            outputs,
            liability,
            surplus,
            tokens,
            owes,
            policies: Vec::new(),
            settle_bytes,
            sub_tx: None,
        })
    }

    /// All the tokens that settling `offers` collects.
    pub(crate) fn tokens_of<'a>(
        offers: impl Iterator<Item = &'a Self>,
    ) -> Result<Bundle, Violation> {
        total(offers.flat_map(|offer| &offer.tokens))
    }

    /// All the tokens that settling `offers` gives away.
    pub(crate) fn owed_by<'a>(offers: impl Iterator<Item = &'a Self>) -> Result<Bundle, Violation> {
        total(offers.flat_map(|offer| &offer.owes))
    }

    /// Positions in `offers`, with those of one token together so that few fee transactions each name it.
    pub(super) fn by_token(offers: &[&Self]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..offers.len()).collect();
        order.sort_by_key(|&at| offers[at].tokens.first().map(|(asset, _)| *asset));
        order
    }
}

fn total<'a>(tokens: impl Iterator<Item = &'a (AssetId, u64)>) -> Result<Bundle, Violation> {
    let each: Vec<Bundle> = tokens
        .map(|&(asset, quantity)| Bundle::default().with(asset, quantity.into()))
        .collect();
    Ok(Bundle::sum(&each)?)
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
    pub(crate) fn funds(&self) -> u64 {
        self.total(Bundle::primary)
    }

    pub(crate) fn holding(&self, asset: &AssetId) -> u64 {
        self.total(|value| value.quantity(asset))
    }

    fn total(&self, of: impl Fn(&Bundle) -> i128) -> u64 {
        let total = self.outputs.iter().fold(0i128, |total, (_, output)| {
            total.saturating_add(of(&output.value))
        });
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
    /// How many of them the wallet can fund.
    pub most_txs: u64,
}

/// The least that collecting one token adds to a fee transaction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CollectionCost {
    pub bytes: u64,
    pub locked: u64,
}

impl CollectionCost {
    pub(crate) fn beyond(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.saturating_sub(other.bytes),
            locked: self.locked.saturating_sub(other.locked),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct FeeTx {
    pub tx: Arc<Tx>,
    /// Positions in the list of offers that was settled.
    pub offers: Vec<usize>,
    pub liabilities: u64,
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
    /// With the funding inputs that it takes, the offer at this position is too much for one fee transaction.
    #[error("an offer is too large to settle from the operator's outputs")]
    TooLarge(usize),
    #[error("a fee transaction cannot be made: {0}")]
    Invalid(#[from] Violation),
}
