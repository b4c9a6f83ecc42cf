//! What transactions leave unpaid, and the offer that a fee transaction can take up.

use std::sync::Arc;

use super::paper::Script;
use super::{OutputRef, Tx, Violation};
use crate::asset::{AssetId, Bundle, Quantity};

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

/// Tokens for whoever pays a liability. Every amount in it is below 2^63.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Offer {
    /// The outputs that a fee transaction spends for it.
    pub outputs: Vec<OutputRef>,
    /// The primary currency that it owes.
    pub liability: u64,
    /// The primary currency that it gives, when it owes none.
    pub surplus: u64,
    /// The tokens that it gives.
    pub tokens: Vec<(AssetId, u64)>,
    /// Its liabilities in custom tokens.
    pub owes: Vec<(AssetId, u64)>,
    /// The scripts that it takes to resolve those.
    pub policies: Vec<Script>,
    /// The bytes that the offer adds to a fee transaction, its tokens apart.
    pub settle_bytes: u64,
    /// The offer itself, on a ledger whose fee transactions carry their offers.
    pub sub_tx: Option<Arc<Tx>>,
}

impl Offer {
    /// As [`Self::of_swap`], but `None` also if `value` owes a token.
    pub(crate) fn of(value: &Bundle, outputs: Vec<OutputRef>, settle_bytes: u64) -> Option<Self> {
        Self::of_swap(value, outputs, settle_bytes).filter(|offer| offer.owes.is_empty())
    }

    /// The offer that gives the assets of `value` to whoever pays its liabilities.
    ///
    /// `None` if an amount is 2^63 or more.
    pub(super) fn of_swap(
        value: &Bundle,
        outputs: Vec<OutputRef>,
        settle_bytes: u64,
    ) -> Option<Self> {
        Some(Self {
            outputs,
            liability: magnitude(value.primary().min(0))?,
            surplus: magnitude(value.primary().max(0))?,
            tokens: token_magnitudes(&value.assets())?,
            owes: token_magnitudes(&value.liabilities())?,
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

    /// The token by which offers are grouped.
    pub(super) fn first_token(&self) -> Option<AssetId> {
        self.tokens.first().map(|(asset, _)| *asset)
    }

    /// Indices into `offers`, with those of one token together, so that few fee transactions each
    /// name that token.
    pub(super) fn by_token(offers: &[&Self]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..offers.len()).collect();
        order.sort_by_key(|&index| offers[index].first_token());
        order
    }
}

/// What the offers of one fee transaction come to.
pub(super) struct OfferTotals {
    pub liability: Quantity,
    pub surplus: Quantity,
    pub tokens: Bundle,
}

impl OfferTotals {
    pub(super) fn of(offers: &[&Offer]) -> Result<Self, Violation> {
        let liabilities = offers.iter().map(|offer| Quantity::from(offer.liability));
        let surpluses = offers.iter().map(|offer| Quantity::from(offer.surplus));
        Ok(Self {
            liability: liabilities.sum(),
            surplus: surpluses.sum(),
            tokens: Offer::tokens_of(offers.iter().copied())?,
        })
    }
}

/// The absolute value, if it is below 2^63.
fn magnitude(quantity: Quantity) -> Option<u64> {
    let absolute = i64::try_from(quantity.unsigned_abs()).ok()?;
    Some(absolute.unsigned_abs())
}

fn token_magnitudes(bundle: &Bundle) -> Option<Vec<(AssetId, u64)>> {
    bundle
        .tokens()
        .map(|(asset, quantity)| Some((asset, magnitude(quantity)?)))
        .collect()
}

fn total<'a>(tokens: impl Iterator<Item = &'a (AssetId, u64)>) -> Result<Bundle, Violation> {
    let terms: Vec<Bundle> = tokens
        .map(|&(asset, quantity)| Bundle::default().with(asset, quantity.into()))
        .collect();
    Ok(Bundle::sum(&terms)?)
}
