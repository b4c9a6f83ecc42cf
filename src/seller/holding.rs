//! Ada or a token, as a person names and counts it.

use std::ops::Range;

use crate::asset::{ADA_DECIMALS, AssetId, Bundle, Decimal, Quantity, with_decimals};
use crate::market::{Market, TokenNameError};

/// The bytes of a policy that follow the two in an asset's usual label.
const FURTHER_POLICY_BYTES: Range<usize> = 2..10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Holding {
    /// `None` is ada.
    pub asset: Option<AssetId>,
    pub label: String,
    pub decimals: u8,
}

/// An amount that a transaction cannot hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{amount} {label} is too large, or has more than {decimals} decimal places")]
pub(crate) struct UnwritableAmount {
    amount: Decimal,
    label: String,
    decimals: u8,
}

impl Holding {
    pub(crate) fn ada() -> Self {
        Self {
            asset: None,
            label: "ada".into(),
            decimals: ADA_DECIMALS,
        }
    }

    /// A token that the market does not list is counted in its smallest unit.
    pub(crate) fn of(asset: AssetId, market: &Market) -> Self {
        let terms = market.terms(&asset).cloned().unwrap_or_default();
        let mut label = terms.label(&asset);
        // Four digits of a policy can be forged, and somebody may pay for what is printed here.
        if terms.ticker.is_none() {
            label += &hex::encode(&asset.policy().0[FURTHER_POLICY_BYTES]);
        }
        Self {
            asset: Some(asset),
            label,
            decimals: terms.decimals,
        }
    }

    /// `ada`, a ticker or an asset id.
    pub(crate) fn named(name: &str, market: &Market) -> Result<Self, TokenNameError> {
        if name.eq_ignore_ascii_case("ada") {
            return Ok(Self::ada());
        }
        let asset = market.find(name)?;
        Ok(Self::of(asset, market))
    }

    /// Each asset in `bundle`. Ada comes first, even if there is none of it.
    pub(crate) fn all_in(bundle: &Bundle, market: &Market) -> Vec<(Self, Quantity)> {
        let mut holdings = vec![(Self::ada(), bundle.primary())];
        for (asset, quantity) in bundle.tokens() {
            holdings.push((Self::of(asset, market), quantity));
        }
        holdings
    }

    /// An `amount` of whole units, counted in the smallest unit. The result is below 2^63.
    pub(crate) fn quantity(&self, amount: Decimal) -> Result<u64, UnwritableAmount> {
        match amount.in_smallest_units(self.decimals) {
            Some(quantity) if i64::try_from(quantity).is_ok() => Ok(quantity),
            _ => Err(UnwritableAmount {
                amount,
                label: self.label.clone(),
                decimals: self.decimals,
            }),
        }
    }

    /// `bundle`, with `quantity` of this asset in place of what it had.
    pub(crate) fn put(&self, bundle: Bundle, quantity: Quantity) -> Bundle {
        match self.asset {
            Some(asset) => bundle.with(asset, quantity),
            None => bundle.with_primary(quantity),
        }
    }

    /// `quantity` in whole units, with the label.
    pub(crate) fn show(&self, quantity: Quantity) -> String {
        format!("{} {}", with_decimals(quantity, self.decimals), self.label)
    }

    /// The assets that `bundle` has, in words.
    pub(crate) fn show_all(bundle: &Bundle, market: &Market) -> String {
        let shown: Vec<String> = Self::all_in(bundle, market)
            .into_iter()
            .filter(|(_, quantity)| *quantity != 0)
            .map(|(holding, quantity)| holding.show(quantity))
            .collect();
        if shown.is_empty() {
            "no asset".into()
        } else {
            shown.join(" and ")
        }
    }
}
