//! The `[tokens.NAME]` sections: fixed rates, and rates to poll.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;

use super::polling::{HeaderVariables, MaxJump, PollingError, PriceRules, WrittenFeed};
use super::values::{Depth, Refill, Span};
use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal, ParseError, is_bare_amount, unit_hint};
use crate::feed::{PolledToken, PriceRequest, RateFeed, Url};
use crate::market::{MOST_DECIMALS, Rate, Share, TokenOverride};
use crate::text::clean;

/// No real market is exhausted by this many fees.
const FEES_IN_SHALLOWEST_MARKET: u64 = 10;

/// What the config says about tokens and their rates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RateSettings {
    pub tokens: Vec<TokenOverride>,
    pub feeds: Vec<RateFeed>,
    /// For each polled token, by the name of its section.
    pub rules: BTreeMap<String, PriceRules>,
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
    /// Each polls this one token.
    feeds: Vec<RateFeed>,
    rules: Option<PriceRules>,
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
    headers_env: Option<HeaderVariables>,
    body: Option<String>,
    ada_price_at: Option<String>,
    time_at: Option<String>,
    feeds: Vec<WrittenFeed>,
    margin: Option<Text<Share>>,
    max_price: Option<Decimal>,
    max_jump: Option<Text<MaxJump>>,
    accept_price: Option<Decimal>,
    min_feeds: Option<Text<usize>>,
    max_spread: Option<Text<Share>>,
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
    #[error("a `margin` is less than 100%; write 2% or 0.02")]
    WholeMargin,
    #[error(transparent)]
    Polling(#[from] PollingError),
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
        let feeds = written.feeds()?;
        if rate.is_some() && !feeds.is_empty() {
            return Err(SectionError::RateAndUrl);
        }
        let rules = written.rules(feeds.len())?;
        let margin = written.margin.map(|Text(margin)| margin);
        if margin == Some(Share(Decimal::ONE)) {
            return Err(SectionError::WholeMargin);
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
            is_polled: !feeds.is_empty(),
            margin,
            max_price: written.max_price,
            max_age_ms: written.max_age().map(|age| age.as_millis() as u64),
            ..TokenOverride::default()
        };
        let bare_depth = match written.depth {
            Some(Text(depth)) if depth.is_bare => depth.lovelace,
            _ => None,
        };
        Ok(Self {
            terms,
            feeds,
            rules,
            bare_depth,
        })
    }
}

impl WrittenSection {
    fn max_age(&self) -> Option<Duration> {
        self.max_age.map(|Text(Span(age))| age)
    }

    fn feeds(&self) -> Result<Vec<RateFeed>, PollingError> {
        let own = WrittenFeed {
            url: self.url.clone(),
            price_at: self.price_at.clone(),
            per_ada_at: self.per_ada_at.clone(),
            ada_price_at: self.ada_price_at.clone(),
            time_at: self.time_at.clone(),
            bearer_env: self.bearer_env.clone(),
            headers_env: self.headers_env.clone(),
            body: self.body.clone(),
            every: self.every,
            max_age: self.max_age,
        };
        let token = PolledToken {
            asset: self.asset,
            decimals: self.decimals.map(|Text(decimals)| decimals),
            ..PolledToken::default()
        };
        own.with_others(&self.feeds, &token)
    }

    /// `None` for a token that is not polled.
    fn rules(&self, feed_count: usize) -> Result<Option<PriceRules>, PollingError> {
        if feed_count == 0 {
            let has_rules = self.max_jump.is_some()
                || self.accept_price.is_some()
                || self.min_feeds.is_some()
                || self.max_spread.is_some();
            if has_rules {
                return Err(PollingError::RulesWithoutFeed);
            }
            return Ok(None);
        }

        let usual = PriceRules::for_feeds(feed_count);
        let rules = PriceRules {
            max_jump: self.max_jump.map_or(usual.max_jump, |Text(jump)| jump.0),
            max_price: self.max_price,
            accept_price: self.accept_price,
            min_feeds: self.min_feeds.map_or(usual.min_feeds, |Text(count)| count),
            max_spread: self.max_spread.map_or(usual.max_spread, |Text(it)| it),
        };
        rules.check(feed_count)?;
        Ok(Some(rules))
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
            if let Some(rules) = section.rules {
                settings.rules.insert(name.to_owned(), rules);
            }
            for mut feed in section.feeds.clone() {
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
            for token in &feed.tokens {
                if !new.polls(&feed.request, token) {
                    names.push(token.name.as_str());
                }
            }
        }
        names
    }

    pub(crate) fn polls(&self, request: &PriceRequest, token: &PolledToken) -> bool {
        let mut feeds = self.feeds.iter();
        feeds.any(|feed| feed.request == *request && feed.tokens.contains(token))
    }

    /// How each of its feeds reads the token whose section has this name.
    pub(crate) fn feeds_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a PolledToken> {
        let tokens = self.feeds.iter().flat_map(|feed| &feed.tokens);
        tokens.filter(move |token| token.name == name)
    }

    /// Tokens whose requests are the same share them, at the shorter interval.
    fn add_feed(&mut self, feed: RateFeed) {
        let shared = self
            .feeds
            .iter_mut()
            .find(|known| known.request == feed.request);
        match shared {
            Some(known) => {
                known.every = known.every.min(feed.every);
                known.tokens.extend(feed.tokens);
            }
            None => self.feeds.push(feed),
        }
    }
}
