//! Arithmetic on prices. Each result is rounded down, so that no token is overvalued.

use super::{Rate, Share};
use crate::asset::{Decimal, mul_div};

const MOST_PLACES: u32 = 19;
/// A result keeps twelve digits, or all that stand before its point.
const LEAST_OF_THIRTEEN_DIGITS: u128 = 1_000_000_000_000;

impl Rate {
    pub(super) fn less(self, margin: Share) -> Self {
        let price = self.price();
        let whole = margin.0.denominator();
        let kept = whole.saturating_sub(margin.0.numerator());
        Self::Price(fraction(
            price.numerator() * kept,
            price.denominator() * whole,
        ))
    }
}

/// Zero if `divisor` is.
pub(crate) fn quotient(dividend: Decimal, divisor: Decimal) -> Decimal {
    fraction(
        dividend.numerator() * divisor.denominator(),
        dividend.denominator() * divisor.numerator(),
    )
}

/// Whether `price` is above `base` by more than `times` that `share` of `base`.
pub(super) fn exceeds(price: Decimal, base: Decimal, share: Share, times: u8) -> bool {
    let whole = share.0.denominator();
    let allowed = whole + share.0.numerator() * u128::from(times);
    let (limit, _) = mul_div(base.numerator() * price.denominator(), allowed, whole);
    price.numerator() * base.denominator() > limit
}

/// Whether the greater of the two is above the lesser by more than `share` of that.
pub(crate) fn differ(one: Decimal, other: Decimal, share: Share) -> bool {
    exceeds(one.max(other), one.min(other), share, 1)
}

fn fraction(numerator: u128, denominator: u128) -> Decimal {
    if denominator == 0 {
        return Decimal::default();
    }
    let mut places = MOST_PLACES;
    let (mut digits, _) = mul_div(numerator, 10u128.pow(places), denominator);
    while digits >= LEAST_OF_THIRTEEN_DIGITS && places > 0 {
        digits /= 10;
        places -= 1;
    }
    let digits = u64::try_from(digits).unwrap_or(u64::MAX);
    Decimal::new(digits, places).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn a_quotient_is_rounded_down_and_never_wraps() {
        assert_eq!(quotient(2.into(), 3.into()), number("0.666666666666"));
        assert_eq!(quotient(2.into(), 0.into()), number("0"));
        assert_eq!(quotient(u64::MAX.into(), number("1e-19")), u64::MAX.into());
        assert_eq!(quotient(number("1e-19"), u64::MAX.into()), number("0"));
    }

    #[test]
    fn a_margin_comes_off_the_price_in_either_direction() {
        for rate in [Rate::Price(number("0.25")), Rate::PerAda(4.into())] {
            let less = |margin: &str| rate.less(margin.parse().unwrap()).price();
            assert_eq!(less("2%"), number("0.245"));
            assert_eq!(less("100%"), number("0"));
        }
    }

    #[test]
    fn prices_differ_only_past_the_share() {
        let quarter = "25%".parse().unwrap();
        assert!(!differ(number("2.5"), 2.into(), quarter));
        assert!(differ(2.into(), number("2.500000000000000001"), quarter));
        assert!(differ(u64::MAX.into(), number("1e-19"), quarter));
    }
}
