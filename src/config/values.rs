//! Values that flags and the config spell the same way.

use std::str::FromStr;
use std::time::Duration;

use crate::asset::{ParseError, parse_amount};

/// Lovelace, written `25000000` or `25ada`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Amount(pub u64);

/// A duration, written `250ms` or `10s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span(pub Duration);

/// A token's depth: an amount, or `none` for a token that does not diminish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Depth(pub Option<u64>);

/// The time in which the effect of a purchase halves, or `none` for a market that never refills.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Refill {
    pub ms: Option<u64>,
}

/// Ten years. Adding more to a clock could overflow it.
const LONGEST_SPAN: Duration = Duration::from_secs(10 * 365 * 86_400);

impl FromStr for Amount {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        parse_amount(text).map(Self)
    }
}

impl std::fmt::Display for Amount {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Span {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let duration = humantime::parse_duration(text.trim())
            .map_err(|_| ParseError::new(text, "is not a duration; write 250ms or 10s"))?;
        Ok(Self(duration.min(LONGEST_SPAN)))
    }
}

impl FromStr for Depth {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self(None));
        }
        Ok(Self(Some(parse_amount(text)?)))
    }
}

impl FromStr for Refill {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self { ms: None });
        }
        let Span(time) = text.parse()?;
        match time.as_millis() as u64 {
            0 => Err(ParseError::new(text, "is no time; write 6h, or none")),
            ms => Ok(Self { ms: Some(ms) }),
        }
    }
}
