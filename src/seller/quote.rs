//! The rate that attracts a chosen share of the buyers (the paper's section 4.3).

use std::fmt;
use std::str::FromStr;

use crate::asset::{Decimal, ParseError};
use crate::market::percentile;

/// A percentage above 0 and at most 100.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coverage(pub Decimal);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quote {
    /// Whole tokens for one ada.
    pub rate: Decimal,
    pub attracted: usize,
    pub buyers: usize,
}

impl Quote {
    /// `rates` has one entry for each buyer, `None` where they refuse the token.
    pub(crate) fn for_coverage(
        rates: &[Option<Decimal>],
        coverage: Coverage,
    ) -> Result<Self, String> {
        let (buyers, accepting) = (rates.len(), rates.iter().flatten().count());
        let rate = percentile(rates, coverage.0).ok_or_else(|| match (100 * accepting).checked_div(buyers) {
            None => format!("a coverage of {coverage} is unreachable: no buyer has published rates"),
            Some(most) => format!("a coverage of {coverage} is unreachable: {accepting} of {buyers} buyers take the token, which is {most}%"),
        })?;
        Ok(Self {
            rate,
            attracted: rates
                .iter()
                .flatten()
                .filter(|asked| **asked <= rate)
                .count(),
            buyers,
        })
    }
}

impl FromStr for Coverage {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let percent: Decimal = text.trim().trim_end_matches('%').parse()?;
        if percent.is_zero() || percent > 100.into() {
            return Err(ParseError::new(
                text,
                "is not a percentage above 0 and at most 100",
            ));
        }
        if percent < Decimal::ONE && !text.contains('%') {
            return Err(ParseError::new(
                text,
                "is ambiguous; write a percentage, such as 70 or 0.7%",
            ));
        }
        Ok(Self(percent))
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}
