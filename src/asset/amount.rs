//! Amounts of the primary currency as people type and read them.

use super::{Decimal, ParseError};

pub(crate) const ADA_DECIMALS: u8 = 6;
const SUSPECT_LOVELACE: u64 = 10_000;

/// How a source's amounts are shown: a table says nothing about its currency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Ada,
    Plain,
}

impl Unit {
    pub(crate) fn decimals(self) -> u8 {
        match self {
            Self::Ada => ADA_DECIMALS,
            Self::Plain => 0,
        }
    }

    /// The exact amount, in a form that [`parse_amount`] reads back.
    pub(crate) fn show(self, amount: impl Into<i128>) -> String {
        match self {
            Self::Ada => format!("{} ada", with_decimals(amount.into(), ADA_DECIMALS)),
            Self::Plain => amount.into().to_string(),
        }
    }
}

/// A bare number is lovelace. One that is far too small to pay any fee was likely meant as ada.
pub(crate) fn hint_if_meant_as_ada(what: &str, lovelace: u64) -> Option<String> {
    (1..=SUSPECT_LOVELACE)
        .contains(&lovelace)
        .then(|| format!("{what} is {lovelace} lovelace; for ada, write {lovelace}ada"))
}

/// Reads `25000000` (the smallest unit), `25ada` or `2.5 ADA`.
pub(crate) fn parse_amount(text: &str) -> Result<u64, ParseError> {
    let lower = text.trim().to_lowercase();
    let in_ada = lower
        .strip_suffix("ada")
        .or_else(|| lower.strip_suffix('₳'))
        .or_else(|| lower.strip_prefix('₳'));
    let (number, decimals) = match in_ada {
        Some(number) => (number, ADA_DECIMALS),
        None => (lower.strip_suffix("lovelace").unwrap_or(&lower), 0),
    };
    if number.trim().is_empty() || number.chars().any(|c| c.is_alphabetic() && c != 'e') {
        return Err(ParseError::new(
            text,
            "is not an amount; write 25000000 or 25ada",
        ));
    }
    let number: Decimal = number.parse()?;
    number.in_smallest_units(decimals).ok_or_else(|| {
        match number.denominator() > 10u128.pow(decimals.into()) {
            true if decimals == 0 => {
                ParseError::new(text, &format!("is not whole; for ada write {number}ada"))
            }
            true => ParseError::new(text, "has more than six decimal places"),
            false => ParseError::new(text, "is too large"),
        }
    })
}

/// `amount` divided by 10^`decimals`, exactly, without trailing zeros.
pub(crate) fn with_decimals(amount: i128, decimals: u8) -> String {
    let decimals = usize::from(decimals);
    let digits = format!("{:0>width$}", amount.unsigned_abs(), width = decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let sign = if amount < 0 { "-" } else { "" };
    match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_in_either_unit() {
        for (text, amount) in [
            ("25000000", 25_000_000),
            ("25ada", 25_000_000),
            ("2.5 ADA", 2_500_000),
            ("900.0", 900),
        ] {
            assert_eq!(parse_amount(text), Ok(amount), "{text}");
        }
        assert_eq!(parse_amount(&Unit::Ada.show(u64::MAX)), Ok(u64::MAX));
    }

    #[test]
    fn a_doubtful_amount_is_refused_with_its_cause() {
        let cases = [
            ("2.5", "2.5ada"),
            ("0.0000001ada", "six decimal"),
            ("1,500", "comma"),
            ("-3", "negative"),
            ("25 btc", "not an amount"),
            ("ada", "not an amount"),
            ("99999999999999ada", "too large"),
        ];
        for (text, cause) in cases {
            assert!(
                parse_amount(text).unwrap_err().to_string().contains(cause),
                "{text}"
            );
        }
    }

    #[test]
    fn small_and_negative_amounts_keep_their_zeros_and_sign() {
        assert_eq!(with_decimals(-50, 6), "-0.00005");
        assert_eq!(with_decimals(1200, 0), "1200");
    }
}
