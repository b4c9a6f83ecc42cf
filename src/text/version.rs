//! The version mark of a stored format, such as `babeltop-block/1`.

use super::clean;

/// Passes a mark of the same format as `current` and of its version or an earlier one.
pub(crate) fn check_format(found: Option<&str>, current: &str) -> Result<(), String> {
    let parts = |mark: &str| {
        mark.split_once('/')
            .and_then(|(name, version)| Some((name.to_owned(), version.parse::<u32>().ok()?)))
    };
    let Some(found) = found else {
        return Err(format!("it has no `format`; expected {current}"));
    };
    match (parts(found), parts(current)) {
        (Some((name, 1..)), Some((expected, _)))
            if name == expected && parts(found) <= parts(current) =>
        {
            Ok(())
        }
        (Some((name, 1..)), Some((expected, _))) if name == expected => Err(format!(
            "{} is from a later version of babeltop; this one reads up to {current}",
            clean(found, 40)
        )),
        _ => Err(format!(
            "its format is `{}`; expected {current}",
            clean(found, 40)
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::check_format;

    #[test]
    fn earlier_versions_pass_and_later_ones_are_named_as_such() {
        assert_eq!(check_format(Some("x/1"), "x/2"), Ok(()));
        assert!(
            check_format(Some("x/10"), "x/2")
                .unwrap_err()
                .contains("later version")
        );
        assert!(
            check_format(Some("y/1"), "x/2")
                .unwrap_err()
                .contains("expected x/2")
        );
        assert!(check_format(None, "x/2").is_err());
    }
}
