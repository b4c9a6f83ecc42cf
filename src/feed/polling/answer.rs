//! Reads a token's rate, and its time, from a provider's JSON.

use std::collections::HashMap;

use jiff::Timestamp;
use serde_json::value::RawValue;

use super::{PolledToken, Reading};
use crate::asset::Decimal;
use crate::market::{Rate, quotient};

/// As seconds this is in the year 5138, and as milliseconds in 1973.
const LEAST_MILLISECONDS: u128 = 100_000_000_000;
/// Two machines' clocks may differ by this much.
const CLOCK_SKEW_MS: i64 = 120_000;

#[derive(Debug, thiserror::Error)]
#[error("{pointer} {fault}")]
pub(super) struct AnswerError {
    pointer: String,
    fault: ValueFault,
}

#[derive(Debug, thiserror::Error)]
enum ValueFault {
    #[error("is not in the answer")]
    Absent,
    #[error("holds no positive decimal number")]
    NoNumber,
    #[error("is zero")]
    Zero,
    #[error("holds no time: Unix seconds or milliseconds, or RFC 3339 with a zone")]
    NoTime,
    #[error("says that the price is from {0}, which is older than `max_age`")]
    TooOld(Timestamp),
    #[error("gives a time in the future, so the price's age is not known")]
    InTheFuture,
}

impl ValueFault {
    fn at(self, pointer: &str) -> AnswerError {
        AnswerError {
            pointer: pointer.to_owned(),
            fault: self,
        }
    }
}

impl PolledToken {
    pub(super) fn read(&self, document: &RawValue, now_ms: u64) -> Result<Reading, AnswerError> {
        let rate = self.rate_in(document)?;
        let Some(pointer) = &self.time_at else {
            return Ok(Reading { rate, age_ms: 0 });
        };
        let age_ms = time_at(document, pointer).and_then(|time| self.age_of(time, now_ms));
        let age_ms = age_ms.map_err(|fault| fault.at(pointer))?;
        Ok(Reading { rate, age_ms })
    }

    fn rate_in(&self, document: &RawValue) -> Result<Rate, AnswerError> {
        let number = |pointer| number_at(document, pointer).map_err(|fault| fault.at(pointer));
        let quoted = number(&self.pointer)?;
        let rate = match &self.ada_price_at {
            Some(pointer) => Rate::Price(quotient(quoted, number(pointer)?)),
            None if self.is_price => Rate::Price(quoted),
            None => Rate::PerAda(quoted),
        };
        if rate.price().is_zero() {
            return Err(ValueFault::Zero.at(&self.pointer));
        }
        Ok(rate)
    }

    fn age_of(&self, time: Timestamp, now_ms: u64) -> Result<u64, ValueFault> {
        let age_ms = now_ms.cast_signed() - time.as_millisecond();
        if age_ms < -CLOCK_SKEW_MS {
            return Err(ValueFault::InTheFuture);
        }
        let age_ms = age_ms.max(0).cast_unsigned();
        if u128::from(age_ms) > self.max_age.as_millis() {
            return Err(ValueFault::TooOld(time));
        }
        Ok(age_ms)
    }
}

fn number_at(document: &RawValue, pointer: &str) -> Result<Decimal, ValueFault> {
    let text = text_at(document, pointer)?;
    let number = Decimal::parse_truncating(&text).map_err(|_| ValueFault::NoNumber)?;
    if number.is_zero() {
        return Err(ValueFault::Zero);
    }
    Ok(number)
}

fn time_at(document: &RawValue, pointer: &str) -> Result<Timestamp, ValueFault> {
    let text = text_at(document, pointer)?;
    let time = match Decimal::parse_truncating(&text) {
        Ok(number) => unix_time(number),
        Err(_) => text.trim().parse().ok(),
    };
    time.ok_or(ValueFault::NoTime)
}

fn unix_time(number: Decimal) -> Option<Timestamp> {
    let mut ms = number.numerator() / number.denominator();
    if ms < LEAST_MILLISECONDS {
        ms = number.numerator() * 1000 / number.denominator();
    }
    Timestamp::from_millisecond(ms.try_into().ok()?).ok()
}

/// Follows an RFC 6901 pointer through raw JSON, so that a number never passes through a float.
fn text_at(document: &RawValue, pointer: &str) -> Result<String, ValueFault> {
    let mut value = document;
    for step in pointer.split('/').skip(1) {
        let step = step.replace("~1", "/").replace("~0", "~");
        value = member(value, &step).ok_or(ValueFault::Absent)?;
    }
    let written = value.get();
    Ok(serde_json::from_str(written).unwrap_or_else(|_| written.to_owned()))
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
    use std::time::Duration;

    use super::*;

    /// 2023-11-14T22:13:20Z.
    const NOW_MS: u64 = 1_700_000_000_000;

    fn price_at_p() -> PolledToken {
        PolledToken {
            pointer: "/p".into(),
            is_price: true,
            max_age: Duration::from_secs(60),
            ..PolledToken::default()
        }
    }

    fn read(token: &PolledToken, json: &str) -> Result<Reading, String> {
        let document: &RawValue = serde_json::from_str(json).unwrap();
        token
            .read(document, NOW_MS)
            .map_err(|error| error.to_string())
    }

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

    #[test]
    fn a_price_in_dollars_is_divided_by_adas() {
        let token = PolledToken {
            ada_price_at: Some("/ada".into()),
            ..price_at_p()
        };
        let reading = read(&token, r#"{"p": 1.02, "ada": "0.51"}"#).unwrap();
        assert_eq!(reading.rate, Rate::Price(2.into()));

        let fault = |json| read(&token, json).unwrap_err();
        assert_eq!(fault(r#"{"p": 1, "ada": 0}"#), "/ada is zero");
        assert_eq!(fault(r#"{"p": 1}"#), "/ada is not in the answer");
    }

    #[test]
    fn a_prices_age_counts_from_its_own_time() {
        let token = PolledToken {
            time_at: Some("/t".into()),
            ..price_at_p()
        };
        let at = |time: &str| read(&token, &format!(r#"{{"p": 2, "t": {time}}}"#));
        for (time, age_ms) in [
            ("1699999995", 5000),
            ("1699999995.25", 4750),
            ("\"1699999995000\"", 5000),
            ("\"2023-11-14T22:13:15Z\"", 5000),
            ("\"2023-11-14T23:13:15.5\\u002b01:00\"", 4500),
            ("1699999940", 60_000),
            ("1700000030", 0),
        ] {
            assert_eq!(at(time).unwrap().age_ms, age_ms, "{time}");
        }
        for (time, complaint) in [
            ("1699999939", "from 2023-11-14T22:12:19Z, which is older"),
            ("0", "older"),
            ("1700003600", "in the future"),
            ("1699999995000000", "holds no time"),
            ("\"2023-11-14 22:13:15\"", "with a zone"),
            ("null", "holds no time"),
        ] {
            assert!(at(time).unwrap_err().contains(complaint), "{time}");
        }
    }
}
