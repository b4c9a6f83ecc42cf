//! Whole numbers as programs and spreadsheets spell them, read exactly or not at all.

/// Past this a float has lost digits.
const LARGEST_EXACT_FLOAT: i128 = 1 << 53;
const BITCOIN_DECIMALS: i64 = 8;
/// The digits between two thousands separators.
const GROUP: usize = 3;
/// Thousands separators that are never a decimal mark.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    /// A JSON number: the point is a decimal point and the digits are all there.
    Json,
    /// A cell or a string, perhaps formatted for some locale.
    Typed,
}

/// Completes a sentence that starts with the field and its text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum NumberError {
    #[error("is not a number")]
    Malformed,
    #[error("is not a whole number; amounts are in the smallest unit")]
    Fraction,
    #[error("is not a whole number of satoshis")]
    FinerThanSatoshi,
    #[error("is ambiguous, as its separator may mark thousands or decimals; write plain digits")]
    Ambiguous,
    #[error("is in scientific notation and may have lost digits; write all of them")]
    Rounded,
    #[error("must not be negative")]
    Negative,
    #[error("is out of range")]
    OutOfRange,
}

pub(super) fn parse<T: TryFrom<i128>>(text: &str, notation: Notation) -> Result<T, NumberError> {
    let number = match text.parse() {
        Ok(plain_digits) => plain_digits,
        Err(_) => parse_formatted(text.trim(), notation)?,
    };
    narrow(number)
}

/// Reads a JSON number of bitcoin, such as `0.00000113` or `1.13e-6`, as satoshis.
pub(super) fn parse_bitcoin(text: &str) -> Result<i64, NumberError> {
    let (sign, magnitude) = split_sign(text.trim());
    let (mantissa, exponent) = magnitude.split_once(['e', 'E']).unwrap_or((magnitude, "0"));

    let mut bitcoin = Scientific::parse(mantissa, exponent)?;
    bitcoin.exponent += BITCOIN_DECIMALS;
    let satoshis = match bitcoin.to_integer() {
        Err(NumberError::Fraction) => return Err(NumberError::FinerThanSatoshi),
        other => other?,
    };

    if sign * satoshis < 0 {
        return Err(NumberError::Negative);
    }
    narrow(satoshis)
}

fn narrow<T: TryFrom<i128>>(number: i128) -> Result<T, NumberError> {
    let is_unsigned = T::try_from(-1).is_err();
    match T::try_from(number) {
        Ok(number) => Ok(number),
        Err(_) if number < 0 && is_unsigned => Err(NumberError::Negative),
        Err(_) => Err(NumberError::OutOfRange),
    }
}

fn parse_formatted(text: &str, notation: Notation) -> Result<i128, NumberError> {
    let (sign, magnitude) = split_sign(text);
    let magnitude = match magnitude.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => parse_scientific(mantissa, exponent, notation)?,
        None => parse_positional(magnitude, notation)?,
    };
    Ok(sign * magnitude)
}

/// Gives 1 or -1, and the rest. Accountants put a negative number in brackets.
fn split_sign(text: &str) -> (i128, &str) {
    let bracketed = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    match bracketed.or_else(|| text.strip_prefix(['-', '−'])) {
        Some(magnitude) => (-1, magnitude),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Digits that may be grouped, and may have zeros after a decimal mark.
fn parse_positional(text: &str, notation: Notation) -> Result<i128, NumberError> {
    let (whole, fraction) = split_decimals(text);
    let number = parse_grouped(whole)?;
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }

    let may_be_grouped = number > 0 && whole.len() <= GROUP && fraction.len() == GROUP;
    if may_be_grouped && notation == Notation::Typed {
        return Err(NumberError::Ambiguous);
    }
    if fraction.bytes().any(|digit| digit != b'0') {
        return Err(NumberError::Fraction);
    }
    Ok(number)
}

/// The last point or comma is the decimal mark, unless the same mark also stands before it.
fn split_decimals(text: &str) -> (&str, &str) {
    let Some(offset) = text.rfind(['.', ',']) else {
        return (text, "");
    };
    let (whole, rest) = text.split_at(offset);
    let (mark, fraction) = rest.split_at(1);
    if whole.contains(mark) {
        (text, "")
    } else {
        (whole, fraction)
    }
}

fn parse_grouped(text: &str) -> Result<i128, NumberError> {
    let is_separator = |mark: &char| SPACERS.contains(mark) || matches!(mark, '.' | ',');
    let Some(separator) = text.chars().find(is_separator) else {
        return parse_digits(text);
    };

    let groups: Vec<&str> = text.split(separator).collect();
    let is_well_grouped = (1..=GROUP).contains(&groups[0].len())
        && groups[1..].iter().all(|group| group.len() == GROUP);
    if !is_well_grouped {
        return Err(NumberError::Malformed);
    }
    parse_digits(&groups.concat())
}

fn parse_digits(text: &str) -> Result<i128, NumberError> {
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }
    text.parse().map_err(|_| NumberError::OutOfRange)
}

fn parse_scientific(
    mantissa: &str,
    exponent: &str,
    notation: Notation,
) -> Result<i128, NumberError> {
    let scientific = Scientific::parse(mantissa, exponent)?;
    let number = scientific.to_integer()?;

    // A spreadsheet saves what it shows, so the zeros of the exponent may stand for any digits.
    let may_hide_digits = notation == Notation::Typed && scientific.exponent > 0;
    if may_hide_digits || number > LARGEST_EXACT_FLOAT {
        return Err(NumberError::Rounded);
    }
    Ok(number)
}

/// The number `digits` × 10^`exponent`.
struct Scientific {
    digits: i128,
    exponent: i64,
}

impl Scientific {
    fn parse(mantissa: &str, exponent: &str) -> Result<Self, NumberError> {
        let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
        let digits = parse_digits(&[whole, fraction].concat())?;
        let exponent: i16 = exponent.parse().map_err(|_| NumberError::Malformed)?;
        Ok(Self {
            digits,
            exponent: i64::from(exponent) - fraction.len() as i64,
        })
    }

    fn to_integer(&self) -> Result<i128, NumberError> {
        let zeros = u32::try_from(self.exponent.abs()).map_err(|_| NumberError::OutOfRange)?;
        let scale = 10_i128.checked_pow(zeros).ok_or(NumberError::OutOfRange)?;
        if self.exponent > 0 {
            self.digits
                .checked_mul(scale)
                .ok_or(NumberError::OutOfRange)
        } else if self.digits % scale == 0 {
            Ok(self.digits / scale)
        } else {
            Err(NumberError::Fraction)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Notation::{Json, Typed};
    use super::NumberError::*;
    use super::*;

    #[test]
    fn unambiguous_spellings_are_exact() {
        for text in [
            "1500", "+1500", " 1500 ", "1500.0", "1500,00", "1500.000", "1,500.00", "1.500,0",
            "1 500", "1.500E+3",
        ] {
            assert_eq!(parse(text, Typed), Ok(1500_i64), "{text}");
        }
        for text in ["-1,234,567", "−1.234.567", "(1'234'567)"] {
            assert_eq!(parse(text, Typed), Ok(-1_234_567_i64), "{text}");
        }
        assert_eq!(
            parse("9007199254740993.0", Json),
            Ok(9_007_199_254_740_993_u64)
        );
        assert_eq!(parse("18446744073709551615", Json), Ok(u64::MAX));
        assert_eq!(parse("1.000", Json), Ok(1_u64));
        assert_eq!(parse("2.5e6", Json), Ok(2_500_000_u64));
    }

    #[test]
    fn everything_else_is_refused_with_its_cause() {
        for (text, notation, cause) in [
            ("1,500", Typed, Ambiguous),
            ("1.000", Typed, Ambiguous),
            ("0.125", Typed, Fraction),
            ("15e-1", Json, Fraction),
            ("1.23E+11", Typed, Rounded),
            ("4.5E+16", Json, Rounded),
            ("-1", Json, Negative),
            ("18446744073709551616", Json, OutOfRange),
            ("1e999", Json, OutOfRange),
            ("1,23,4", Typed, Malformed),
            ("--1", Typed, Malformed),
            ("12 ada", Typed, Malformed),
            ("", Typed, Malformed),
        ] {
            assert_eq!(parse::<u64>(text, notation), Err(cause), "{text}");
        }
    }

    #[test]
    fn bitcoin_is_read_to_the_satoshi() {
        for (text, satoshis) in [
            ("0.00000113", Ok(113)),
            ("0.00029", Ok(29_000)),
            ("1.13e-06", Ok(113)),
            ("1E-8", Ok(1)),
            ("0E-8", Ok(0)),
            ("2", Ok(200_000_000)),
            ("1.000", Ok(100_000_000)),
            ("90071992.54740993", Ok(9_007_199_254_740_993)),
            ("0.000000015", Err(FinerThanSatoshi)),
            ("-0.1", Err(Negative)),
            ("1e12", Err(OutOfRange)),
            ("null", Err(Malformed)),
        ] {
            assert_eq!(parse_bitcoin(text), satoshis, "{text}");
        }
    }
}
