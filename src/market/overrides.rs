//! The operator's own word on a token, which beats the source's.

use std::sync::Arc;

use super::terms::TICKER_CHARS;
use super::{Market, Rate, Share, TokenNameError, TokenTerms};
use crate::asset::{AssetId, Decimal};
use crate::text::clean;

/// A change to one token's terms. What it leaves `None` stays as it was.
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
    /// `Some(None)` says that the token's market never refills.
    pub refill_ms: Option<Option<u64>>,
    pub stock: Option<Decimal>,
    pub max_held: Option<Decimal>,
    /// The source's rate does not count, even before the first poll.
    pub is_polled: bool,
    /// When `rate` was polled.
    pub given_at_ms: Option<u64>,
    /// How old it was by then.
    pub age_ms: u64,
    pub max_age_ms: Option<u64>,
    pub margin: Option<Share>,
    pub max_price: Option<Decimal>,
    /// Why a poll gives no rate.
    pub held: Option<Arc<str>>,
}

/// Why an override is not used.
#[derive(Debug, thiserror::Error)]
enum OverrideError {
    #[error("a token's settings are not used: {0}")]
    UnknownToken(TokenNameError),
    #[error(
        "{ticker} is not bought: more than one token has that ticker, so its price is in doubt. \
         Naming the token by its policy id settles it: give the asset id (among them are {} and \
         {})",
        namesakes[0],
        namesakes[1]
    )]
    SharedTicker {
        ticker: String,
        namesakes: Vec<AssetId>,
    },
    #[error("the rate of {} is not used: give its `decimals`", .0.label())]
    NoDecimals(AssetId),
}

impl From<TokenNameError> for OverrideError {
    fn from(error: TokenNameError) -> Self {
        match error {
            TokenNameError::Ambiguous { name, namesakes } => Self::SharedTicker {
                ticker: name,
                namesakes,
            },
            other => Self::UnknownToken(other),
        }
    }
}

impl TokenOverride {
    pub(crate) fn is_about(&self, other: &Self) -> bool {
        self.asset == other.asset && self.name == other.name
    }

    /// The one in `list` that is about the same token. An empty one is added if there is none.
    pub(crate) fn entry_in<'a>(&self, list: &'a mut Vec<Self>) -> &'a mut Self {
        if let Some(index) = list.iter().position(|known| known.is_about(self)) {
            return &mut list[index];
        }

        list.push_mut(Self {
            name: self.name.clone(),
            asset: self.asset,
            ..Self::default()
        })
    }

    pub(crate) fn apply_to(&self, terms: &mut TokenTerms) {
        let name_is_label = self.asset.is_some() && self.name.parse::<AssetId>().is_err();
        if name_is_label {
            terms.ticker = Some(clean(&self.name, TICKER_CHARS));
        }

        if self.replaces_rate() {
            terms.rate = self.rate;
            terms.age.given_at_ms = self.given_at_ms;
            terms.age.prior_ms = self.age_ms;
            terms.held.clone_from(&self.held);
        }
        if let Some(enabled) = self.enabled {
            terms.switched_off = !enabled;
        }

        terms.decimals = self.decimals.unwrap_or(terms.decimals);
        terms.age.limit_ms = self.max_age_ms.or(terms.age.limit_ms);
        terms.margin = self.margin.or(terms.margin);
        terms.max_price = self.max_price.or(terms.max_price);
        terms.depth = self.depth.unwrap_or(terms.depth);
        terms.sell = self.sell.or(terms.sell);

        let holding = &mut terms.holding;
        holding.refill_ms = self.refill_ms.unwrap_or(holding.refill_ms);
        holding.stock = self.stock.or(holding.stock);
        holding.max_held = self.max_held.or(holding.max_held);
    }

    /// Whether it gives a number of ada for a whole token, or has one polled.
    pub(crate) fn sets_a_price(&self) -> bool {
        self.replaces_rate() || self.max_price.is_some()
    }

    fn replaces_rate(&self) -> bool {
        self.rate.is_some() || self.is_polled
    }

    pub(crate) fn token_in(&self, listed: &Market) -> Result<AssetId, TokenNameError> {
        match self.asset {
            Some(asset) => Ok(asset),
            None => listed.find(&self.name),
        }
    }
}

impl Market {
    /// This market with the overrides applied in order, and a note for each that could not be.
    pub(crate) fn overridden(&self, overrides: &[TokenOverride]) -> (Self, Vec<String>) {
        let mut market = self.clone();

        // This comes first, so that a rate given by asset id holds wherever it stands in the list.
        for change in overrides {
            if let Err(TokenNameError::Ambiguous { namesakes, .. }) = change.token_in(self) {
                market.stop_buying(&namesakes, change);
            }
        }

        let mut notes = Vec::new();
        for change in overrides {
            let Err(error) = market.apply(change, self) else {
                continue;
            };
            // A polled token has two overrides, its section and its last poll.
            let note = error.to_string();
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        market.hold_prices_above_ceilings();
        (market, notes)
    }

    /// `change` is meant for one of the namesakes, and nobody can tell which. If the source's
    /// rates held, a stranger could void the operator's word by minting a namesake.
    fn stop_buying(&mut self, namesakes: &[AssetId], change: &TokenOverride) {
        for asset in namesakes {
            let Some(terms) = self.tokens.get_mut(asset) else {
                continue;
            };
            terms.rate = None;
            terms.age.given_at_ms = None;
            if change.enabled == Some(false) {
                terms.switched_off = true;
            }
            // A rate that is given by asset id must not void the limits.
            terms.margin = change.margin.or(terms.margin);
            terms.max_price = change.max_price.or(terms.max_price);
            terms.holding.max_held = change.max_held.or(terms.holding.max_held);
        }
    }

    /// Tickers are looked up in `listed`, so that no override changes what another one means.
    fn apply(&mut self, change: &TokenOverride, listed: &Self) -> Result<(), OverrideError> {
        let asset = change.token_in(listed)?;

        // Guessing the decimals could overvalue the token a millionfold.
        let has_decimals = self.tokens.contains_key(&asset) || change.decimals.is_some();
        if change.replaces_rate() && !has_decimals {
            return Err(OverrideError::NoDecimals(asset));
        }

        change.apply_to(self.tokens.entry(asset).or_default());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::PolicyId;

    fn asset(policy: &str) -> AssetId {
        AssetId::new(PolicyId::of(policy.as_bytes()), b"USD").unwrap()
    }

    /// A source's list, in which each policy has a token `USD` at one ada.
    fn listed(policies: &[&str]) -> Market {
        let mut market = Market::default();
        for policy in policies {
            let terms = TokenTerms {
                ticker: Some("USD".into()),
                ..TokenTerms::new(Rate::Price(Decimal::ONE), 6)
            };
            market.set(asset(policy), terms);
        }
        market
    }

    fn named(name: &str) -> TokenOverride {
        TokenOverride {
            name: name.into(),
            ..TokenOverride::default()
        }
    }

    fn doubled(name: &str) -> TokenOverride {
        TokenOverride {
            rate: Some(Rate::Price(2.into())),
            ..named(name)
        }
    }

    fn worth_of_one(market: &Market, policy: &str) -> u64 {
        market.terms(&asset(policy)).unwrap().worth(1_000_000)
    }

    #[test]
    fn an_override_changes_only_what_it_names() {
        let (market, notes) = listed(&["a"]).overridden(&[doubled("usd")]);
        assert_eq!(worth_of_one(&market, "a"), 2_000_000);
        assert_eq!(notes, Vec::<String>::new());
    }

    #[test]
    fn no_token_is_bought_whose_shared_ticker_the_operator_names() {
        let polled = TokenOverride {
            is_polled: true,
            ..named("USD")
        };
        let shallow = TokenOverride {
            depth: Some(Some(5)),
            ..named("USD")
        };

        for change in [doubled("USD"), polled, shallow] {
            let (market, notes) = listed(&["a", "b", "c"]).overridden(&[change.clone(), change]);
            for policy in ["a", "b", "c"] {
                assert_eq!(worth_of_one(&market, policy), 0);
            }

            assert_eq!(notes.len(), 1);
            assert!(notes[0].starts_with("USD is not bought: more than one token has that ticker"));
            assert!(notes[0].contains("by its policy id settles it"));
            assert!(notes[0].contains("give the asset id"));
        }
    }

    #[test]
    fn a_rate_given_by_asset_id_settles_a_shared_ticker() {
        let source = listed(&["a", "b"]);
        let by_id = doubled(&asset("a").to_string());

        let (market, notes) = source.overridden(std::slice::from_ref(&by_id));
        assert_eq!(worth_of_one(&market, "a"), 2_000_000);
        assert_eq!(notes, Vec::<String>::new());

        let ticker_last = [by_id.clone(), doubled("USD")];
        let ticker_first = [doubled("USD"), by_id];
        for overrides in [ticker_last, ticker_first] {
            let (market, _) = source.overridden(&overrides);
            assert_eq!(worth_of_one(&market, "a"), 2_000_000);
            assert_eq!(worth_of_one(&market, "b"), 0);
        }
    }

    #[test]
    fn a_namesake_does_not_switch_a_token_back_on() {
        let off = TokenOverride {
            enabled: Some(false),
            ..named("USD")
        };
        let by_id = doubled(&asset("a").to_string());

        let (market, _) = listed(&["a", "b"]).overridden(&[off, by_id]);
        assert_eq!(worth_of_one(&market, "a"), 0);
    }

    #[test]
    fn an_unlisted_token_needs_its_decimals() {
        let by_id = doubled(&asset("a").to_string());
        let (market, notes) = Market::default().overridden(&[by_id]);
        assert_eq!(market, Market::default());
        assert!(notes[0].contains("decimals"));
    }
}
