//! The operator's terms for each token.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{HoldingRules, Position, Quotation, Rate, RateAge, Share};
use crate::asset::{AssetId, Decimal};
use crate::text::clean;

/// How much of a ticker is kept.
pub(super) const TICKER_CHARS: usize = 16;

/// What is known about one token.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TokenTerms {
    /// A label only: two policies can share one.
    pub ticker: Option<String>,
    /// A whole token is 10 to this power of the smallest unit.
    pub decimals: u8,
    /// Without a rate the token is worth nothing.
    pub rate: Option<Rate>,
    /// The lovelace that its market absorbs; without a depth the token does not diminish.
    pub depth: Option<u64>,
    /// A token that is switched off is worth nothing.
    pub switched_off: bool,
    pub(crate) age: RateAge,
    /// The part of the price that the operator does not pay.
    pub(crate) margin: Option<Share>,
    /// In ada for one whole token. A price above it is held.
    pub(crate) max_price: Option<Decimal>,
    /// Why its price is not believed. It has no rate then.
    pub(crate) held: Option<Arc<str>>,
    /// The most whole tokens to give, in one block, to swaps that owe them.
    pub(crate) sell: Option<Decimal>,
    pub(crate) holding: HoldingRules,
    pub(crate) position: Position,
    /// What `rate` and `depth` were, if the operator's position has moved them.
    pub(crate) unmoved: Option<Quotation>,
}

impl TokenTerms {
    /// Terms with this rate and no depth.
    pub fn new(rate: Rate, decimals: u8) -> Self {
        Self {
            rate: Some(rate),
            decimals,
            ..Self::default()
        }
    }

    /// The rate at which the token is bought now, if it is.
    pub(crate) fn buying_rate(&self) -> Option<Rate> {
        if self.switched_off || self.age.is_stale() {
            return None;
        }
        self.net_rate()
    }

    /// The rate less the margin, however old it is.
    pub(crate) fn net_rate(&self) -> Option<Rate> {
        let rate = self.rate?;
        Some(self.margin.map_or(rate, |margin| rate.less(margin)))
    }

    pub(super) fn hold_price(&mut self, why: &str) {
        self.rate = None;
        self.held = Some(why.into());
    }

    /// Safe to print.
    pub(crate) fn label(&self, asset: &AssetId) -> String {
        match &self.ticker {
            Some(ticker) => clean(ticker, TICKER_CHARS),
            None => asset.label(),
        }
    }

    /// What giving `quantity` away costs, rounded up; `None` if the token is not sold now.
    ///
    /// It is at the market's own rate, without the margin. At the moved one, a stranger could sell
    /// the operator a token until it is cheap, and then take it back for less than it was bought
    /// for.
    pub(crate) fn cost(&self, quantity: u64) -> Option<u64> {
        if self.buying_rate().is_none() || self.for_sale() == 0 {
            return None;
        }
        let rate = self.quotation().rate?;

        let worth = rate.worth(quantity, self.decimals);
        let was_rounded_down = rate.quantity_worth(worth, self.decimals)? < quantity;
        Some(worth.saturating_add(was_rounded_down.into()))
    }

    /// `sell` in smallest units, rounded down.
    pub(crate) fn for_sale(&self) -> u64 {
        self.sell.map_or(0, |sell| self.in_units(sell))
    }

    /// Whole tokens in smallest units, rounded down.
    pub(super) fn in_units(&self, tokens: Decimal) -> u64 {
        let units_per_token = 10u128.saturating_pow(self.decimals.into());
        let units = tokens.numerator().saturating_mul(units_per_token) / tokens.denominator();
        u64::try_from(units).unwrap_or(u64::MAX)
    }

    /// The face worth in lovelace of `quantity` smallest units.
    pub fn worth(&self, quantity: u64) -> u64 {
        self.buying_rate()
            .map_or(0, |rate| rate.worth(quantity, self.decimals))
    }
}

/// The terms of every token that the operator knows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Market {
    pub(super) tokens: BTreeMap<AssetId, TokenTerms>,
}

impl Market {
    /// Sets a token's terms.
    pub fn set(&mut self, asset: AssetId, terms: TokenTerms) {
        self.tokens.insert(asset, terms);
    }

    /// A token's terms.
    pub fn terms(&self, asset: &AssetId) -> Option<&TokenTerms> {
        self.tokens.get(asset)
    }

    /// Every listed token.
    pub fn tokens(&self) -> impl Iterator<Item = (&AssetId, &TokenTerms)> {
        self.tokens.iter()
    }

    /// Takes a token's rate away, and keeps why.
    pub(crate) fn hold_price(&mut self, asset: &AssetId, why: &str) {
        if let Some(terms) = self.tokens.get_mut(asset) {
            terms.hold_price(why);
        }
    }

    /// Moves a token's market as selling `quantity` there would, and says whether it moved.
    ///
    /// What is left of a curve of depth D after a face worth W is a curve again: with
    /// s = D / (D + W), its depth is s·D and its price s² of the old one.
    pub(crate) fn absorb(&mut self, asset: &AssetId, quantity: u64) -> bool {
        let Some(terms) = self.tokens.get_mut(asset) else {
            return false;
        };
        let Some(depth) = terms.depth else {
            return false;
        };
        let worth = terms.worth(quantity);
        if worth == 0 {
            return false;
        }

        terms.unmoved = Some(terms.quotation());
        let depth_and_worth = u128::from(depth) + u128::from(worth);
        terms.rate = terms
            .rate
            .map(|rate| rate.times_square_of(depth, depth_and_worth));
        terms.depth = Some((u128::from(depth).pow(2) / depth_and_worth) as u64);
        true
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::select::diminished;
    use crate::testing::token;

    #[test]
    fn a_margin_lowers_what_is_paid_and_not_what_is_asked() {
        let terms = TokenTerms {
            margin: "10%".parse().ok(),
            sell: Some(5.into()),
            ..TokenTerms::new(Rate::Price(2.into()), 0)
        };
        assert_eq!(terms.worth(1), 1_800_000);
        assert_eq!(terms.cost(1), Some(2_000_000));
    }

    proptest! {
        #[test]
        fn selling_in_two_steps_fetches_what_selling_at_once_does(
            first in 0..1u64 << 36,
            second in 0..1u64 << 36,
            depth in 1..1u64 << 40,
            per_ada in 1..1000u64,
        ) {
            let terms = TokenTerms {
                depth: Some(depth),
                ..TokenTerms::new(Rate::PerAda(per_ada.into()), 6)
            };
            let mut market = Market::default();
            market.set(token("A"), terms);
            let fetched = |market: &Market, quantity| {
                let terms = market.terms(&token("A")).unwrap();
                diminished(terms.worth(quantity).into(), terms.depth)
            };

            let at_once = fetched(&market, first + second);
            let first_step = fetched(&market, first);
            market.absorb(&token("A"), first);
            let in_steps = first_step + fetched(&market, second);

            prop_assert!(in_steps <= at_once + 3, "{in_steps} {at_once}");
            prop_assert!(at_once <= in_steps + 3 + at_once / 10_000_000, "{in_steps} {at_once}");
        }
    }
}
