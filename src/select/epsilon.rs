//! The share of the best block's utility that an answer may leave on the table.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

/// An exact fraction from 0 up to, but not including, 1. The default is 0.1%.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Epsilon {
    num: u64,
    den: u64,
}

/// Text that is no [`Epsilon`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is no epsilon: {why} (write it like 0.001, 0.1% or 1e-3)")]
pub struct ParseEpsilonError {
    text: String,
    why: &'static str,
}

impl Epsilon {
    /// Asks for the optimum.
    pub const ZERO: Self = Self { num: 0, den: 1 };

    /// `num / den`, if that is below 1.
    pub fn from_ratio(num: u64, den: u64) -> Option<Self> {
        (num < den).then(|| {
            let common = gcd(num, den);
            Self {
                num: num / common,
                den: den / common,
            }
        })
    }

    /// The nearest float, for display and estimates.
    pub fn as_f64(self) -> f64 {
        self.num as f64 / self.den as f64
    }

    /// Half of this, rounded down where the half has no 64-bit denominator.
    #[must_use]
    pub(crate) fn halved(self) -> Self {
        let (num, den) = self
            .den
            .checked_mul(2)
            .map_or((self.num / 2, self.den), |den| (self.num, den));
        Self::from_ratio(num, den).unwrap_or(Self::ZERO)
    }

    /// Whether `utility >= (1 - epsilon) * bound`, exactly. A negative bound, which only pins can cause, is allowed
    /// the same share of its magnitude.
    pub fn certifies(self, utility: i128, bound: i128) -> bool {
        utility >= bound
            || bound.abs_diff(utility) <= share(bound.unsigned_abs(), self.num, self.den)
    }

    pub(super) fn ratio(self) -> (u64, u64) {
        (self.num, self.den)
    }

    /// A bound up to which `utility` is certified; the highest one unless `utility` is negative.
    pub(super) fn reach(self, utility: i128) -> i128 {
        utility.saturating_add_unsigned(share(
            utility.max(0).unsigned_abs(),
            self.num,
            self.den - self.num,
        ))
    }
}

/// `floor(amount * num / den)`, saturating.
fn share(amount: u128, num: u64, den: u64) -> u128 {
    let (num, den) = (u128::from(num), u128::from(den));
    (amount / den)
        .saturating_mul(num)
        .saturating_add(amount % den * num / den)
}

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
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
        (u128::from(self.num) * u128::from(other.den))
            .cmp(&(u128::from(other.num) * u128::from(self.den)))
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
        f.pad(&format!(
            "{}%",
            text.trim_end_matches('0').trim_end_matches('.')
        ))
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

fn parse(text: &str) -> Result<Epsilon, &'static str> {
    const NO_NUMBER: &str = "it is not a number";
    const TOO_LARGE: &str = "it must be below 1 (100%)";
    const TOO_FINE: &str = "it has more than 19 decimal places";
    if text.starts_with('-') {
        return Err("it must not be negative");
    }
    let (number, percent) = text
        .strip_suffix('%')
        .map_or((text, 0), |number| (number.trim_end(), 2));
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| NO_NUMBER)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NO_NUMBER);
    }
    let significant = digits.trim_matches('0');
    if significant.is_empty() {
        return Ok(Epsilon::ZERO);
    }
    let trailing_zeros = digits.len() - digits.trim_end_matches('0').len();
    let places = fraction.len() as i64 - trailing_zeros as i64 + percent - i64::from(exponent);
    if places < significant.len() as i64 {
        return Err(TOO_LARGE);
    }
    let den = u32::try_from(places)
        .ok()
        .and_then(|places| 10u64.checked_pow(places))
        .ok_or(TOO_FINE)?;
    Epsilon::from_ratio(significant.parse().map_err(|_| TOO_FINE)?, den).ok_or(TOO_LARGE)
}
