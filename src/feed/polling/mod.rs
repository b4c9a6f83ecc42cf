//! Rates from any JSON URL, by a pointer for each token.
//!
//! No complaint quotes the provider, whose words may hold the key that it was asked with.

mod answer;
mod pace;
mod request;

use std::fmt::Display;
use std::time::Duration;

pub(crate) use pace::Pace;
pub(crate) use request::{PriceRequest, is_header_name};
use serde_json::value::RawValue;

use super::HttpError;
use crate::asset::AssetId;
use crate::market::Rate;
use crate::tasks;
use crate::text::clean;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// One request, and the tokens whose rates its answer gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RateFeed {
    pub request: PriceRequest,
    pub every: Duration,
    pub tokens: Vec<PolledToken>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PolledToken {
    pub name: String,
    pub asset: Option<AssetId>,
    pub decimals: Option<u8>,
    pub pointer: String,
    /// Whether the number is the price of one token, rather than tokens for one ada.
    pub is_price: bool,
    /// Where ada's price is, if the token's is in another currency.
    pub ada_price_at: Option<String>,
    /// Where the price's own time is.
    pub time_at: Option<String>,
    pub max_age: Duration,
}

/// What one feed says of one token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub rate: Rate,
    /// By the provider's word, when the answer came.
    pub age_ms: u64,
}

/// What came of asking a feed once.
#[derive(Debug, Default)]
pub(crate) struct Poll {
    /// One for each of the feed's tokens, in their order.
    pub readings: Vec<Option<Reading>>,
    pub complaints: Vec<String>,
    /// Why there was no answer to read.
    pub failure: Option<HttpError>,
}

impl RateFeed {
    /// A token that the answer has no good number for keeps its last rate, until that is stale.
    pub(crate) async fn poll(&self) -> Poll {
        match self.request.send().await {
            Ok(body) => {
                let feed = self.clone();
                tasks::compute(move || feed.read(&body, unix_ms())).await
            }
            Err(error) => self.failed(error),
        }
    }

    fn read(&self, body: &[u8], now_ms: u64) -> Poll {
        let body = body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body);
        let document: &RawValue = match serde_json::from_slice(body) {
            Ok(document) => document,
            Err(error) => {
                let cause = format!("the answer is not JSON: {error}");
                return self.failed(HttpError::new(cause));
            }
        };

        let mut poll = Poll::default();
        for token in &self.tokens {
            let reading = token.read(document, now_ms);
            if let Err(error) = &reading {
                let cause = clean(&error.to_string(), 300);
                let complaint = self.complaint(std::slice::from_ref(token), cause);
                poll.complaints.push(complaint);
            }
            poll.readings.push(reading.ok());
        }
        poll
    }

    fn failed(&self, error: HttpError) -> Poll {
        Poll {
            readings: vec![None; self.tokens.len()],
            complaints: vec![self.complaint(&self.tokens, &error)],
            failure: Some(error),
        }
    }

    /// The URL is shown without its path, so the tokens tell one feed from another.
    fn complaint(&self, tokens: &[PolledToken], cause: impl Display) -> String {
        let names: Vec<&str> = tokens.iter().map(|token| token.name.as_str()).collect();
        let names = clean(&names.join(", "), 80);
        format!("rates from {}: {cause} (for {names})", self.request.url)
    }
}

/// This machine's time, on which providers' times are read.
pub(crate) fn unix_ms() -> u64 {
    u64::try_from(jiff::Timestamp::now().as_millisecond()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(body: &str) -> Poll {
        let feed = RateFeed {
            request: PriceRequest::get("https://rates.example/hunter2".parse().unwrap()),
            every: Duration::from_secs(1),
            tokens: vec![PolledToken {
                name: "A".into(),
                pointer: "/p".into(),
                is_price: true,
                ..PolledToken::default()
            }],
        };
        feed.read(body.as_bytes(), 0)
    }

    #[test]
    fn a_byte_order_mark_is_skipped() {
        let reading = read("\u{feff}{\"p\": 2}").readings[0].unwrap();
        assert_eq!(reading.rate, Rate::Price(2.into()));
    }

    #[test]
    fn a_complaint_names_the_token_and_quotes_nothing() {
        let poll = read(r#"{"p": "hunter2 is no valid key"}"#);
        assert_eq!(poll.readings, [None]);
        assert_eq!(
            poll.complaints,
            ["rates from https://rates.example/…: /p holds no positive decimal number (for A)"]
        );
        assert!(!read("hunter2").complaints[0].contains("hunter2"));
    }
}
