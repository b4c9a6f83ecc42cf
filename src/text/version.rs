//! The version mark of a stored format, such as `babeltop-block/1`.

use super::clean;

const MOST_SHOWN_CHARS: usize = 40;

/// Why a file is not of the format that was expected. What was found is cleaned.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FormatMismatch {
    #[error("it has no `format`; expected {expected}")]
    Missing { expected: &'static str },
    #[error("{found} is from a later version of babeltop; this one reads up to {expected}")]
    Later {
        found: String,
        expected: &'static str,
    },
    #[error("its format is `{found}`; expected {expected}")]
    Other {
        found: String,
        expected: &'static str,
    },
}

/// Passes a mark of the same format as `expected`, and of its version or an earlier one.
pub(crate) fn check_format(
    found: Option<&str>,
    expected: &'static str,
) -> Result<(), FormatMismatch> {
    let Some(found) = found else {
        return Err(FormatMismatch::Missing { expected });
    };

    let (name, _) = expected.split_once('/').unwrap_or_default();
    let version = version_in(found, name);
    if version.is_some() && version <= version_in(expected, name) {
        return Ok(());
    }

    let found = clean(found, MOST_SHOWN_CHARS);
    match version {
        Some(_) => Err(FormatMismatch::Later { found, expected }),
        None => Err(FormatMismatch::Other { found, expected }),
    }
}

/// The version that `mark` gives, if it is of the format `name`. Versions begin at 1.
fn version_in(mark: &str, name: &str) -> Option<u32> {
    let digits = mark.strip_prefix(name)?.strip_prefix('/')?;
    digits.parse().ok().filter(|&version| version > 0)
}

#[cfg(test)]
mod tests {
    use super::check_format;

    #[test]
    fn earlier_versions_pass_and_later_ones_are_named_as_such() {
        let complaint = |found| check_format(found, "x/2").unwrap_err().to_string();

        assert_eq!(check_format(Some("x/1"), "x/2"), Ok(()));
        assert!(complaint(Some("x/10")).contains("later version"));
        assert!(complaint(Some("y/1")).contains("expected x/2"));
        assert!(complaint(Some("x/0")).contains("expected x/2"));
        assert!(complaint(None).contains("no `format`"));
    }
}
