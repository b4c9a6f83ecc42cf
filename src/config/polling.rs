//! The keys of a token's section that say how its price is polled, and when it is believed.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;

use super::values::Span;
use crate::asset::serde_text::Text;
use crate::asset::{Decimal, ParseError};
use crate::feed::{PolledToken, PriceRequest, RateFeed, Url, is_header_name};
use crate::market::Share;

const DEFAULT_POLL_INTERVAL: Duration = Duration::from_secs(30);
const SHORTEST_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Without a `max_age`, a polled rate outlasts two failed polls.
const POLLS_UNTIL_STALE: u32 = 3;
const DEFAULT_MAX_JUMP_PERCENT: u8 = 25;
const DEFAULT_MAX_SPREAD_PERCENT: u8 = 10;

/// When a token's polled price is believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PriceRules {
    /// `None` switches the guard off.
    pub max_jump: Option<Share>,
    pub max_price: Option<Decimal>,
    /// The operator's word on the price, which counts once, when it is new.
    pub accept_price: Option<Decimal>,
    /// How many feeds must agree.
    pub min_feeds: usize,
    /// How far from the median a feed may be, and still agree.
    pub max_spread: Share,
}

impl PriceRules {
    /// The defaults for a token with this many feeds.
    pub(super) fn for_feeds(count: usize) -> Self {
        Self {
            max_jump: Some(Share::percent(DEFAULT_MAX_JUMP_PERCENT)),
            max_price: None,
            accept_price: None,
            min_feeds: count / 2 + 1,
            max_spread: Share::percent(DEFAULT_MAX_SPREAD_PERCENT),
        }
    }

    pub(super) fn check(&self, feed_count: usize) -> Result<(), PollingError> {
        if !(1..=feed_count).contains(&self.min_feeds) {
            return Err(PollingError::MinFeeds(feed_count));
        }
        if let Some(price) = self.accept_price
            && (price.is_zero() || self.max_price.is_some_and(|ceiling| price > ceiling))
        {
            return Err(PollingError::AcceptPrice);
        }
        Ok(())
    }
}

/// A share, or `none`.
#[derive(Clone, Copy)]
pub(super) struct MaxJump(pub Option<Share>);

impl FromStr for MaxJump {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(Self(None));
        }
        Ok(Self(Some(text.parse()?)))
    }
}

/// A feed as it stands in the file: in a token's section, or in its `feeds`.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table of a feed's settings"
)]
pub(super) struct WrittenFeed {
    pub url: Option<Text<Url>>,
    pub price_at: Option<String>,
    pub per_ada_at: Option<String>,
    pub ada_price_at: Option<String>,
    pub time_at: Option<String>,
    pub bearer_env: Option<String>,
    pub headers_env: Option<HeaderVariables>,
    pub body: Option<String>,
    pub every: Option<Text<Span>>,
    pub max_age: Option<Text<Span>>,
}

/// It is untagged so that an error does not quote what was written, which may be a key.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(
    untagged,
    expecting = "`headers_env` is a table of headers and the environment variables that hold \
                 their values, as in {{ \"x-api-key\" = \"PRICE_KEY\" }}"
)]
pub(super) enum HeaderVariables {
    ByHeader(BTreeMap<String, String>),
}

/// Why a token's feeds are refused.
#[derive(Debug, thiserror::Error)]
pub(super) enum PollingError {
    #[error(
        "a polled rate needs `url`, and one of `price_at` (ada for a token) or `per_ada_at` \
         (tokens for an ada)"
    )]
    Incomplete,
    #[error("a JSON pointer begins with a slash, as in /data/0/price")]
    PointerWithoutSlash,
    #[error("`ada_price_at` goes with `price_at`: both are prices in the provider's currency")]
    AdaPriceWithoutPrice,
    #[error("a header's name in `headers_env` has only letters, digits and dashes")]
    HeaderName,
    #[error("a feed is given twice, and would count twice in the median")]
    SameFeedTwice,
    #[error("`min_feeds` is from 1 to the number of the token's feeds, which is {0}")]
    MinFeeds(usize),
    #[error(
        "`max_jump`, `accept_price`, `min_feeds` and `max_spread` are for a price that is polled \
         from a `url`"
    )]
    RulesWithoutFeed,
    #[error("`accept_price` is above 0, and not above `max_price`")]
    AcceptPrice,
}

impl WrittenFeed {
    /// The feeds of a section, whose own keys are `self`. Its `every` and `max_age` also hold for
    /// those of `others` that have none. Each feed polls a token like `token`.
    pub(super) fn with_others(
        self,
        others: &[Self],
        token: &PolledToken,
    ) -> Result<Vec<RateFeed>, PollingError> {
        let mut feeds = Vec::new();
        let only_times = Self {
            every: self.every,
            max_age: self.max_age,
            ..Self::default()
        };
        let has_idle_interval = self.every.is_some() && others.is_empty();
        if self != only_times || has_idle_interval {
            feeds.push(self.checked(token)?);
        }

        for other in others {
            let timed = Self {
                every: other.every.or(self.every),
                max_age: other.max_age.or(self.max_age),
                ..other.clone()
            };
            let feed = timed.checked(token)?;
            if feeds.iter().any(|known| read_the_same(known, &feed)) {
                return Err(PollingError::SameFeedTwice);
            }
            feeds.push(feed);
        }
        Ok(feeds)
    }

    fn checked(&self, token: &PolledToken) -> Result<RateFeed, PollingError> {
        let every = match self.every {
            Some(Text(Span(every))) => every.max(SHORTEST_POLL_INTERVAL),
            None => DEFAULT_POLL_INTERVAL,
        };
        let max_age = match self.max_age {
            Some(Text(Span(age))) => age,
            None => every * POLLS_UNTIL_STALE,
        };
        let request = self.request()?;
        let token = PolledToken {
            pointer: self.rate_pointer()?,
            is_price: self.price_at.is_some(),
            ada_price_at: self.ada_price_at.as_deref().map(pointer).transpose()?,
            time_at: self.time_at.as_deref().map(pointer).transpose()?,
            max_age,
            ..token.clone()
        };
        Ok(RateFeed {
            request,
            every,
            tokens: vec![token],
        })
    }

    fn rate_pointer(&self) -> Result<String, PollingError> {
        match (&self.price_at, &self.per_ada_at) {
            (None, Some(_)) if self.ada_price_at.is_some() => {
                Err(PollingError::AdaPriceWithoutPrice)
            }
            (Some(written), None) | (None, Some(written)) => pointer(written),
            _ => Err(PollingError::Incomplete),
        }
    }

    fn request(&self) -> Result<PriceRequest, PollingError> {
        let Some(Text(url)) = &self.url else {
            return Err(PollingError::Incomplete);
        };
        let headers_env = match &self.headers_env {
            Some(HeaderVariables::ByHeader(variables)) => variables.clone(),
            None => BTreeMap::new(),
        };
        if !headers_env.keys().all(|name| is_header_name(name)) {
            return Err(PollingError::HeaderName);
        }
        Ok(PriceRequest {
            url: url.clone(),
            bearer_env: self.bearer_env.clone(),
            headers_env,
            body: self.body.clone(),
        })
    }
}

/// The empty pointer is the whole document.
fn pointer(written: &str) -> Result<String, PollingError> {
    if !written.is_empty() && !written.starts_with('/') {
        return Err(PollingError::PointerWithoutSlash);
    }
    Ok(written.to_owned())
}

/// For two feeds of one token each.
fn read_the_same(one: &RateFeed, other: &RateFeed) -> bool {
    one.request == other.request && one.tokens[0].pointer == other.tokens[0].pointer
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    const FEED: &str = "url = 'https://a.example/'\nprice_at = '/p'\n";

    #[test]
    fn feeds_take_their_sections_times_and_share_equal_requests() {
        let text = format!(
            "[tokens.A]\nevery = '10s'\n\
             [[tokens.A.feeds]]\n{FEED}\
             [[tokens.A.feeds]]\n{FEED}body = '{{}}'\nmax_age = '1h'\n\
             [tokens.B]\n{FEED}"
        );
        let rates = Config::parse(&text).unwrap().rates();
        let [shared, posted] = &rates.feeds[..] else {
            panic!("{:?}", rates.feeds);
        };
        assert_eq!(shared.every, Duration::from_secs(10));
        assert_eq!(shared.tokens[0].max_age, Duration::from_secs(30));
        assert_eq!(shared.tokens[1].name, "B");
        assert_eq!(posted.tokens[0].max_age, Duration::from_secs(3600));
        assert_eq!(rates.rules["A"].min_feeds, 2);
        assert_eq!(rates.rules["B"].min_feeds, 1);
    }

    #[test]
    fn a_fault_is_named_and_no_key_is_quoted() {
        for (keys, complaint) in [
            ("time_at = 't'", "begins with a slash"),
            ("min_feeds = 2", "which is 1"),
            ("min_feeds = 0", "which is 1"),
            ("max_jump = 25", "write 0.3 or 30%"),
            ("margin = '1,5%'", "comma"),
            ("accept_price = 4\nmax_price = 3", "not above `max_price`"),
            ("accept_price = 0", "above 0"),
            ("headers_env = 'x-key: hunter2'", "is a table of headers"),
            ("headers_env = { 'x: hunter2' = 'K' }", "a header's name"),
            (&format!("[[tokens.A.feeds]]\n{FEED}"), "given twice"),
            ("[[tokens.A.feeds]]\nprice_at = '/q'", "needs `url`"),
        ] {
            let error = Config::parse(&format!("[tokens.A]\n{FEED}{keys}")).unwrap_err();
            let error = error.to_string();
            assert!(error.contains(complaint), "{keys} gave {error}");
            assert!(!error.contains("hunter2"), "{error}");
        }

        let unpolled = Config::parse("[tokens.A]\nmax_jump = '5%'").unwrap_err();
        assert!(unpolled.to_string().contains("polled from a `url`"));
    }
}
