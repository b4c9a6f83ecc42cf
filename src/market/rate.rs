//! Exchange rates, in either direction.

use std::fmt;

use crate::asset::{ADA_DECIMALS, Decimal, mul_div};

/// Ten to a greater power would not leave room for a rate's digits.
pub(crate) const MOST_DECIMALS: u8 = 19;
/// The most places that a [`Decimal`] has after its point.
const MOST_PLACES: u32 = 19;
const LEAST_OF_EIGHT_DIGITS: u128 = 10_000_000;
const LEAST_OF_TEN_DIGITS: u128 = 1_000_000_000;

/// An exchange rate between whole units. A rate of zero makes a token worth nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// The ada that one token is worth: the paper's nominal value.
    Price(Decimal),
    /// The tokens that one ada buys: the paper's exchange rate.
    PerAda(Decimal),
}

/// So much of the primary currency for so much of a token.
struct RateFraction {
    primary: u128,
    token: u128,
}

impl Rate {
    /// The face worth in lovelace of `quantity` smallest units of a token, rounded down.
    ///
    /// ```
    /// use babeltop::market::Rate;
    ///
    /// let two_per_ada = Rate::PerAda("2".parse().unwrap());
    /// assert_eq!(two_per_ada.worth(32, 2), 160_000);
    /// ```
    pub fn worth(self, quantity: u64, decimals: u8) -> u64 {
        let rate = self.in_smallest_units(decimals);
        if rate.token == 0 {
            return 0;
        }

        let (worth, _) = mul_div(quantity.into(), rate.primary, rate.token);
        u64::try_from(worth).unwrap_or(u64::MAX)
    }

    /// The least quantity that is worth `lovelace`; `None` if no quantity is.
    pub fn quantity_worth(self, lovelace: u64, decimals: u8) -> Option<u64> {
        let rate = self.in_smallest_units(decimals);
        if rate.primary == 0 || rate.token == 0 {
            return None;
        }

        let (mut quantity, is_exact) = mul_div(lovelace.into(), rate.token, rate.primary);
        if !is_exact {
            quantity = quantity.saturating_add(1);
        }
        u64::try_from(quantity).ok()
    }

    /// Whole tokens for one ada, rounded up to eight digits where a price has no exact inverse.
    pub(crate) fn per_ada(self) -> Option<Decimal> {
        match self {
            Self::Price(number) | Self::PerAda(number) if number.is_zero() => None,
            Self::Price(price) => inverse_rounded_up(price),
            Self::PerAda(tokens) => Some(tokens),
        }
    }

    /// Ada for one whole token, rounded down to nine digits where it is not exact.
    pub(crate) fn price(self) -> Decimal {
        match self {
            Self::Price(price) => price,
            Self::PerAda(_) => self.times_square_of(1, 1).price(),
        }
    }

    /// The rate that a file gives under one of its two keys.
    pub(crate) fn from_either(
        price: Option<Decimal>,
        per_ada: Option<Decimal>,
    ) -> Result<Option<Self>, &'static str> {
        match (price, per_ada) {
            (Some(_), Some(_)) => Err("give `price` or `per_ada`, not both"),
            (Some(price), None) => Ok(Some(Self::Price(price))),
            (None, Some(tokens)) => Ok(Some(Self::PerAda(tokens))),
            (None, None) => Ok(None),
        }
    }

    /// The price times (`part` / `whole`)², rounded down to nine digits.
    pub(super) fn times_square_of(self, part: u64, whole: u128) -> Self {
        let rate = self.in_whole_units();
        let mut places = MOST_PLACES;
        let price = (rate.primary * 10u128.pow(places))
            .checked_div(rate.token)
            .unwrap_or(0);

        let (scaled_once, _) = mul_div(price, part.into(), whole);
        let (mut digits, _) = mul_div(scaled_once, part.into(), whole);
        while digits >= LEAST_OF_TEN_DIGITS && places > 0 {
            digits /= 10;
            places -= 1;
        }

        let digits = u64::try_from(digits).unwrap_or(u64::MAX);
        Self::Price(Decimal::new(digits, places).unwrap_or_default())
    }

    /// Ada for whole tokens.
    fn in_whole_units(self) -> RateFraction {
        match self {
            Self::Price(price) => RateFraction {
                primary: price.numerator(),
                token: price.denominator(),
            },
            Self::PerAda(tokens) => RateFraction {
                primary: tokens.denominator(),
                token: tokens.numerator(),
            },
        }
    }

    /// Lovelace for the token's smallest units.
    fn in_smallest_units(self, decimals: u8) -> RateFraction {
        let whole = self.in_whole_units();
        let units_per_token = 10u128.saturating_pow(decimals.into());
        RateFraction {
            primary: whole.primary * 10u128.pow(ADA_DECIMALS.into()),
            token: whole.token.saturating_mul(units_per_token),
        }
    }
}

/// One over `price`, which is not zero, to eight digits.
fn inverse_rounded_up(price: Decimal) -> Option<Decimal> {
    let digits_to = |places: u32| {
        let shifted = price.denominator() * 10u128.pow(places);
        shifted.div_ceil(price.numerator())
    };
    let places = (0..MOST_PLACES)
        .find(|&places| digits_to(places) >= LEAST_OF_EIGHT_DIGITS)
        .unwrap_or(MOST_PLACES);

    let digits = u64::try_from(digits_to(places)).ok()?;
    Decimal::new(digits, places)
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Price(price) => write!(f, "{price} ada each"),
            Self::PerAda(tokens) => write!(f, "{tokens} per ada"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn both_directions_agree_and_honour_decimals() {
        let price = Rate::Price(number("0.25"));
        let per_ada = Rate::PerAda(number("4"));
        for decimals in [0, 2, 6, 18] {
            let three_tokens = 3 * 10u64.pow(decimals.into());
            assert_eq!(price.worth(three_tokens, decimals), 750_000);
            assert_eq!(per_ada.worth(three_tokens, decimals), 750_000);
        }
    }

    #[test]
    fn worth_rounds_down_and_quantity_rounds_up() {
        let rate = Rate::PerAda(number("3"));
        assert_eq!(rate.worth(1, 0), 333_333);
        assert_eq!(rate.quantity_worth(333_334, 0), Some(2));
        assert_eq!(rate.quantity_worth(1_000_000, 0), Some(3));
    }

    #[test]
    fn the_inverse_of_a_price_never_asks_too_little() {
        assert_eq!(Rate::Price(number("0.25")).per_ada(), Some(number("4")));
        assert_eq!(
            Rate::Price(number("3")).per_ada(),
            Some(number("0.33333334"))
        );
    }

    #[test]
    fn extremes_neither_wrap_nor_divide_by_zero() {
        assert_eq!(Rate::Price(u64::MAX.into()).worth(u64::MAX, 0), u64::MAX);
        assert_eq!(Rate::PerAda(number("0")).worth(5, 0), 0);
        assert_eq!(Rate::Price(number("0")).quantity_worth(5, 0), None);
    }
}
