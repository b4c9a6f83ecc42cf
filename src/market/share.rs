//! A part of a whole, written as 0.3 or 30%.

use std::fmt;
use std::str::FromStr;

use crate::asset::{Decimal, ParseError};

/// From 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Share(pub Decimal);

impl Share {
    pub(crate) fn percent(percent: u8) -> Self {
        Self(Decimal::new(percent.min(100).into(), 2).unwrap_or_default())
    }

    /// This share of `count`, rounded down.
    pub(crate) fn of(self, count: usize) -> usize {
        (self.0.numerator() * count as u128 / self.0.denominator()) as usize
    }

    pub(crate) fn fraction(self) -> f64 {
        self.0.numerator() as f64 / self.0.denominator() as f64
    }
}

impl FromStr for Share {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let share: Decimal = match text.trim().strip_suffix('%') {
            Some(percent) => {
                // An exponent moves the point without rounding.
                let percent: Decimal = percent.parse()?;
                format!("{percent}e-2").parse()?
            }
            None => text.parse()?,
        };

        if share > Decimal::ONE {
            let cause = "is not a share from 0 to 1; write 0.3 or 30%";
            return Err(ParseError::new(text, cause));
        }
        Ok(Self(share))
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_a_fraction_or_a_percentage() {
        assert_eq!("30%".parse::<Share>(), "0.3".parse());
        assert!("30".parse::<Share>().is_err());
        assert!("-1".parse::<Share>().is_err());
        assert_eq!("0.49".parse::<Share>().unwrap().of(6), 2);
    }
}
