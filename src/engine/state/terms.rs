//! The operator's terms for each token.
//!
//! Each of these beats the one before: what the chain suggests, the config, a poll, and an edit in
//! the console. But a price that is written in the config beats every poll.

use std::collections::BTreeMap;

use crate::asset::hint_if_meant_as_ada;
use crate::engine::{Settings, Tuning};
use crate::feed::{ListedToken, PolledRate, TermsError};
use crate::market::{Market, RateAge, TokenOverride, TokenTerms};
use crate::text::clean;

/// The latest poll of each token, by the token's name in the config.
pub(super) type Polls = BTreeMap<String, TokenOverride>;

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    /// What the chain suggests.
    listed: Market,
    /// The polls among the events.
    polled: Polls,
    /// The polls of a run that asks only once. They never grow stale, and `polled` beats them.
    pub polled_once: Polls,
}

impl Terms {
    /// Takes all of `tokens` or none.
    pub(super) fn list(
        &mut self,
        tokens: &[ListedToken],
        now_ms: u64,
        refill_ms: Option<u64>,
    ) -> Result<(), TermsError> {
        let all_terms: Result<Vec<TokenTerms>, _> = tokens.iter().map(ListedToken::terms).collect();
        for (token, mut terms) in tokens.iter().zip(all_terms?) {
            terms.age = RateAge {
                given_at_ms: Some(now_ms),
                ..RateAge::default()
            };
            terms.holding.refill_ms = refill_ms;
            self.listed.set(token.asset, terms);
        }
        Ok(())
    }

    pub(super) fn forget_listed(&mut self) {
        self.listed = Market::default();
    }

    pub(super) fn take_poll(
        &mut self,
        rates: &[PolledRate],
        now_ms: u64,
    ) -> Result<(), TermsError> {
        self.polled.extend(polls_of(rates, Some(now_ms))?);
        Ok(())
    }

    pub(super) fn take_only_poll(&mut self, rates: &[PolledRate]) -> Result<(), TermsError> {
        self.polled_once.extend(polls_of(rates, None)?);
        Ok(())
    }

    pub(super) fn forget_polled(&mut self, name: &str) {
        self.polled.remove(name);
        self.polled_once.remove(name);
    }

    /// The market, and a note for each stale rate and each setting that could not be used.
    pub(super) fn effective(&self, settings: &Settings, now_ms: u64) -> (Market, Vec<String>) {
        let mut overrides = settings.rates.tokens.clone();
        for poll in self.polled_once.values().chain(self.polled.values()) {
            if !self.is_priced_by_config(poll, settings) {
                overrides.push(poll.clone());
            }
        }
        overrides.extend_from_slice(&settings.tuning.tokens);

        let (market, complaints) = self.listed.overridden(&overrides);
        let max_age_ms = settings.rates.max_age.map(|age| age.as_millis() as u64);
        let market = market.at(now_ms, max_age_ms);

        let mut notes = Vec::from_iter(note_on_stale_rates(&market));
        notes.extend(complaints);
        notes.extend(hints_on_edited_depths(&settings.tuning));
        notes.dedup();
        (market, notes)
    }

    pub(super) fn count_stale(&self, settings: &Settings, now_ms: u64) -> usize {
        let (market, _) = self.effective(settings, now_ms);
        stale_tokens(&market).len()
    }

    /// A recorded poll may know the token by another name than today's config does.
    fn is_priced_by_config(&self, poll: &TokenOverride, settings: &Settings) -> bool {
        let asset_of = |token: &TokenOverride| match token.asset {
            Some(asset) => Some(asset),
            None => self.listed.find(&token.name).ok(),
        };
        let polled_asset = asset_of(poll);
        let is_same_token = |token: &TokenOverride| {
            token.name == poll.name || (polled_asset.is_some() && asset_of(token) == polled_asset)
        };
        let configured = settings.rates.tokens.iter();
        configured
            .filter(|token| token.rate.is_some())
            .any(is_same_token)
    }
}

fn polls_of(rates: &[PolledRate], given_at_ms: Option<u64>) -> Result<Polls, TermsError> {
    let mut polls = Polls::new();
    for rate in rates {
        let poll = TokenOverride {
            given_at_ms,
            ..rate.as_override()?
        };
        polls.insert(rate.token.clone(), poll);
    }
    Ok(polls)
}

fn stale_tokens(market: &Market) -> Vec<String> {
    let stale = market.tokens().filter(|(_, terms)| terms.age.is_stale());
    stale.map(|(asset, terms)| terms.label(asset)).collect()
}

fn note_on_stale_rates(market: &Market) -> Option<String> {
    let stale = stale_tokens(market);
    if stale.is_empty() {
        return None;
    }
    Some(format!("stale rate, so not bought: {}", stale.join(", ")))
}

fn hints_on_edited_depths(tuning: &Tuning) -> impl Iterator<Item = String> {
    tuning.tokens.iter().filter_map(|edit| {
        let depth = edit.depth.flatten()?;
        hint_if_meant_as_ada(&format!("the depth of {}", clean(&edit.name, 16)), depth)
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::market::Rate;
    use crate::testing::{market, token};

    fn only_listed() -> Terms {
        Terms {
            listed: market(None),
            ..Terms::default()
        }
    }

    fn poll_of_a(per_ada: u64) -> [PolledRate; 1] {
        [PolledRate {
            token: "A".into(),
            asset: None,
            decimals: None,
            price: None,
            per_ada: Some(per_ada.into()),
            max_age_ms: 1000,
        }]
    }

    fn polled_at(now_ms: u64) -> Terms {
        let mut terms = only_listed();
        terms.take_poll(&poll_of_a(4), now_ms).unwrap();
        terms
    }

    fn with_price_of_three(name: &str) -> Settings {
        let mut settings = Settings::default();
        settings.rates.tokens.push(TokenOverride {
            name: name.into(),
            rate: Some(Rate::Price(3.into())),
            ..TokenOverride::default()
        });
        settings
    }

    fn worth(terms: &Terms, settings: &Settings, now_ms: u64) -> u64 {
        let (market, _) = terms.effective(settings, now_ms);
        market.terms(&token("A")).unwrap().worth(1_000_000)
    }

    #[test]
    fn a_polled_rate_holds_until_it_is_stale_and_then_the_token_is_not_bought() {
        let terms = polled_at(5000);
        let settings = Settings::default();
        assert_eq!(worth(&terms, &settings, 6000), 250_000);
        assert_eq!(worth(&terms, &settings, 6001), 0);

        let (_, notes) = terms.effective(&settings, 6001);
        assert_eq!(notes, ["stale rate, so not bought: A"]);
    }

    #[test]
    fn a_fixed_rate_beats_a_polled_one_and_never_grows_stale() {
        let mut settings = with_price_of_three("A");
        settings.rates.max_age = Some(Duration::ZERO);
        assert_eq!(worth(&polled_at(0), &settings, u64::MAX), 3_000_000);
    }

    #[test]
    fn a_fixed_rate_beats_a_poll_that_names_the_token_otherwise() {
        for name in ["a".into(), token("A").to_string()] {
            let settings = with_price_of_three(&name);
            assert_eq!(worth(&polled_at(0), &settings, 0), 3_000_000, "{name}");
        }
    }

    #[test]
    fn a_recorded_poll_beats_the_one_that_a_replay_makes() {
        let mut terms = polled_at(0);
        terms.take_only_poll(&poll_of_a(2)).unwrap();
        assert_eq!(worth(&terms, &Settings::default(), 0), 250_000);
    }

    #[test]
    fn a_token_that_awaits_its_first_poll_does_not_fall_back_on_the_source() {
        let mut settings = Settings::default();
        settings.rates.tokens.push(TokenOverride {
            name: "A".into(),
            is_polled: true,
            ..TokenOverride::default()
        });
        assert_eq!(worth(&only_listed(), &settings, 0), 0);
    }
}
