//! The `[tokens.NAME]` sections: fixed rates, and rates to poll.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;

use super::values::{Depth, Span};
use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal};
use crate::feed::{PolledToken, RateFeed, Url};
use crate::market::{MOST_DECIMALS, Rate, TokenOverride};

const POLL_EVERY: Duration = Duration::from_secs(30);
const FASTEST_POLL: Duration = Duration::from_millis(100);
/// Without a `max_age`, a polled rate outlasts two failed polls.
const POLLS_UNTIL_STALE: u32 = 3;

/// The part of the config that is reloaded while running.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RateSettings {
    pub tokens: Vec<TokenOverride>,
    pub feeds: Vec<RateFeed>,
    /// For the source's rates.
    pub max_age: Option<Duration>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Written")]
pub(super) struct TokenSection {
    terms: TokenOverride,
    feed: Option<RateFeed>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    asset: Option<AssetId>,
    decimals: Option<u8>,
    price: Option<Decimal>,
    per_ada: Option<Decimal>,
    depth: Option<Text<Depth>>,
    enabled: Option<bool>,
    sell: Option<Decimal>,
    max_age: Option<Text<Span>>,
    url: Option<Text<Url>>,
    price_at: Option<String>,
    per_ada_at: Option<String>,
    every: Option<Text<Span>>,
    bearer_env: Option<String>,
}

impl TryFrom<Written> for TokenSection {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        if written
            .decimals
            .is_some_and(|decimals| decimals > MOST_DECIMALS)
        {
            return Err(format!("a token has at most {MOST_DECIMALS} decimals"));
        }
        let (rate, feed) = (
            Rate::from_either(written.price, written.per_ada)?,
            written.feed()?,
        );
        if rate.is_some() && feed.is_some() {
            return Err("give a rate or a `url`, not both".into());
        }
        let terms = TokenOverride {
            asset: written.asset,
            decimals: written.decimals,
            rate,
            depth: written.depth.map(|depth| depth.0.0),
            enabled: written.enabled,
            sell: written.sell,
            is_polled: feed.is_some(),
            max_age_ms: written.max_age.map(|age| age.0.0.as_millis() as u64),
            ..TokenOverride::default()
        };
        Ok(Self { terms, feed })
    }
}

impl Written {
    fn feed(&self) -> Result<Option<RateFeed>, &'static str> {
        let (url, pointer) = match (&self.url, &self.price_at, &self.per_ada_at) {
            (None, None, None) if self.every.is_none() && self.bearer_env.is_none() => {
                return Ok(None);
            }
            (Some(url), Some(pointer), None) | (Some(url), None, Some(pointer)) => {
                (url.0.clone(), pointer.clone())
            }
            _ => {
                return Err(
                    "a polled rate needs `url`, and one of `price_at` (ada for a token) or `per_ada_at` (tokens for an ada)",
                );
            }
        };
        if !pointer.is_empty() && !pointer.starts_with('/') {
            return Err("a JSON pointer begins with a slash, as in /data/0/price");
        }
        let every = self
            .every
            .map_or(POLL_EVERY, |every| every.0.0.max(FASTEST_POLL));
        let max_age = self
            .max_age
            .map_or(every * POLLS_UNTIL_STALE, |age| age.0.0);
        let token = PolledToken {
            name: String::new(),
            asset: self.asset,
            decimals: self.decimals,
            pointer,
            is_price: self.price_at.is_some(),
            max_age,
        };
        Ok(Some(RateFeed {
            url,
            every,
            bearer_env: self.bearer_env.clone(),
            tokens: vec![token],
        }))
    }
}

impl RateSettings {
    /// Tokens that share a URL share its requests.
    pub(super) fn of(sections: &BTreeMap<String, TokenSection>, max_age: Option<Duration>) -> Self {
        let mut settings = Self {
            max_age,
            ..Self::default()
        };
        for (name, section) in sections {
            let name = name.trim().to_owned();
            settings.tokens.push(TokenOverride {
                name: name.clone(),
                ..section.terms.clone()
            });
            let Some(mut feed) = section.feed.clone() else {
                continue;
            };
            feed.tokens[0].name = name;
            match settings
                .feeds
                .iter_mut()
                .find(|known| (&known.url, &known.bearer_env) == (&feed.url, &feed.bearer_env))
            {
                Some(known) => {
                    known.every = known.every.min(feed.every);
                    known.tokens.append(&mut feed.tokens);
                }
                None => settings.feeds.push(feed),
            }
        }
        settings
    }
}
