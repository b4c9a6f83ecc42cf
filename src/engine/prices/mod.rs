//! Turns what the feeds say into prices that are used or held.
//!
//! It has no clock and does no input or output. Its verdicts become `polled` events, so a recording
//! replays as it ran, whatever the config and the store hold by then.

mod held;
mod median;
mod memory;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use held::Doubt;
pub(crate) use held::HeldPrice;
use median::{FreshRate, median};
pub(crate) use memory::PriceMemory;

use crate::asset::Decimal;
use crate::books::UnixMs;
use crate::config::{PriceRules, RateSettings};
use crate::feed::{PolledRate, PolledToken, PriceRequest, RateFeed, Reading};
use crate::market::{AboveCeiling, quotient};
use crate::text::clean;

#[derive(Clone, Debug, Default)]
pub(crate) struct PriceJudge {
    pub memory: PriceMemory,
    /// One for each token and feed that has been asked.
    latest: Vec<Latest>,
    /// By the token's name in the config.
    doubts: BTreeMap<String, Doubt>,
    notes: BTreeMap<String, String>,
}

#[derive(Clone, Debug)]
struct Latest {
    request: PriceRequest,
    token: PolledToken,
    /// The last good one, and when it came.
    reading: Option<(Reading, UnixMs)>,
}

impl PriceJudge {
    /// Takes a reading or a failure for each of the feed's tokens, and gives the new verdicts.
    pub(crate) fn take(
        &mut self,
        feed: &RateFeed,
        readings: &[Option<Reading>],
        settings: &RateSettings,
        now: UnixMs,
    ) -> Vec<PolledRate> {
        for (token, reading) in feed.tokens.iter().zip(readings) {
            let latest = self.latest_of(&feed.request, token);
            if let Some(reading) = reading {
                latest.reading = Some((*reading, now));
            }
        }

        let mut rates = Vec::new();
        for (token, reading) in feed.tokens.iter().zip(readings) {
            // A failure says nothing new of a token's only feed.
            if reading.is_some() || settings.feeds_of(&token.name).nth(1).is_some() {
                rates.extend(self.judge(token, settings, now));
            }
        }
        rates
    }

    /// The verdicts on the latest readings, after the settings or the memory have been replaced.
    pub(crate) fn judge_again(&mut self, settings: &RateSettings, now: UnixMs) -> Vec<PolledRate> {
        self.latest
            .retain(|latest| settings.polls(&latest.request, &latest.token));
        self.doubts
            .retain(|name, _| settings.rules.contains_key(name));
        self.notes.clear();

        let mut rates = Vec::new();
        for name in settings.rules.keys() {
            if let Some(token) = settings.feeds_of(name).next() {
                rates.extend(self.judge(token, settings, now));
            }
        }
        rates
    }

    /// On the tokens that have too few feeds left, or one that is far from the others.
    pub(crate) fn notes(&self) -> impl Iterator<Item = &String> {
        self.notes.values()
    }

    fn latest_of(&mut self, request: &PriceRequest, token: &PolledToken) -> &mut Latest {
        let is_it = |latest: &Latest| latest.request == *request && latest.token == *token;
        match self.latest.iter().position(is_it) {
            Some(index) => &mut self.latest[index],
            None => self.latest.push_mut(Latest {
                request: request.clone(),
                token: token.clone(),
                reading: None,
            }),
        }
    }

    /// `None` while too few feeds have a fresh rate. The last verdict then stands until it is stale.
    fn judge(
        &mut self,
        token: &PolledToken,
        settings: &RateSettings,
        now: UnixMs,
    ) -> Option<PolledRate> {
        let name = &token.name;
        let rules = settings.rules.get(name)?;
        self.heed_operator(token, rules, now);
        self.notes.remove(name);

        let asked = || self.latest.iter().filter(|it| it.token.name == *name);
        let fresh: Vec<FreshRate> = asked().filter_map(|it| it.fresh_rate(now)).collect();
        let fresh_count = fresh.len();
        let Some(median) = median(fresh, rules) else {
            let feed_count = settings.feeds_of(name).count();
            if feed_count > 1 && asked().count() == feed_count {
                let note = note_on_too_few(name, fresh_count, feed_count, rules);
                self.notes.insert(name.clone(), note);
            }
            return None;
        };

        let verdict = median.and_then(|median| {
            if let Some(note) = median.note_on_outliers(name) {
                self.notes.insert(name.clone(), note);
            }
            self.memory.check(token, median.rate.price(), rules, now)?;
            let limiting = median.limiting;
            let rate = PolledRate::used(token, median.rate, limiting.max_age_ms);
            Ok(rate.aged(limiting.age_ms))
        });
        Some(match verdict {
            Ok(rate) => {
                self.doubts.remove(name);
                rate
            }
            Err(doubt) => self.hold(token, doubt, rules),
        })
    }

    /// An `accept_price` counts once, or one that is left in the config would let a later jump by.
    fn heed_operator(&mut self, token: &PolledToken, rules: &PriceRules, now: UnixMs) {
        let guarded = self.memory.guarded(token);
        if let Some(price) = rules.accept_price
            && guarded.accept_price != Some(price)
        {
            guarded.guard.start_from(price, now);
            self.doubts.remove(&token.name);
        }
        guarded.accept_price = rules.accept_price;
    }

    fn hold(&mut self, token: &PolledToken, doubt: Doubt, rules: &PriceRules) -> PolledRate {
        let doubt = match self.doubts.remove(&token.name) {
            Some(earlier) if doubt.repeats(&earlier, rules) => earlier,
            _ => doubt,
        };
        let held = PolledRate::held(token, doubt.to_string());
        self.doubts.insert(token.name.clone(), doubt);
        held
    }
}

impl PriceMemory {
    fn check(
        &mut self,
        token: &PolledToken,
        price: Decimal,
        rules: &PriceRules,
        now: UnixMs,
    ) -> Result<(), Doubt> {
        AboveCeiling::check(price, rules.max_price).map_err(Doubt::AboveCeiling)?;
        let verdict = self.guarded(token).guard.judge(price, rules.max_jump, now);
        verdict.map_err(|jump| Doubt::Jump {
            jump,
            section: token.name.clone(),
            to_accept: price_to_accept(price, rules),
        })
    }
}

impl Latest {
    fn fresh_rate(&self, now: UnixMs) -> Option<FreshRate<'_>> {
        let (reading, came_at) = self.reading?;
        // After the clock is set back, a reading must not stay young until it has caught up.
        let age_ms = reading.age_ms.saturating_add(now.abs_diff(came_at));
        let max_age_ms = self.token.max_age.as_millis() as u64;
        (age_ms <= max_age_ms).then_some(FreshRate {
            url: &self.request.url,
            rate: reading.rate,
            age_ms,
            max_age_ms,
        })
    }
}

/// The `accept_price` that is there already would have no effect, so a hair less is advised then.
fn price_to_accept(price: Decimal, rules: &PriceRules) -> Decimal {
    match Decimal::new(10_001, 4) {
        Some(hair_above_one) if rules.accept_price == Some(price) => {
            quotient(price, hair_above_one)
        }
        _ => price,
    }
}

fn note_on_too_few(name: &str, fresh: usize, all: usize, rules: &PriceRules) -> String {
    format!(
        "{} has a fresh price from {fresh} of its {all} feeds, and needs {} (`min_feeds`)",
        clean(name, 16),
        rules.min_feeds
    )
}
