//! Amounts of the primary currency as people type and read them.

use super::{Decimal, ParseError};

/// An ada is a million lovelace.
pub(crate) const ADA_DECIMALS: u8 = 6;
/// The fixed part of Cardano's minimum fee, in lovelace. No transaction there pays less.
pub(crate) const LEAST_FEE: u64 = 155_381;
/// Up to this many lovelace, nobody would write the amount as a fraction of an ada.
const PLAINLY_ADA: u64 = 10_000;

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

/// A bare number is lovelace. One that is too small to pay any fee was likely meant as ada.
///
/// It is for callers that do not know how the amount was written.
pub(crate) fn hint_if_meant_as_ada(what: &str, lovelace: u64) -> Option<String> {
    match lovelace {
        0 | LEAST_FEE.. => None,
        1..=PLAINLY_ADA => Some(unit_hint(what, lovelace)),
        _ => Some(format!(
            "{what} is {}, less than one fee; if {lovelace} ada was meant, write {lovelace}ada",
            Unit::Ada.show(lovelace)
        )),
    }
}

/// Says how a bare number was read, and how to write it as ada.
pub(crate) fn unit_hint(what: &str, lovelace: u64) -> String {
    format!("{what} is {lovelace} lovelace; for ada, write {lovelace}ada")
}

/// An amount as it was typed, in lower case, with its unit taken off.
enum TypedAmount<'a> {
    Ada(&'a str),
    Lovelace(&'a str),
    Bare(&'a str),
}

impl<'a> TypedAmount<'a> {
    fn split(lower: &'a str) -> Self {
        let in_ada = lower
            .strip_suffix("ada")
            .or_else(|| lower.strip_suffix('₳'))
            .or_else(|| lower.strip_prefix('₳'));
        if let Some(digits) = in_ada {
            Self::Ada(digits)
        } else if let Some(digits) = lower.strip_suffix("lovelace") {
            Self::Lovelace(digits)
        } else {
            Self::Bare(lower)
        }
    }
}

/// Whether `text` names neither ada nor lovelace.
pub(crate) fn is_bare_amount(text: &str) -> bool {
    let lower = text.trim().to_lowercase();
    matches!(TypedAmount::split(&lower), TypedAmount::Bare(_))
}

/// Reads `25000000` (the smallest unit), `25ada` or `2.5 ADA`.
pub(crate) fn parse_amount(text: &str) -> Result<u64, ParseError> {
    let lower = text.trim().to_lowercase();
    let (digits, decimals) = match TypedAmount::split(&lower) {
        TypedAmount::Ada(digits) => (digits, ADA_DECIMALS),
        TypedAmount::Lovelace(digits) | TypedAmount::Bare(digits) => (digits, 0),
    };

    // An `e` may begin an exponent.
    let has_word = digits.contains(|letter: char| letter.is_alphabetic() && letter != 'e');
    if has_word || digits.trim().is_empty() {
        let advice = "is not an amount; write 25000000 or 25ada";
        return Err(ParseError::new(text, advice));
    }

    let number: Decimal = digits.parse()?;
    number
        .in_smallest_units(decimals)
        .ok_or_else(|| ParseError::new(text, &why_not_an_amount(number, decimals)))
}

/// Why `number`, in a unit of so many `decimals`, is no count of lovelace.
fn why_not_an_amount(number: Decimal, decimals: u8) -> String {
    let is_too_fine = number.denominator() > 10u128.pow(decimals.into());
    if !is_too_fine {
        "is too large".into()
    } else if decimals == 0 {
        format!("is not whole; for ada write {number}ada")
    } else {
        "has more than six decimal places".into()
    }
}

/// `amount` divided by 10^`decimals`, exactly, without trailing zeros.
pub(crate) fn with_decimals(amount: i128, decimals: u8) -> String {
    let decimals = usize::from(decimals);
    // Padded, so that at least one digit stands before the point.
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
            let message = parse_amount(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{text}");
        }
    }

    #[test]
    fn small_and_negative_amounts_keep_their_zeros_and_sign() {
        assert_eq!(with_decimals(-50, 6), "-0.00005");
        assert_eq!(with_decimals(1200, 0), "1200");
    }

    #[test]
    fn an_amount_below_any_fee_gets_a_hint() {
        let hint = |lovelace| hint_if_meant_as_ada("it", lovelace);
        assert_eq!(hint(40).unwrap(), "it is 40 lovelace; for ada, write 40ada");
        assert_eq!(
            hint(50_000).unwrap(),
            "it is 0.05 ada, less than one fee; if 50000 ada was meant, write 50000ada"
        );
        assert_eq!(hint(0), None);
        assert_eq!(hint(LEAST_FEE), None);
    }
}
