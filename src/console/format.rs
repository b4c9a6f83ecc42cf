//! Numbers for narrow columns. These round; the export and the detail pane are exact.

use std::time::Duration;

use crate::asset::{Decimal, Unit};

/// A smaller price would show too few digits without an exponent.
const LEAST_PLAIN_PRICE: f64 = 0.001;
const PREFIXES: [(f64, &str); 4] = [(1e3, "k"), (1e6, "M"), (1e9, "G"), (1e12, "T")];

/// As many of `most_places` decimals as `width` has room for, or else a shorter form.
/// A number is never cut.
pub(super) fn fitted(number: f64, most_places: usize, width: usize) -> String {
    for places in (0..=most_places).rev() {
        let text = format!("{number:.places$}");
        if text.len() <= width {
            return text;
        }
    }
    for (scale, prefix) in PREFIXES {
        for places in [1, 0] {
            let text = format!("{:.places$}{prefix}", number / scale);
            if text.len() <= width {
                return text;
            }
        }
    }
    format!("{number:.0e}")
}

/// Ada to three places, or a table's own units.
pub(super) fn amount(unit: Unit, value: impl Into<i128>, width: usize) -> String {
    let whole_units = value.into() as f64 / 10f64.powi(unit.decimals().into());
    let places = usize::from(unit.decimals()).min(3);
    fitted(whole_units, places, width)
}

/// A quantity in a token's smallest unit, as whole tokens.
pub(super) fn tokens(quantity: u64, decimals: u8, width: usize) -> String {
    let whole_tokens = quantity as f64 / 10f64.powi(decimals.into());
    fitted(whole_tokens, usize::from(decimals).min(3), width)
}

/// Ada for one token, which may be far less than a lovelace.
pub(super) fn price(price: Decimal, width: usize) -> String {
    let ada = price.numerator() as f64 / price.denominator() as f64;
    if ada < LEAST_PLAIN_PRICE {
        return format!("{ada:.1e}");
    }
    fitted(ada, width, width)
}

/// With its unit, for running text.
pub(super) fn money(unit: Unit, value: impl Into<i128>) -> String {
    let number = amount(unit, value, 10);
    if unit == Unit::Ada {
        format!("{number} ada")
    } else {
        number
    }
}

/// A price or a value per byte, with decimals only where it is small.
pub(super) fn ratio(number: f64, width: usize) -> String {
    let places = match number.abs() {
        0.0 | 100.0.. => 0,
        ..10.0 => 2,
        _ => 1,
    };
    fitted(number, places, width)
}

/// Rounded up, so that a gap is never shown smaller than it is.
pub(super) fn gap(share: f64) -> String {
    let percent = share * 100.0;
    match percent {
        0.0 => "0%".into(),
        ..10.0 => format!("{:.3}%", (percent * 1000.0).ceil() / 1000.0),
        _ => format!("{}%", fitted(percent.ceil(), 0, 5)),
    }
}

pub(super) fn milliseconds(time: Duration) -> String {
    format!("{} ms", fitted(time.as_secs_f64() * 1000.0, 1, 4))
}

pub(super) fn age(ms: u64) -> String {
    let seconds = ms / 1000;
    match seconds {
        ..100 => format!("{seconds}s"),
        100..6000 => format!("{}m", seconds / 60),
        _ => format!("{}h", fitted(seconds as f64 / 3600.0, 0, 5)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_amount_outgrows_its_column() {
        for unit in [Unit::Ada, Unit::Plain] {
            for power in 0..38 {
                for value in [10i128.pow(power) - 1, 10i128.pow(power)] {
                    let text = amount(unit, -value, 5);
                    assert!(text.len() <= 5, "{text}");
                }
            }
        }
        assert_eq!(amount(Unit::Ada, 187_654, 6), "0.188");
        assert_eq!(amount(Unit::Plain, 1_234_567, 6), "1235k");
    }

    #[test]
    fn a_tiny_gap_is_not_shown_as_none() {
        assert_eq!(gap(1e-9), "0.001%");
        assert_eq!(gap(0.0), "0%");
    }
}
