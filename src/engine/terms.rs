//! The operator's terms for each token: the source's, then the config's, then polled rates, then edits.

use std::collections::BTreeMap;

use super::Settings;
use crate::asset::hint_if_meant_as_ada;
use crate::feed::{ListedToken, PolledRate};
use crate::market::{MOST_DECIMALS, Market, Rate, RateAge, TokenOverride, TokenTerms};

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    pub listed: Market,
    polled: BTreeMap<String, TokenOverride>,
}

impl Terms {
    pub(super) fn list(&mut self, tokens: &[ListedToken], now_ms: u64) -> Result<(), String> {
        for token in tokens {
            let age = RateAge {
                given_at_ms: Some(now_ms),
                ..RateAge::default()
            };
            self.listed.set(
                token.asset,
                TokenTerms {
                    age,
                    ..token.terms()?
                },
            );
        }
        Ok(())
    }

    /// Without a time, the rates never grow stale.
    pub(super) fn take_polled(
        &mut self,
        rates: &[PolledRate],
        now_ms: Option<u64>,
    ) -> Result<(), String> {
        for polled in rates {
            if polled
                .decimals
                .is_some_and(|decimals| decimals > MOST_DECIMALS)
            {
                return Err(format!("a token has at most {MOST_DECIMALS} decimals"));
            }
            let change = TokenOverride {
                name: polled.token.clone(),
                asset: polled.asset,
                decimals: polled.decimals,
                rate: Rate::from_either(polled.price, polled.per_ada)?,
                given_at_ms: now_ms,
                max_age_ms: Some(polled.max_age_ms),
                ..TokenOverride::default()
            };
            self.polled.insert(polled.token.clone(), change);
        }
        Ok(())
    }

    pub(super) fn forget_polled(&mut self, name: &str) {
        self.polled.remove(name);
    }

    /// The market, and a complaint for each setting that could not be used.
    pub(super) fn effective(&self, settings: &Settings, now_ms: u64) -> (Market, Vec<String>) {
        let configured = &settings.rates.tokens;
        let is_fixed = |name: &str| {
            configured
                .iter()
                .any(|token| token.name == name && token.rate.is_some())
        };
        let polled = self
            .polled
            .values()
            .filter(|polled| !is_fixed(&polled.name));
        let overrides: Vec<TokenOverride> = configured
            .iter()
            .chain(polled)
            .chain(&settings.tuning.tokens)
            .cloned()
            .collect();
        let (market, mut complaints) = self.listed.overridden(&overrides);
        let depths: BTreeMap<&str, Option<u64>> = settings
            .tuning
            .tokens
            .iter()
            .filter_map(|token| Some((&*token.name, token.depth?)))
            .collect();
        complaints.extend(depths.into_iter().filter_map(|(name, depth)| {
            hint_if_meant_as_ada(
                &format!("the depth of {}", crate::text::clean(name, 16)),
                depth?,
            )
        }));
        let market = market.at(
            now_ms,
            settings.rates.max_age.map(|age| age.as_millis() as u64),
        );
        let stale = market.tokens().filter(|(_, terms)| terms.age.is_stale());
        let stale: Vec<String> = stale.map(|(asset, terms)| terms.label(asset)).collect();
        if !stale.is_empty() {
            complaints.insert(
                0,
                format!("stale rate, so not bought: {}", stale.join(", ")),
            );
        }
        complaints.dedup();
        (market, complaints)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::testing::{market, token};

    fn polled_at(now_ms: u64) -> Terms {
        let mut terms = Terms {
            listed: market(None),
            ..Terms::default()
        };
        let rate = PolledRate {
            token: "A".into(),
            asset: None,
            decimals: None,
            price: None,
            per_ada: Some(4.into()),
            max_age_ms: 1000,
        };
        terms.take_polled(&[rate], Some(now_ms)).unwrap();
        terms
    }

    fn worth(terms: &Terms, settings: &Settings, now_ms: u64) -> u64 {
        terms
            .effective(settings, now_ms)
            .0
            .terms(&token("A"))
            .unwrap()
            .worth(1_000_000)
    }

    #[test]
    fn a_polled_rate_holds_until_it_is_stale_and_then_the_token_is_not_bought() {
        let (terms, settings) = (polled_at(5000), Settings::default());
        assert_eq!(
            (
                worth(&terms, &settings, 6000),
                worth(&terms, &settings, 6001)
            ),
            (250_000, 0)
        );
        assert_eq!(
            terms.effective(&settings, 6001).1,
            ["stale rate, so not bought: A"]
        );
    }

    #[test]
    fn a_fixed_rate_beats_a_polled_one_and_never_grows_stale() {
        let mut settings = Settings::default();
        settings.rates.max_age = Some(Duration::ZERO);
        settings.rates.tokens.push(TokenOverride {
            name: "A".into(),
            rate: Some(Rate::Price(3.into())),
            ..TokenOverride::default()
        });
        assert_eq!(worth(&polled_at(0), &settings, u64::MAX), 3_000_000);
    }

    #[test]
    fn a_token_that_awaits_its_first_poll_does_not_fall_back_on_the_source() {
        let mut settings = Settings::default();
        settings.rates.tokens.push(TokenOverride {
            name: "A".into(),
            is_polled: true,
            ..TokenOverride::default()
        });
        assert_eq!(
            worth(
                &Terms {
                    listed: market(None),
                    ..Terms::default()
                },
                &settings,
                0
            ),
            0
        );
    }
}
