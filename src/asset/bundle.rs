//! Token bundles, whose quantities may be negative.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::AssetId;
use super::serde_text::Text;

/// An amount of one asset in its smallest unit. A negative amount is a liability.
pub type Quantity = i128;

/// How many tokens a bundle names when it is displayed.
const TOKENS_SHOWN: usize = 4;

/// A sum that does not fit a [`Quantity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an amount is too large")]
pub struct Overflow;

/// Primary currency and custom tokens. Absent tokens have quantity zero.
///
/// ```
/// use babeltop::asset::{AssetId, Bundle, PolicyId};
///
/// let token = AssetId::new(PolicyId::of(b"policy"), b"T").unwrap();
/// let offer = Bundle::of_primary(-5).with(token, 10);
/// assert!(offer.has_liability());
/// assert!(!offer.checked_add(&Bundle::of_primary(5)).unwrap().has_liability());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredBundle", into = "StoredBundle")]
pub struct Bundle {
    primary: Quantity,
    /// Sorted by asset, without zeros.
    tokens: Vec<(AssetId, Quantity)>,
}

impl Bundle {
    /// Primary currency alone.
    pub fn of_primary(primary: Quantity) -> Self {
        Self {
            primary,
            tokens: Vec::new(),
        }
    }

    /// This bundle with the quantity of `asset` set.
    #[must_use]
    pub fn with(mut self, asset: AssetId, quantity: Quantity) -> Self {
        match self.position(&asset) {
            Ok(index) if quantity == 0 => {
                self.tokens.remove(index);
            }
            Ok(index) => self.tokens[index] = (asset, quantity),
            Err(_) if quantity == 0 => {}
            Err(index) => {
                // A pool holds many bundles of one token, so spare capacity would add up.
                self.tokens.reserve_exact(1);
                self.tokens.insert(index, (asset, quantity));
            }
        }
        self
    }

    /// This bundle with the quantity of primary currency set.
    #[must_use]
    pub fn with_primary(self, primary: Quantity) -> Self {
        Self { primary, ..self }
    }

    /// The quantity of primary currency.
    pub fn primary(&self) -> Quantity {
        self.primary
    }

    /// The quantity of one token.
    pub fn quantity(&self, asset: &AssetId) -> Quantity {
        match self.position(asset) {
            Ok(index) => self.tokens[index].1,
            Err(_) => 0,
        }
    }

    /// The tokens whose quantity is not zero, in the order of their ids.
    pub fn tokens(&self) -> impl ExactSizeIterator<Item = (AssetId, Quantity)> + '_ {
        self.tokens.iter().copied()
    }

    /// Whether every quantity is zero.
    pub fn is_zero(&self) -> bool {
        self.primary == 0 && self.tokens.is_empty()
    }

    /// Whether any quantity is negative.
    pub fn has_liability(&self) -> bool {
        self.primary < 0 || self.tokens.iter().any(|(_, quantity)| *quantity < 0)
    }

    /// The sum, asset by asset.
    pub fn checked_add(&self, other: &Self) -> Result<Self, Overflow> {
        Self::sum([self, other])
    }

    /// The difference, asset by asset.
    pub fn checked_sub(&self, other: &Self) -> Result<Self, Overflow> {
        self.checked_add(&other.checked_neg()?)
    }

    fn checked_neg(&self) -> Result<Self, Overflow> {
        let mut negated = self.clone();
        negated.primary = self.primary.checked_neg().ok_or(Overflow)?;
        for (_, quantity) in &mut negated.tokens {
            *quantity = quantity.checked_neg().ok_or(Overflow)?;
        }
        Ok(negated)
    }

    /// The sum of any number of bundles.
    pub fn sum<'a>(bundles: impl IntoIterator<Item = &'a Self>) -> Result<Self, Overflow> {
        let mut primary: Quantity = 0;
        let mut terms = Vec::new();
        for bundle in bundles {
            primary = primary.checked_add(bundle.primary).ok_or(Overflow)?;
            terms.extend_from_slice(&bundle.tokens);
        }
        terms.sort_by_key(|(asset, _)| *asset);

        let mut tokens = Vec::new();
        for same_asset in terms.chunk_by(|(a, _), (b, _)| a == b) {
            let (asset, _) = same_asset[0];
            let mut total: Quantity = 0;
            for (_, quantity) in same_asset {
                total = total.checked_add(*quantity).ok_or(Overflow)?;
            }
            if total != 0 {
                tokens.push((asset, total));
            }
        }
        Ok(Self { primary, tokens })
    }

    /// The paper's value⁺: the assets.
    pub(crate) fn assets(&self) -> Self {
        Self {
            primary: self.primary.max(0),
            tokens: self
                .tokens()
                .filter(|(_, quantity)| *quantity > 0)
                .collect(),
        }
    }

    /// The paper's value⁻: the liabilities.
    pub(crate) fn liabilities(&self) -> Self {
        Self {
            primary: self.primary.min(0),
            tokens: self
                .tokens()
                .filter(|(_, quantity)| *quantity < 0)
                .collect(),
        }
    }

    /// Where `asset` is among the tokens, or else where it would be inserted.
    fn position(&self, asset: &AssetId) -> Result<usize, usize> {
        self.tokens.binary_search_by(|(held, _)| held.cmp(asset))
    }
}

impl fmt::Display for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} lovelace", self.primary)?;
        for (asset, quantity) in self.tokens().take(TOKENS_SHOWN) {
            write!(f, ", {quantity} {}", asset.label())?;
        }
        if self.tokens.len() > TOKENS_SHOWN {
            write!(f, " and {} more tokens", self.tokens.len() - TOKENS_SHOWN)?;
        }
        Ok(())
    }
}

/// A bundle as JSON holds it, with its quantities as text.
#[derive(Serialize, Deserialize)]
struct StoredBundle {
    primary: Text<Quantity>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    tokens: BTreeMap<AssetId, Text<Quantity>>,
}

impl From<StoredBundle> for Bundle {
    fn from(stored: StoredBundle) -> Self {
        let tokens = stored
            .tokens
            .into_iter()
            .map(|(asset, Text(quantity))| (asset, quantity))
            .filter(|(_, quantity)| *quantity != 0)
            .collect();
        Self {
            primary: stored.primary.0,
            tokens,
        }
    }
}

impl From<Bundle> for StoredBundle {
    fn from(bundle: Bundle) -> Self {
        let tokens = bundle
            .tokens()
            .map(|(asset, quantity)| (asset, Text(quantity)))
            .collect();
        Self {
            primary: Text(bundle.primary),
            tokens,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::PolicyId;

    fn token(name: &str) -> AssetId {
        AssetId::new(PolicyId::default(), name.as_bytes()).unwrap()
    }

    #[test]
    fn a_liability_and_its_asset_cancel_to_nothing() {
        let bundle = Bundle::of_primary(-5).with(token("T"), 10);
        assert_eq!(bundle.checked_sub(&bundle), Ok(Bundle::default()));
        assert_eq!(
            bundle.assets().checked_add(&bundle.liabilities()),
            Ok(bundle)
        );
    }

    #[test]
    fn overflow_is_an_error_in_every_position() {
        let most = Bundle::default().with(token("T"), Quantity::MAX);
        assert_eq!(most.checked_add(&most), Err(Overflow));
        assert_eq!(
            Bundle::of_primary(Quantity::MAX).checked_add(&Bundle::of_primary(1)),
            Err(Overflow)
        );
        assert_eq!(
            Bundle::default().checked_sub(&Bundle::of_primary(Quantity::MIN)),
            Err(Overflow)
        );
    }

    #[test]
    fn json_keeps_every_digit() {
        let bundle = Bundle::of_primary(-9_007_199_254_740_993).with(token("T"), i64::MAX.into());
        let json = serde_json::to_string(&bundle).unwrap();
        assert_eq!(serde_json::from_str::<Bundle>(&json).unwrap(), bundle);
    }
}
