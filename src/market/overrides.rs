//! The operator's own word on a token, which beats the source's.

use super::{Market, Rate, TokenTerms};
use crate::asset::{AssetId, Decimal};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TokenOverride {
    /// A ticker or an asset id. Beside `asset` it is the label.
    pub name: String,
    pub asset: Option<AssetId>,
    pub decimals: Option<u8>,
    pub rate: Option<Rate>,
    /// `Some(None)` makes the token flat.
    pub depth: Option<Option<u64>>,
    pub enabled: Option<bool>,
    pub sell: Option<Decimal>,
    /// The source's rate does not count, even before the first poll.
    pub is_polled: bool,
    /// When `rate` was polled.
    pub given_at_ms: Option<u64>,
    pub max_age_ms: Option<u64>,
}

impl TokenOverride {
    pub(crate) fn is_about(&self, other: &Self) -> bool {
        self.asset == other.asset && self.name == other.name
    }

    /// The one in `list` that is about the same token. An empty one is added if there is none.
    pub(crate) fn entry_in<'a>(&self, list: &'a mut Vec<Self>) -> &'a mut Self {
        let at = list
            .iter()
            .position(|known| known.is_about(self))
            .unwrap_or_else(|| {
                list.push(Self {
                    name: self.name.clone(),
                    asset: self.asset,
                    ..Self::default()
                });
                list.len() - 1
            });
        &mut list[at]
    }

    pub(crate) fn apply_to(&self, terms: &mut TokenTerms) {
        if self.asset.is_some() && self.name.parse::<AssetId>().is_err() {
            terms.ticker = Some(crate::text::clean(&self.name, 16));
        }
        terms.decimals = self.decimals.unwrap_or(terms.decimals);
        if self.rate.is_some() || self.is_polled {
            (terms.rate, terms.age.given_at_ms) = (self.rate, self.given_at_ms);
        }
        terms.age.limit_ms = self.max_age_ms.or(terms.age.limit_ms);
        terms.depth = self.depth.unwrap_or(terms.depth);
        terms.sell = self.sell.or(terms.sell);
        terms.switched_off = self.enabled.map_or(terms.switched_off, |enabled| !enabled);
    }
}

impl Market {
    /// This market with the overrides applied, and a complaint for each that could not be.
    pub(crate) fn overridden(&self, overrides: &[TokenOverride]) -> (Self, Vec<String>) {
        let mut market = self.clone();
        let mut complaints = Vec::new();
        for change in overrides {
            let asset = match change.asset.map_or_else(|| self.find(&change.name), Ok) {
                Ok(asset) => asset,
                Err(complaint) => {
                    complaints.push(format!("a token's settings are not used: {complaint}"));
                    continue;
                }
            };
            let known = market.terms(&asset).cloned();
            // Guessing the decimals could overvalue the token a millionfold.
            if known.is_none()
                && (change.rate.is_some() || change.is_polled)
                && change.decimals.is_none()
            {
                complaints.push(format!(
                    "the rate of {} is not used: give its `decimals`",
                    asset.label()
                ));
                continue;
            }
            let mut terms = known.unwrap_or_default();
            change.apply_to(&mut terms);
            market.set(asset, terms);
        }
        (market, complaints)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::PolicyId;

    fn asset(policy: &str) -> AssetId {
        AssetId::new(PolicyId::of(policy.as_bytes()), b"USD").unwrap()
    }

    fn listing(policies: &[&str]) -> Market {
        let mut market = Market::default();
        for policy in policies {
            let terms = TokenTerms::new(Rate::Price(Decimal::ONE), 6);
            market.set(
                asset(policy),
                TokenTerms {
                    ticker: Some("USD".into()),
                    ..terms
                },
            );
        }
        market
    }

    fn doubled(name: &str) -> TokenOverride {
        TokenOverride {
            name: name.into(),
            rate: Some(Rate::Price(2.into())),
            ..TokenOverride::default()
        }
    }

    #[test]
    fn an_override_changes_only_what_it_names() {
        let (market, complaints) = listing(&["a"]).overridden(&[doubled("usd")]);
        assert_eq!(
            market.terms(&asset("a")).unwrap().worth(1_000_000),
            2_000_000
        );
        assert_eq!(complaints, Vec::<String>::new());
    }

    #[test]
    fn a_ticker_that_two_policies_share_changes_neither() {
        let source = listing(&["a", "b"]);
        let (market, complaints) = source.overridden(&[doubled("USD")]);
        assert_eq!(market, source);
        assert!(complaints[0].contains("give the asset id"));
    }

    #[test]
    fn an_unlisted_token_needs_its_decimals() {
        let (market, complaints) =
            Market::default().overridden(&[doubled(&asset("a").to_string())]);
        assert_eq!(market, Market::default());
        assert!(complaints[0].contains("decimals"));
    }
}
