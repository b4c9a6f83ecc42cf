//! Whole numbers as programs and spreadsheets spell them, read exactly or not at all.

/// Past this a float has lost digits.
const EXACT_FLOATS: i128 = 1 << 53;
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
    let number = text
        .parse()
        .or_else(|_| parse_formatted(text.trim(), notation))?;
    let unsigned = T::try_from(-1).is_err();
    T::try_from(number).map_err(|_| {
        if number < 0 && unsigned {
            NumberError::Negative
        } else {
            NumberError::OutOfRange
        }
    })
}

fn parse_formatted(text: &str, notation: Notation) -> Result<i128, NumberError> {
    let bracketed = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let (sign, text) = match bracketed.or_else(|| text.strip_prefix(['-', '−'])) {
        Some(magnitude) => (-1, magnitude),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    };
    if let Some((mantissa, exponent)) = text.split_once(['e', 'E']) {
        return Ok(sign * parse_scientific(mantissa, exponent, notation)?);
    }
    let (whole, fraction) = split_decimals(text);
    let number = parse_grouped(whole)?;
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }
    if notation == Notation::Typed && fraction.len() == 3 && whole.len() <= 3 && number > 0 {
        return Err(NumberError::Ambiguous);
    }
    if fraction.bytes().any(|digit| digit != b'0') {
        return Err(NumberError::Fraction);
    }
    Ok(sign * number)
}

/// The last point or comma is the decimal mark, unless the same mark also stands before it.
fn split_decimals(text: &str) -> (&str, &str) {
    match text.rfind(['.', ',']) {
        Some(at) if !text[..at].contains(&text[at..=at]) => (&text[..at], &text[at + 1..]),
        _ => (text, ""),
    }
}

fn parse_grouped(text: &str) -> Result<i128, NumberError> {
    let Some(separator) = text
        .chars()
        .find(|&mark| SPACERS.contains(&mark) || matches!(mark, '.' | ','))
    else {
        return parse_digits(text);
    };
    let groups: Vec<&str> = text.split(separator).collect();
    if !(1..=3).contains(&groups[0].len()) || groups[1..].iter().any(|group| group.len() != 3) {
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
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = parse_digits(&[whole, fraction].concat())?;
    let exponent: i16 = exponent.parse().map_err(|_| NumberError::Malformed)?;
    let zeros = i128::from(exponent) - fraction.len() as i128;
    let scale = u32::try_from(zeros.abs())
        .ok()
        .and_then(|zeros| 10_i128.checked_pow(zeros));
    let scale = scale.ok_or(NumberError::OutOfRange)?;
    let number = match zeros {
        // A spreadsheet saves what it shows, so the zeros may stand for any digits.
        1.. if notation == Notation::Typed => return Err(NumberError::Rounded),
        1.. => digits.checked_mul(scale).ok_or(NumberError::OutOfRange)?,
        _ if digits % scale != 0 => return Err(NumberError::Fraction),
        _ => digits / scale,
    };
    if number > EXACT_FLOATS {
        Err(NumberError::Rounded)
    } else {
        Ok(number)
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
}
