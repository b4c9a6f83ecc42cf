//! Rates from any JSON URL, by a pointer for each token.

use std::collections::HashMap;
use std::fmt::Display;
use std::time::Duration;

use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::http::{HttpError, client_for, fetch};
use super::{PolledRate, Url};
use crate::asset::{AssetId, Decimal, ParseError};
use crate::tasks;
use crate::text::clean;

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const LARGEST_ANSWER: usize = 16 << 20;

/// One URL, and the tokens whose rates it gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RateFeed {
    pub url: Url,
    pub every: Duration,
    /// The environment variable that holds its bearer token.
    pub bearer_env: Option<String>,
    pub tokens: Vec<PolledToken>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PolledToken {
    pub name: String,
    pub asset: Option<AssetId>,
    pub decimals: Option<u8>,
    pub pointer: String,
    /// Whether the number is ada for one token, rather than tokens for one ada.
    pub is_price: bool,
    pub max_age: Duration,
}

/// What came of asking a feed once.
#[derive(Debug, Default)]
pub(crate) struct Poll {
    pub rates: Vec<PolledRate>,
    pub complaints: Vec<String>,
    pub retry_after: Option<Duration>,
}

#[derive(Debug, thiserror::Error)]
enum PointerError {
    #[error("is not in the answer")]
    Absent,
    #[error("holds no rate: {0}")]
    NoNumber(#[from] ParseError),
    #[error("is zero")]
    Zero,
}

impl RateFeed {
    /// A token that the answer has no good number for keeps its last rate, until that is stale.
    pub(crate) async fn poll(&self) -> Poll {
        match self.fetch().await {
            Ok(body) => {
                let feed = self.clone();
                tasks::compute(move || feed.read(&body)).await
            }
            Err(error) => Poll {
                retry_after: error.retry_after,
                ..self.failure(error)
            },
        }
    }

    async fn fetch(&self) -> Result<Vec<u8>, HttpError> {
        let mut request = client_for(&self.url)?.get(self.url.0.clone());
        if let Some(variable) = &self.bearer_env {
            let Ok(token) = std::env::var(variable) else {
                return Err(HttpError::new(format_args!("{variable} is not set")));
            };
            request = request.bearer_auth(Zeroizing::new(token).as_str());
        }
        fetch(request, ANSWER_WITHIN, LARGEST_ANSWER).await
    }

    fn read(&self, body: &[u8]) -> Poll {
        let document: &RawValue = match serde_json::from_slice(body) {
            Ok(document) => document,
            Err(error) => return self.failure(format_args!("the answer is not JSON: {error}")),
        };
        let mut poll = Poll::default();
        for token in &self.tokens {
            match number_at(document, &token.pointer) {
                Ok(number) => poll.rates.push(token.rate(number)),
                Err(error) => {
                    let cause = clean(&format!("{} {error}", token.pointer), 200);
                    poll.complaints.push(self.complaint(cause));
                }
            }
        }
        poll
    }

    fn failure(&self, cause: impl Display) -> Poll {
        Poll {
            complaints: vec![self.complaint(cause)],
            ..Poll::default()
        }
    }

    fn complaint(&self, cause: impl Display) -> String {
        format!("rates from {}: {cause}", self.url)
    }
}

impl PolledToken {
    fn rate(&self, number: Decimal) -> PolledRate {
        PolledRate {
            token: self.name.clone(),
            asset: self.asset,
            decimals: self.decimals,
            price: self.is_price.then_some(number),
            per_ada: (!self.is_price).then_some(number),
            max_age_ms: self.max_age.as_millis() as u64,
        }
    }
}

/// Follows an RFC 6901 pointer through raw JSON, so that the number never passes through a float.
fn number_at(document: &RawValue, pointer: &str) -> Result<Decimal, PointerError> {
    let mut value = document;
    for step in pointer.split('/').skip(1) {
        let step = step.replace("~1", "/").replace("~0", "~");
        value = member(value, &step).ok_or(PointerError::Absent)?;
    }
    let number = Decimal::parse_truncating(value.get().trim_matches('"'))?;
    if number.is_zero() {
        return Err(PointerError::Zero);
    }
    Ok(number)
}

/// An object's value under this key, or an array's at this index.
fn member<'a>(value: &'a RawValue, step: &str) -> Option<&'a RawValue> {
    if let Ok(object) = serde_json::from_str::<HashMap<String, &RawValue>>(value.get()) {
        return object.get(step).copied();
    }
    let array: Vec<&RawValue> = serde_json::from_str(value.get()).ok()?;
    let index: usize = step.parse().ok()?;
    array.get(index).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pointer_finds_numbers_and_strings_exactly() {
        let json = r#"{
            "a/b": [{"p": 0.1234567890123456789}, "2.5"],
            "tiny": 1.2345678901234567e-7,
            "none": null,
            "zero": 0
        }"#;
        let document: &RawValue = serde_json::from_str(json).unwrap();
        let at = |pointer| number_at(document, pointer).map(|number| number.to_string());
        assert_eq!(at("/a~1b/0/p").unwrap(), "0.1234567890123456789");
        assert_eq!(at("/a~1b/1").unwrap(), "2.5");
        assert_eq!(at("/tiny").unwrap(), "0.0000001234567890123");
        for pointer in ["/a~1b/2", "/none", "/zero", "/absent", ""] {
            assert!(at(pointer).is_err(), "{pointer}");
        }
    }
}
