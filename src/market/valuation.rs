//! The two ways to put a number on an offer.

use std::fmt;
use std::str::FromStr;

use crate::asset::ParseError;

/// What the builder maximises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Valuation {
    /// Money: fees kept and tokens, less liabilities and what settling costs.
    #[default]
    Profit,
    /// The paper's score, (amount × nominal value)² / |liability|. It is not money.
    Paper,
}

impl Valuation {
    /// What a token of this face worth puts on its curve, in an offer that owes `liability`.
    pub(crate) fn token_score(self, face_worth: u64, liability: u64) -> u64 {
        match self {
            Self::Paper if liability > 0 => {
                let score = u128::from(face_worth).pow(2) / u128::from(liability);
                u64::try_from(score).unwrap_or(u64::MAX)
            }
            Self::Paper | Self::Profit => face_worth,
        }
    }

    /// Whether a candidate's fee and liability count beside its tokens.
    pub(crate) fn counts_money_of(self, liability: u64) -> bool {
        self == Self::Profit || liability == 0
    }
}

impl fmt::Display for Valuation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Profit => "profit",
            Self::Paper => "paper",
        })
    }
}

impl FromStr for Valuation {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_lowercase().as_str() {
            "profit" => Ok(Self::Profit),
            "paper" => Ok(Self::Paper),
            _ => Err(ParseError::new(
                text,
                "is not a valuation; choose profit or paper",
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_score_squares_the_worth_over_the_liability() {
        assert_eq!(Valuation::Paper.token_score(300, 200), 450);
        assert_eq!(Valuation::Paper.token_score(u64::MAX, 1), u64::MAX);
        assert_eq!(Valuation::Profit.token_score(300, 200), 300);
    }
}
