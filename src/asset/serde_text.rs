//! Values that are stored as text, because JSON readers round large numbers.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::quoted;

/// A float keeps this many decimal digits for certain.
const FLOAT_DIGITS: usize = 15;

/// Written as a string; read from a string or from a number that lost no digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Text<T>(pub T);

impl<T: Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(TextVisitor(PhantomData))
            .map(Text)
    }
}

struct TextVisitor<T>(PhantomData<T>);

impl<T: FromStr<Err: Display>> Visitor<'_> for TextVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a string or a number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.trim()
            .parse()
            .map_err(|error| E::custom(message_quoting(text, error)))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        let text = number.to_string();
        if significant_digits(&text) > FLOAT_DIGITS {
            let message = format!("{text} may have lost digits; put it in quotes");
            return Err(E::custom(message));
        }
        self.visit_str(&text)
    }
}

/// The error's message, with the text at fault quoted once.
///
/// The errors of this crate quote it themselves, and those of the standard library do not.
fn message_quoting(text: &str, error: impl Display) -> String {
    let message = error.to_string();
    if message.contains('`') {
        message
    } else {
        format!("{}: {message}", quoted(text))
    }
}

fn significant_digits(number: &str) -> usize {
    let significant = number.trim_start_matches(['-', '0', '.']);
    significant.bytes().filter(u8::is_ascii_digit).count()
}

/// Stores a type through its `Display` and `FromStr`.
macro_rules! stored_as_text {
    ($type:ty $(, const $size:ident)?) => {
        impl$(<const $size: usize>)? serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de $(, const $size: usize)?> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::asset::serde_text::Text::deserialize(deserializer).map(|text| text.0)
            }
        }
    };
}
pub(crate) use stored_as_text;

#[cfg(test)]
mod tests {
    use super::Text;

    fn read(json: &str) -> Result<u64, String> {
        serde_json::from_str::<Text<u64>>(json)
            .map(|text| text.0)
            .map_err(|error| error.to_string())
    }

    #[test]
    fn strings_and_numbers_are_read_exactly() {
        assert_eq!(read("\"18446744073709551615\""), Ok(u64::MAX));
        assert_eq!(read("9007199254740993"), Ok(9_007_199_254_740_993));
        assert_eq!(read("900.0"), Ok(900));
    }

    #[test]
    fn a_float_that_may_have_lost_digits_is_refused() {
        assert!(read("4.5e16").unwrap_err().contains("lost digits"));
        assert!(read("1.5").unwrap_err().contains("`1.5`"));
    }
}
