//! Exact decimal numbers.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::serde_text::stored_as_text;
use super::{ParseError, with_decimals};

/// The most decimal places. Any `u64` times ten to this power fits a `u128`.
const MAX_SCALE: u32 = 19;

/// A decimal number that is not negative, of up to 19 digits, held exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Decimal {
    digits: u64,
    /// The number of decimal places. It is as small as it can be, so equal numbers have equal
    /// fields.
    scale: u32,
}

impl Decimal {
    /// The number 1.
    pub const ONE: Self = Self {
        digits: 1,
        scale: 0,
    };

    /// `digits` divided by 10 to the power of `scale`; `None` past 19 decimal places.
    pub fn new(mut digits: u64, mut scale: u32) -> Option<Self> {
        while scale > 0 && digits.is_multiple_of(10) {
            digits /= 10;
            scale -= 1;
        }
        (scale <= MAX_SCALE).then_some(Self { digits, scale })
    }

    /// Whether the number is 0.
    pub fn is_zero(self) -> bool {
        self.digits == 0
    }

    pub(crate) fn numerator(self) -> u128 {
        self.digits.into()
    }

    pub(crate) fn denominator(self) -> u128 {
        10u128.pow(self.scale)
    }

    /// The number in units of 10^-`decimals`, if that is whole and fits.
    pub(crate) fn in_smallest_units(self, decimals: u8) -> Option<u64> {
        let zeros = u32::from(decimals).checked_sub(self.scale)?;
        let factor = 10u64.checked_pow(zeros)?;
        self.digits.checked_mul(factor)
    }

    /// Reads a number that a program printed from a float. Decimal places that cannot be held are
    /// dropped.
    pub(crate) fn parse_truncating(text: &str) -> Result<Self, ParseError> {
        let numeral = Numeral::parse(text)?;
        (0..=numeral.scale)
            .find_map(|places| numeral.without_last(places))
            .ok_or_else(|| too_many_digits(text))
    }
}

/// `a * b / divisor` rounded down, and whether that was exact.
///
/// A quotient too large to hold saturates.
pub(crate) fn mul_div(a: u128, b: u128, divisor: u128) -> (u128, bool) {
    if let Some(product) = a.checked_mul(b) {
        return (product / divisor, product.is_multiple_of(divisor));
    }

    let product = BigUint::from(a) * b;
    let quotient = (&product / divisor).to_u128().unwrap_or(u128::MAX);
    let is_exact = product % divisor == BigUint::ZERO;
    (quotient, is_exact)
}

impl From<u64> for Decimal {
    fn from(digits: u64) -> Self {
        Self { digits, scale: 0 }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let left = self.numerator() * other.denominator();
        let right = other.numerator() * self.denominator();
        left.cmp(&right)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&with_decimals(self.digits.into(), self.scale as u8))
    }
}

impl FromStr for Decimal {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let numeral = Numeral::parse(text)?;
        numeral.without_last(0).ok_or_else(|| too_many_digits(text))
    }
}

stored_as_text!(Decimal);

fn too_many_digits(text: &str) -> ParseError {
    ParseError::new(text, "has too many digits")
}

/// A number as it was written, which may be too long for a [`Decimal`].
struct Numeral {
    /// ASCII digits, of which the first is a zero.
    digits: String,
    /// The number is `digits` divided by ten to this power.
    scale: usize,
}

impl Numeral {
    /// Reads forms such as `1_500`, `2.5` and `25e-1`.
    fn parse(text: &str) -> Result<Self, ParseError> {
        let plain = text.trim().replace('_', "");
        if plain.contains(',') {
            let complaint = "has a comma, which is ambiguous; write 1500 or 1.5";
            return Err(ParseError::new(text, complaint));
        }
        if plain.starts_with('-') {
            return Err(ParseError::new(text, "is negative"));
        }

        let not_a_number = || ParseError::new(text, "is not a decimal number");
        let (mantissa, exponent) = plain.split_once(['e', 'E']).unwrap_or((&plain, "0"));
        let exponent: i8 = exponent.parse().map_err(|_| not_a_number())?;

        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let is_empty = whole.is_empty() && fraction.is_empty();
        if is_empty || !is_all_digits(whole) || !is_all_digits(fraction) {
            return Err(not_a_number());
        }

        // An exponent that moves the point past the last digit adds zeros instead.
        let fraction = fraction.trim_end_matches('0');
        let places = fraction.len() as i64 - i64::from(exponent);
        let zeros = "0".repeat(usize::try_from(-places).unwrap_or(0));
        Ok(Self {
            digits: format!("0{whole}{fraction}{zeros}"),
            scale: usize::try_from(places).unwrap_or(0),
        })
    }

    /// The number without its last `places` decimal places, if a [`Decimal`] can hold that.
    fn without_last(&self, places: usize) -> Option<Decimal> {
        // The leading zero always stays, so that something is left to parse.
        let kept = self.digits.len().saturating_sub(places).max(1);
        let digits = self.digits[..kept].parse().ok()?;
        let scale = u32::try_from(self.scale - places).ok()?;
        Decimal::new(digits, scale)
    }
}

fn is_all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_number_are_equal() {
        for text in [
            "2.50",
            " 2.5",
            "25e-1",
            "0.25E1",
            "2.5000000000000000000000000",
        ] {
            let number: Decimal = text.parse().unwrap();
            assert_eq!(number.to_string(), "2.5", "{text}");
        }
        assert!("0.3".parse::<Decimal>().unwrap() < "0.31".parse().unwrap());
    }

    #[test]
    fn what_cannot_be_held_exactly_is_refused() {
        for (text, cause) in [
            ("1,5", "comma"),
            ("-1", "negative"),
            (".", "not a"),
            ("1e30", "digits"),
            ("1e-30", "digits"),
        ] {
            let error = text.parse::<Decimal>().unwrap_err();
            assert!(error.to_string().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_product_past_128_bits_is_still_exact() {
        assert_eq!(mul_div(u128::MAX, 6, 6), (u128::MAX, true));
        assert_eq!(mul_div(1 << 127, 4, 12), ((1 << 127) / 3, false));
    }
}
