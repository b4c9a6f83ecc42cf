//! The `[tokens.NAME]` sections: fixed rates, and rates to poll.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;

use super::values::{Depth, Refill, Span};
use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal, ParseError, is_bare_amount, unit_hint};
use crate::feed::{PolledToken, RateFeed, Url};
use crate::market::{MOST_DECIMALS, Rate, TokenOverride};
use crate::text::clean;

const DEFAULT_POLL_INTERVAL: Duration = Duration::from_secs(30);
const SHORTEST_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Without a `max_age`, a polled rate outlasts two failed polls.
const POLLS_UNTIL_STALE: u32 = 3;
/// No real market is exhausted by this many fees.
const FEES_IN_SHALLOWEST_MARKET: u64 = 10;

/// What the config says about tokens and their rates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RateSettings {
    pub tokens: Vec<TokenOverride>,
    pub feeds: Vec<RateFeed>,
    /// How long a rate from the source stays fresh.
    pub max_age: Option<Duration>,
    /// The depths that were written without a unit, by the name of their section.
    pub bare_depths: BTreeMap<String, u64>,
}

/// A section that has been checked. Its name is the key of its table, so it is filled in later.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "WrittenSection")]
pub(super) struct TokenSection {
    terms: TokenOverride,
    /// It polls this one token.
    feed: Option<RateFeed>,
    bare_depth: Option<u64>,
}

/// A section as it stands in the file.
#[derive(Default, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table of a token's settings"
)]
struct WrittenSection {
    asset: Option<AssetId>,
    decimals: Option<Text<u8>>,
    price: Option<Decimal>,
    per_ada: Option<Decimal>,
    depth: Option<Text<WrittenDepth>>,
    enabled: Option<bool>,
    sell: Option<Decimal>,
    refill: Option<Text<Refill>>,
    stock: Option<Decimal>,
    max_held: Option<Decimal>,
    max_age: Option<Text<Span>>,
    url: Option<Text<Url>>,
    price_at: Option<String>,
    per_ada_at: Option<String>,
    every: Option<Text<Span>>,
    bearer_env: Option<String>,
}

#[derive(Clone, Copy)]
struct WrittenDepth {
    /// `None` for a token that does not diminish.
    lovelace: Option<u64>,
    is_bare: bool,
}

impl FromStr for WrittenDepth {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let Depth(lovelace) = text.parse()?;
        let is_bare = is_bare_amount(text);
        Ok(Self { lovelace, is_bare })
    }
}

/// Why a section is refused.
#[derive(Debug, thiserror::Error)]
pub(super) enum SectionError {
    #[error("a token has at most {MOST_DECIMALS} decimals")]
    TooManyDecimals,
    #[error("give `price` or `per_ada`, not both")]
    TwoRates,
    #[error("give a rate or a `url`, not both")]
    RateAndUrl,
    #[error(
        "a polled rate needs `url`, and one of `price_at` (ada for a token) or `per_ada_at` \
         (tokens for an ada)"
    )]
    IncompletePoll,
    #[error("a JSON pointer begins with a slash, as in /data/0/price")]
    PointerWithoutSlash,
}

impl TryFrom<WrittenSection> for TokenSection {
    type Error = SectionError;

    fn try_from(written: WrittenSection) -> Result<Self, SectionError> {
        let decimals = written.decimals.map(|Text(decimals)| decimals);
        if decimals.unwrap_or(0) > MOST_DECIMALS {
            return Err(SectionError::TooManyDecimals);
        }

        let rate = Rate::from_either(written.price, written.per_ada)
            .map_err(|_| SectionError::TwoRates)?;
        let feed = written.feed()?;
        if rate.is_some() && feed.is_some() {
            return Err(SectionError::RateAndUrl);
        }

        let terms = TokenOverride {
            asset: written.asset,
            decimals,
            rate,
            depth: written.depth.map(|Text(depth)| depth.lovelace),
            enabled: written.enabled,
            sell: written.sell,
            refill_ms: written.refill.map(|Text(refill)| refill.ms),
            stock: written.stock,
            max_held: written.max_held,
            is_polled: feed.is_some(),
            max_age_ms: written.max_age().map(|age| age.as_millis() as u64),
            ..TokenOverride::default()
        };
        let bare_depth = match written.depth {
            Some(Text(depth)) if depth.is_bare => depth.lovelace,
            _ => None,
        };
        Ok(Self {
            terms,
            feed,
            bare_depth,
        })
    }
}

impl WrittenSection {
    fn max_age(&self) -> Option<Duration> {
        self.max_age.map(|Text(Span(age))| age)
    }

    fn has_polling_keys(&self) -> bool {
        self.url.is_some()
            || self.price_at.is_some()
            || self.per_ada_at.is_some()
            || self.every.is_some()
            || self.bearer_env.is_some()
    }

    fn feed(&self) -> Result<Option<RateFeed>, SectionError> {
        if !self.has_polling_keys() {
            return Ok(None);
        }

        let Some(Text(url)) = &self.url else {
            return Err(SectionError::IncompletePoll);
        };
        let pointer = match (&self.price_at, &self.per_ada_at) {
            (Some(pointer), None) | (None, Some(pointer)) => pointer,
            _ => return Err(SectionError::IncompletePoll),
        };
        // The empty pointer is the whole document.
        if !pointer.is_empty() && !pointer.starts_with('/') {
            return Err(SectionError::PointerWithoutSlash);
        }

        let every = match self.every {
            Some(Text(Span(every))) => every.max(SHORTEST_POLL_INTERVAL),
            None => DEFAULT_POLL_INTERVAL,
        };
        let token = PolledToken {
            name: String::new(),
            asset: self.asset,
            decimals: self.decimals.map(|Text(decimals)| decimals),
            pointer: pointer.clone(),
            is_price: self.price_at.is_some(),
            max_age: self.max_age().unwrap_or(every * POLLS_UNTIL_STALE),
        };
        Ok(Some(RateFeed {
            url: url.clone(),
            every,
            bearer_env: self.bearer_env.clone(),
            tokens: vec![token],
        }))
    }
}

impl RateSettings {
    pub(super) fn from_sections(
        sections: &BTreeMap<String, TokenSection>,
        max_age: Option<Duration>,
    ) -> Self {
        let mut settings = Self {
            max_age,
            ..Self::default()
        };
        for (name, section) in sections {
            let name = name.trim();
            settings.tokens.push(TokenOverride {
                name: name.to_owned(),
                ..section.terms.clone()
            });

            if let Some(depth) = section.bare_depth {
                settings.bare_depths.insert(name.to_owned(), depth);
            }
            if let Some(mut feed) = section.feed.clone() {
                feed.tokens[0].name = name.to_owned();
                settings.add_feed(feed);
            }
        }
        settings
    }

    /// A note for each bare depth that, read as lovelace, is only a few times `least_fee`.
    pub(crate) fn depth_hints(&self, least_fee: u64) -> Vec<String> {
        let implausible = 1..least_fee.saturating_mul(FEES_IN_SHALLOWEST_MARKET);
        self.bare_depths
            .iter()
            .filter(|(_, depth)| implausible.contains(depth))
            .map(|(name, &depth)| unit_hint(&format!("the depth of {}", clean(name, 16)), depth))
            .collect()
    }

    /// The names of the tokens that are polled now, and that `new` polls otherwise or not at all.
    pub(crate) fn polled_otherwise_in(&self, new: &Self) -> Vec<&str> {
        let mut names = Vec::new();
        for feed in &self.feeds {
            let same_url = || new.feeds.iter().filter(|other| other.url == feed.url);
            for token in &feed.tokens {
                if !same_url().any(|other| other.tokens.contains(token)) {
                    names.push(token.name.as_str());
                }
            }
        }
        names
    }

    /// Tokens that share a URL and a bearer token share its requests, at the shorter interval.
    fn add_feed(&mut self, feed: RateFeed) {
        let shared = self
            .feeds
            .iter_mut()
            .find(|known| known.url == feed.url && known.bearer_env == feed.bearer_env);
        match shared {
            Some(known) => {
                known.every = known.every.min(feed.every);
                known.tokens.extend(feed.tokens);
            }
            None => self.feeds.push(feed),
        }
    }
}
