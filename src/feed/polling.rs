//! Rates from any JSON URL, by a pointer for each token.

use std::collections::HashMap;
use std::time::Duration;

use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::http::{HttpError, Url, client_for, fetch};
use super::{Change, PolledRate};
use crate::asset::{AssetId, Decimal};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const LARGEST_ANSWER: u64 = 16 << 20;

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

#[derive(Debug, Default)]
pub(crate) struct Poll {
    pub rates: Option<Change>,
    pub complaints: Vec<String>,
    pub retry_after: Option<Duration>,
}

impl RateFeed {
    /// A token that the answer has no good number for keeps its last rate, until that is stale.
    pub(crate) fn poll(&self) -> Poll {
        let complaint = |cause: &dyn std::fmt::Display| format!("rates from {}: {cause}", self.url);
        let document = match self.document() {
            Ok(document) => document,
            Err(error) => {
                return Poll {
                    rates: None,
                    complaints: vec![complaint(&error)],
                    retry_after: error.retry_after,
                };
            }
        };
        let (mut rates, mut complaints) = (Vec::new(), Vec::new());
        for token in &self.tokens {
            match number_at(&document, &token.pointer) {
                Ok(number) => rates.push(PolledRate {
                    token: token.name.clone(),
                    asset: token.asset,
                    decimals: token.decimals,
                    price: token.is_price.then_some(number),
                    per_ada: (!token.is_price).then_some(number),
                    max_age_ms: token.max_age.as_millis() as u64,
                }),
                Err(cause) => complaints.push(complaint(&crate::text::clean(
                    &format!("{} {cause}", token.pointer),
                    200,
                ))),
            }
        }
        Poll {
            rates: (!rates.is_empty()).then_some(Change::Polled { rates }),
            complaints,
            retry_after: None,
        }
    }

    fn document(&self) -> Result<Box<RawValue>, HttpError> {
        let mut request = client_for(&self.url)?.get(self.url.0.clone());
        if let Some(variable) = &self.bearer_env {
            let token = std::env::var(variable)
                .map_err(|_| HttpError::new(format_args!("{variable} is not set")))?;
            request = request.bearer_auth(Zeroizing::new(token).as_str());
        }
        let body = fetch(request, ANSWER_WITHIN, LARGEST_ANSWER)?;
        serde_json::from_slice(&body)
            .map_err(|error| HttpError::new(format_args!("the answer is not JSON: {error}")))
    }
}

/// Follows an RFC 6901 pointer through raw JSON, so that the number never passes through a float.
fn number_at(document: &RawValue, pointer: &str) -> Result<Decimal, String> {
    let found = pointer
        .split('/')
        .skip(1)
        .try_fold(document, |value, step| {
            let step = step.replace("~1", "/").replace("~0", "~");
            match serde_json::from_str::<HashMap<String, &RawValue>>(value.get()) {
                Ok(object) => object.get(&step).copied(),
                Err(_) => serde_json::from_str::<Vec<&RawValue>>(value.get())
                    .ok()?
                    .get(step.parse::<usize>().ok()?)
                    .copied(),
            }
        });
    let number =
        Decimal::parse_truncating(found.ok_or("is not in the answer")?.get().trim_matches('"'))
            .map_err(|error| format!("holds no rate: {error}"))?;
    if number.is_zero() {
        Err("is zero".into())
    } else {
        Ok(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pointer_finds_numbers_and_strings_exactly() {
        let json = r#"{"a/b": [{"p": 0.1234567890123456789}, "2.5"], "tiny": 1.2345678901234567e-7, "none": null, "zero": 0}"#;
        let document: Box<RawValue> = serde_json::from_str(json).unwrap();
        let at = |pointer| number_at(&document, pointer).map(|number| number.to_string());
        assert_eq!(at("/a~1b/0/p").unwrap(), "0.1234567890123456789");
        assert_eq!(at("/a~1b/1").unwrap(), "2.5");
        assert_eq!(at("/tiny").unwrap(), "0.0000001234567890123");
        for pointer in ["/a~1b/2", "/none", "/zero", "/absent", ""] {
            assert!(at(pointer).is_err(), "{pointer}");
        }
    }
}
