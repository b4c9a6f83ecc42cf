//! The rate that attracts a chosen share of the buyers (the paper's section 4.3).

use std::fmt;
use std::str::FromStr;

use crate::asset::{Decimal, ParseError};
use crate::market::percentile;

/// A percentage above 0 and at most 100.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Coverage(pub Decimal);

/// The lowest rate that reaches a coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quote {
    /// Whole tokens for one ada.
    pub rate: Decimal,
    /// How many of the buyers ask for this rate or less.
    pub attracted: usize,
    pub buyers: usize,
}

/// Why no rate reaches a coverage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum UnreachableCoverage {
    #[error("a coverage of {0} is unreachable: no buyer has published rates")]
    NoBuyers(Coverage),
    /// There is at least one buyer.
    #[error(
        "a coverage of {coverage} is unreachable: {accepting} of {buyers} buyers take the token, \
         which is {}%",
        100 * accepting / buyers
    )]
    TooFewAccept {
        coverage: Coverage,
        accepting: usize,
        buyers: usize,
    },
}

impl Quote {
    /// `rates` has one entry for each buyer, `None` where they refuse the token.
    pub(crate) fn for_coverage(
        rates: &[Option<Decimal>],
        coverage: Coverage,
    ) -> Result<Self, UnreachableCoverage> {
        let buyers = rates.len();
        if buyers == 0 {
            return Err(UnreachableCoverage::NoBuyers(coverage));
        }

        let asking_rates = rates.iter().flatten();
        let Some(rate) = percentile(rates, coverage.0) else {
            return Err(UnreachableCoverage::TooFewAccept {
                coverage,
                accepting: asking_rates.count(),
                buyers,
            });
        };
        Ok(Self {
            rate,
            attracted: asking_rates.filter(|&&asked| asked <= rate).count(),
            buyers,
        })
    }
}

impl FromStr for Coverage {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let percent: Decimal = text.trim().trim_end_matches('%').parse()?;
        if percent.is_zero() || percent > 100.into() {
            let complaint = "is not a percentage above 0 and at most 100";
            return Err(ParseError::new(text, complaint));
        }
        // A bare 0.7 may well mean 70%.
        if percent < Decimal::ONE && !text.contains('%') {
            let complaint = "is ambiguous; write a percentage, such as 70 or 0.7%";
            return Err(ParseError::new(text, complaint));
        }
        Ok(Self(percent))
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unreachable_coverage_says_how_many_buyers_take_the_token() {
        let refusal = |rates: &[Option<Decimal>]| {
            let quote = Quote::for_coverage(rates, Coverage(70.into()));
            quote.unwrap_err().to_string()
        };
        assert_eq!(
            refusal(&[]),
            "a coverage of 70% is unreachable: no buyer has published rates"
        );
        assert_eq!(
            refusal(&[Some(1.into()), None, Some(2.into())]),
            "a coverage of 70% is unreachable: 2 of 3 buyers take the token, which is 66%"
        );
    }
}
