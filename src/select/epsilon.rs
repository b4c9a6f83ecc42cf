//! The share of the best block's utility that an answer may leave on the table.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

/// An exact fraction from 0 up to, but not including, 1. The default is 0.1%.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Epsilon {
    // In lowest terms, so that equal fractions compare and hash alike.
    num: u64,
    den: u64,
}

/// Text that is no [`Epsilon`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is no epsilon: {why} (write it like 0.001, 0.1% or 1e-3)")]
pub struct ParseEpsilonError {
    text: String,
    why: EpsilonFault,
}

/// What is wrong with the text of an epsilon.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum EpsilonFault {
    #[error("it is not a number")]
    NotANumber,
    #[error("it must not be negative")]
    Negative,
    #[error("it must be below 1 (100%)")]
    TooLarge,
    #[error("it has more than 19 decimal places")]
    TooFine,
}

impl Epsilon {
    /// Asks for the optimum.
    pub const ZERO: Self = Self { num: 0, den: 1 };

    /// `num / den`, if that is below 1.
    pub fn from_ratio(num: u64, den: u64) -> Option<Self> {
        if num >= den {
            return None;
        }
        let common = gcd(num, den);
        Some(Self {
            num: num / common,
            den: den / common,
        })
    }

    /// The nearest float, for display and estimates.
    pub fn as_f64(self) -> f64 {
        self.num as f64 / self.den as f64
    }

    /// Half of this, rounded down where the half has no 64-bit denominator.
    #[must_use]
    pub(crate) fn halved(self) -> Self {
        let half = match self.den.checked_mul(2) {
            Some(doubled) => Self::from_ratio(self.num, doubled),
            None => Self::from_ratio(self.num / 2, self.den),
        };
        half.unwrap_or(Self::ZERO)
    }

    /// Whether `utility >= (1 - epsilon) * bound`, exactly. A negative bound, which only pins can
    /// cause, is allowed the same share of its magnitude.
    pub fn certifies(self, utility: i128, bound: i128) -> bool {
        utility >= bound
            || bound.abs_diff(utility) <= share(bound.unsigned_abs(), self.num, self.den)
    }

    pub(super) fn numerator(self) -> u64 {
        self.num
    }

    pub(super) fn denominator(self) -> u64 {
        self.den
    }

    /// A bound up to which `utility` is certified: `utility / (1 - epsilon)`, rounded down. It is
    /// the highest such bound unless `utility` is negative.
    pub(super) fn cutoff(self, utility: i128) -> i128 {
        let earned = utility.max(0).unsigned_abs();
        let allowed_gap = share(earned, self.num, self.den - self.num);
        utility.saturating_add_unsigned(allowed_gap)
    }
}

/// `floor(amount * num / den)`, saturating.
fn share(amount: u128, num: u64, den: u64) -> u128 {
    let num = u128::from(num);
    let den = u128::from(den);

    // Dividing first keeps the products within 128 bits.
    let of_quotient = (amount / den).saturating_mul(num);
    let of_remainder = amount % den * num / den;
    of_quotient.saturating_add(of_remainder)
}

/// The greatest common divisor, by Euclid's algorithm.
pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        let remainder = a % b;
        a = b;
        b = remainder;
    }
    a
}

impl Default for Epsilon {
    fn default() -> Self {
        Self { num: 1, den: 1000 }
    }
}

impl Ord for Epsilon {
    fn cmp(&self, other: &Self) -> Ordering {
        let left = u128::from(self.num) * u128::from(other.den);
        let right = u128::from(other.num) * u128::from(self.den);
        left.cmp(&right)
    }
}

impl PartialOrd for Epsilon {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Epsilon {
    /// A percentage: exact if it has at most 17 decimals, otherwise cut there.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNIT: u128 = 10u128.pow(17);
        let scaled = share(100 * UNIT, self.num, self.den);
        let text = format!("{}.{:017}", scaled / UNIT, scaled % UNIT);
        let trimmed = text.trim_end_matches('0').trim_end_matches('.');
        f.pad(&format!("{trimmed}%"))
    }
}

impl FromStr for Epsilon {
    type Err = ParseEpsilonError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse(text.trim()).map_err(|why| ParseEpsilonError {
            text: text.to_owned(),
            why,
        })
    }
}

/// Reads a decimal number with an optional exponent and percent sign, without rounding it.
fn parse(text: &str) -> Result<Epsilon, EpsilonFault> {
    if text.starts_with('-') {
        return Err(EpsilonFault::Negative);
    }

    let (number, percent_places) = match text.strip_suffix('%') {
        Some(number) => (number.trim_end(), 2),
        None => (text, 0),
    };
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| EpsilonFault::NotANumber)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(EpsilonFault::NotANumber);
    }

    let significant = digits.trim_matches('0');
    if significant.is_empty() {
        return Ok(Epsilon::ZERO);
    }

    // The number is `significant / 10^places`.
    let trailing_zeros = digits.len() - digits.trim_end_matches('0').len();
    let places =
        fraction.len() as i64 - trailing_zeros as i64 + percent_places - i64::from(exponent);
    if places < significant.len() as i64 {
        return Err(EpsilonFault::TooLarge);
    }

    let places = u32::try_from(places).map_err(|_| EpsilonFault::TooFine)?;
    let den = 10u64.checked_pow(places).ok_or(EpsilonFault::TooFine)?;
    let num = significant.parse().map_err(|_| EpsilonFault::TooFine)?;
    Epsilon::from_ratio(num, den).ok_or(EpsilonFault::TooLarge)
}
