//! Exact decimal numbers.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::serde_text::stored_as_text;
use super::{ParseError, with_decimals};

const MAX_SCALE: u32 = 19;

/// A decimal number that is not negative, of up to 19 digits, held exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Decimal {
    digits: u64,
    /// No larger than it must be, so equal numbers have equal fields.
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
            (digits, scale) = (digits / 10, scale - 1);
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
        self.digits
            .checked_mul(10u64.checked_pow(u32::from(decimals).checked_sub(self.scale)?)?)
    }
}

/// `a * b / divisor` rounded down, and whether that was exact. A quotient too large to hold saturates.
pub(crate) fn mul_div(a: u128, b: u128, divisor: u128) -> (u128, bool) {
    if let Some(product) = a.checked_mul(b) {
        return (product / divisor, product.is_multiple_of(divisor));
    }
    let product = BigUint::from(a) * b;
    (
        (&product / divisor).to_u128().unwrap_or(u128::MAX),
        product % divisor == BigUint::ZERO,
    )
}

impl From<u64> for Decimal {
    fn from(digits: u64) -> Self {
        Self { digits, scale: 0 }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.numerator() * other.denominator()).cmp(&(other.numerator() * self.denominator()))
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
        Self::parse(text, false)
    }
}

impl Decimal {
    /// For numbers that a program printed from floats: decimal places that cannot be held are dropped.
    pub(crate) fn parse_truncating(text: &str) -> Result<Self, ParseError> {
        Self::parse(text, true)
    }

    fn parse(text: &str, truncates: bool) -> Result<Self, ParseError> {
        let plain = text.trim().replace('_', "");
        if plain.contains(',') {
            return Err(ParseError::new(
                text,
                "has a comma, which is ambiguous; write 1500 or 1.5",
            ));
        }
        if plain.starts_with('-') {
            return Err(ParseError::new(text, "is negative"));
        }
        let not_a_number = || ParseError::new(text, "is not a decimal number");
        let (mantissa, exponent) = plain.split_once(['e', 'E']).unwrap_or((&plain, "0"));
        let exponent: i8 = exponent.parse().map_err(|_| not_a_number())?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.len() + fraction.len() == 0
            || !whole
                .bytes()
                .chain(fraction.bytes())
                .all(|b| b.is_ascii_digit())
        {
            return Err(not_a_number());
        }
        let fraction = fraction.trim_end_matches('0');
        let scale = fraction.len() as i64 - i64::from(exponent);
        let digits = format!(
            "0{whole}{fraction}{}",
            "0".repeat(usize::try_from(-scale).unwrap_or(0))
        );
        let scale = usize::try_from(scale).unwrap_or(0);
        let without = |dropped: usize| {
            let kept = &digits[..digits.len().saturating_sub(dropped).max(1)];
            Self::new(kept.parse().ok()?, u32::try_from(scale - dropped).ok()?)
        };
        (0..=if truncates { scale } else { 0 })
            .find_map(without)
            .ok_or_else(|| ParseError::new(text, "has too many digits"))
    }
}

stored_as_text!(Decimal);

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
            assert_eq!(
                text.parse::<Decimal>().unwrap().to_string(),
                "2.5",
                "{text}"
            );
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
            assert!(
                text.parse::<Decimal>()
                    .unwrap_err()
                    .to_string()
                    .contains(cause),
                "{text}"
            );
        }
    }

    #[test]
    fn a_product_past_128_bits_is_still_exact() {
        assert_eq!(mul_div(u128::MAX, 6, 6), (u128::MAX, true));
        assert_eq!(mul_div(1 << 127, 4, 12), ((1 << 127) / 3, false));
    }
}
