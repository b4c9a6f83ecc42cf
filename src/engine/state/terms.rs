//! The operator's terms for each token.
//!
//! Each of these beats the one before: what the chain suggests, the config, a poll, and an edit in
//! the console. But a price that is written in the config beats every poll.

use std::collections::BTreeMap;

use super::decimals::FirstDecimals;
use crate::asset::{AssetId, hint_if_meant_as_ada};
use crate::engine::{HeldPrice, Settings, Tuning};
use crate::feed::{ListedToken, PolledRate, TermsError};
use crate::market::{Market, RateAge, TokenOverride, TokenTerms};
use crate::text::clean;

/// The latest poll of each token, by the token's name in the config.
pub(super) type Polls = BTreeMap<String, TokenOverride>;

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    /// What the chain suggests.
    listed: Market,
    first_decimals: FirstDecimals,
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
            self.first_decimals.note(token.asset, token.decimals);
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

    pub(super) fn decimals_to_remember(&self, settings: &Settings) -> BTreeMap<AssetId, u8> {
        let configured = &settings.rates.tokens;
        self.first_decimals.of_priced(&self.listed, configured)
    }

    pub(super) fn recall_decimals(&mut self, earlier: &BTreeMap<AssetId, u8>) {
        self.first_decimals.recall(earlier);
    }

    /// The market, and a note for each stale or held rate and each setting that could not be used.
    pub(super) fn effective(&self, settings: &Settings, now_ms: u64) -> (Market, Vec<String>) {
        let mut overrides = settings.rates.tokens.clone();
        for poll in self.polled_once.values().chain(self.polled.values()) {
            if !self.is_priced_by_config(poll, settings) {
                overrides.push(poll.clone());
            }
        }
        overrides.extend_from_slice(&settings.tuning.tokens);

        let (mut market, complaints) = self.listed.overridden(&overrides);
        self.first_decimals
            .hold_changed(&mut market, &self.listed, &overrides);
        let max_age_ms = settings.rates.max_age.map(|age| age.as_millis() as u64);
        let market = market.at(now_ms, max_age_ms);

        let mut notes = Vec::from_iter(note_on_stale_rates(&market));
        notes.extend(HeldPrice::all_in(&market).iter().map(ToString::to_string));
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
            age_ms: None,
            held: None,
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

    #[test]
    fn a_rate_that_was_old_when_it_came_is_stale_sooner() {
        let mut terms = only_listed();
        let [poll] = poll_of_a(4);
        terms.take_poll(&[poll.aged(900)], 0).unwrap();
        assert_eq!(worth(&terms, &Settings::default(), 100), 250_000);
        assert_eq!(worth(&terms, &Settings::default(), 101), 0);
    }

    #[test]
    fn a_held_poll_stops_buying_until_the_operator_types_a_price() {
        let mut terms = polled_at(0);
        let [mut poll] = poll_of_a(4);
        poll.held = Some("it jumped".into());
        terms.take_poll(&[poll], 0).unwrap();

        let mut settings = Settings::default();
        assert_eq!(worth(&terms, &settings, 0), 0);
        assert_eq!(
            terms.effective(&settings, 0).1,
            ["A is not bought: it jumped"]
        );

        settings.tuning.tokens = with_price_of_three("A").rates.tokens;
        assert_eq!(worth(&terms, &settings, 0), 3_000_000);
        assert_eq!(terms.effective(&settings, 0).1, [""; 0]);
    }

    fn list_a(terms: &mut Terms, decimals: u8) {
        let listed = TokenTerms {
            ticker: Some("A".into()),
            ..TokenTerms::new(Rate::Price(2.into()), decimals)
        };
        terms
            .list(&[ListedToken::new(token("A"), &listed)], 0, None)
            .unwrap();
    }

    fn with_section(keys: &str) -> Settings {
        let config = crate::config::Config::parse(&format!("[tokens.A]\n{keys}")).unwrap();
        Settings::of_config(&config)
    }

    #[test]
    fn the_margin_and_the_ceiling_hold_for_a_price_from_anywhere() {
        let mut terms = Terms::default();
        list_a(&mut terms, 6);
        assert_eq!(worth(&terms, &with_section("margin = '10%'"), 0), 1_800_000);
        assert_eq!(
            worth(&terms, &with_section("margin = 0.1\nprice = 3"), 0),
            2_700_000
        );
        assert_eq!(worth(&terms, &with_section("max_price = 2"), 0), 2_000_000);
        assert_eq!(worth(&terms, &with_section("max_price = 1.9"), 0), 0);

        terms.take_poll(&poll_of_a(4), 0).unwrap();
        assert_eq!(worth(&terms, &with_section("margin = '10%'"), 0), 225_000);
    }

    #[test]
    fn new_decimals_hold_the_operators_price_until_the_operator_gives_them() {
        let mut terms = Terms::default();
        list_a(&mut terms, 6);
        let priced = with_section("price = 3");
        let remembered = terms.decimals_to_remember(&priced);
        terms.forget_listed();
        list_a(&mut terms, 3);

        assert_eq!(worth(&terms, &priced, 0), 0);
        let (_, notes) = terms.effective(&priced, 0);
        assert!(notes[0].contains("changed its decimals from 6 to 3"));
        assert_eq!(
            worth(&terms, &with_section("price = 3\ndecimals = 6"), 0),
            3_000_000
        );
        assert_eq!(
            worth(&terms, &with_section("depth = 'none'"), 0),
            2_000_000_000
        );

        let mut restarted = Terms::default();
        list_a(&mut restarted, 3);
        restarted.recall_decimals(&remembered);
        assert_eq!(worth(&restarted, &priced, 0), 0);
    }
}
