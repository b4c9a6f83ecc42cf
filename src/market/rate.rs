//! Exchange rates, in either direction.

use std::fmt;

use crate::asset::{ADA_DECIMALS, Decimal, mul_div};

/// Ten to a greater power would not leave room for a rate's digits.
pub(crate) const MOST_DECIMALS: u8 = 19;

/// An exchange rate between whole units. A rate of zero makes a token worth nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rate {
    /// The ada that one token is worth: the paper's nominal value.
    Price(Decimal),
    /// The tokens that one ada buys: the paper's exchange rate.
    PerAda(Decimal),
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
        let (lovelace, units) = self.lovelace_per_units(decimals);
        if units == 0 {
            return 0;
        }
        u64::try_from(mul_div(quantity.into(), lovelace, units).0).unwrap_or(u64::MAX)
    }

    /// The least quantity that is worth `lovelace`; `None` if no quantity is.
    pub fn quantity_worth(self, lovelace: u64, decimals: u8) -> Option<u64> {
        let (rate_lovelace, units) = self.lovelace_per_units(decimals);
        if rate_lovelace == 0 || units == 0 {
            return None;
        }
        let (quantity, exact) = mul_div(lovelace.into(), units, rate_lovelace);
        u64::try_from(quantity.saturating_add((!exact).into())).ok()
    }

    /// Whole tokens for one ada, rounded up to eight digits where a price has no exact inverse.
    pub(crate) fn per_ada(self) -> Option<Decimal> {
        match self {
            Self::PerAda(tokens) => Some(tokens).filter(|tokens| !tokens.is_zero()),
            Self::Price(price) if price.is_zero() => None,
            Self::Price(price) => {
                let digits_at = |scale: u32| {
                    (price.denominator() * 10u128.pow(scale)).div_ceil(price.numerator())
                };
                let scale = (0..19)
                    .find(|scale| digits_at(*scale) >= 10_000_000)
                    .unwrap_or(19);
                Decimal::new(digits_at(scale).try_into().ok()?, scale)
            }
        }
    }

    /// The rate that a file gives under one of its two keys.
    pub(crate) fn from_either(
        price: Option<Decimal>,
        per_ada: Option<Decimal>,
    ) -> Result<Option<Self>, &'static str> {
        match (price, per_ada) {
            (Some(_), Some(_)) => Err("give `price` or `per_ada`, not both"),
            _ => Ok(price.map(Self::Price).or(per_ada.map(Self::PerAda))),
        }
    }

    /// The price times (`part` / `whole`)², rounded down to nine digits.
    pub(super) fn shrunk_twice(self, part: u64, whole: u128) -> Self {
        let (ada, tokens) = self.ada_per_tokens();
        let shrink = |digits: u128| mul_div(digits, part.into(), whole).0;
        let (mut digits, mut scale) = (
            shrink(shrink(
                (ada * 10u128.pow(19)).checked_div(tokens).unwrap_or(0),
            )),
            19,
        );
        while digits >= 1_000_000_000 && scale > 0 {
            (digits, scale) = (digits / 10, scale - 1);
        }
        Self::Price(Decimal::new(digits.try_into().unwrap_or(u64::MAX), scale).unwrap_or_default())
    }

    fn ada_per_tokens(self) -> (u128, u128) {
        match self {
            Self::Price(price) => (price.numerator(), price.denominator()),
            Self::PerAda(tokens) => (tokens.denominator(), tokens.numerator()),
        }
    }

    /// So many lovelace for so many of the token's smallest units.
    fn lovelace_per_units(self, decimals: u8) -> (u128, u128) {
        let (ada, tokens) = self.ada_per_tokens();
        (
            ada * 10u128.pow(ADA_DECIMALS.into()),
            tokens.saturating_mul(10u128.saturating_pow(decimals.into())),
        )
    }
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
        for decimals in [0, 2, 6, 18] {
            let three_tokens = 3 * 10u64.pow(decimals.into());
            assert_eq!(
                Rate::Price(number("0.25")).worth(three_tokens, decimals),
                750_000
            );
            assert_eq!(
                Rate::PerAda(number("4")).worth(three_tokens, decimals),
                750_000
            );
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
