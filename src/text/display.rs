//! Quoting what others wrote, and guessing what they meant.

/// Makes untrusted text safe for a terminal or a log line, in at most `max_chars` characters.
///
/// Characters that steer the terminal or cannot be seen become escapes such as `\u{1b}`. Longer
/// text ends in an ellipsis, and is never cut inside an escape.
pub(crate) fn clean(untrusted: &str, max_chars: usize) -> String {
    let mut shown = String::new();
    let mut count = 0;
    let mut end_before_ellipsis = 0;
    for character in untrusted.chars() {
        if is_hidden(character) {
            count += character.escape_default().len();
            shown.extend(character.escape_default());
        } else {
            count += 1;
            shown.push(character);
        }

        if count < max_chars {
            end_before_ellipsis = shown.len();
        } else if count > max_chars {
            shown.truncate(end_before_ellipsis);
            if max_chars > 0 {
                shown.push('…');
            }
            break;
        }
    }
    shown
}

/// Controls, line separators and Unicode's default-ignorable code points, which hold the
/// bidirectional marks and the zero-width characters.
fn is_hidden(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{ad}'
                | '\u{34f}'
                | '\u{61c}'
                | '\u{115f}'..='\u{1160}'
                | '\u{17b4}'..='\u{17b5}'
                | '\u{180b}'..='\u{180f}'
                | '\u{200b}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{206f}'
                | '\u{3164}'
                | '\u{fe00}'..='\u{fe0f}'
                | '\u{feff}'
                | '\u{ffa0}'
                | '\u{fff0}'..='\u{fffb}'
                | '\u{1bca0}'..='\u{1bca3}'
                | '\u{1d173}'..='\u{1d17a}'
                | '\u{e0000}'..='\u{e0fff}'
        )
}

/// The known name that `typed` is most likely a misspelling of, if any is close.
pub(crate) fn suggestion<'a>(
    typed: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = typed.trim().to_lowercase();
    let length = typed.chars().count();
    let tolerance = (length / 3).max(1);

    let mut nearest = None;
    // A name that shares no letter with `typed` is no suggestion, however short both are.
    let mut distance_to_beat = (tolerance + 1).min(length);
    for name in known {
        // The distance is at least the difference in length, so huge input costs nothing.
        if name.chars().count().abs_diff(length) > tolerance {
            continue;
        }
        let distance = strsim::osa_distance(&typed, &name.to_lowercase());
        if distance < distance_to_beat {
            distance_to_beat = distance;
            nearest = Some(name);
        }
    }
    nearest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hidden_characters_become_escapes() {
        assert_eq!(clean("a\x1b[2J\u{9b}\n", 80), r"a\u{1b}[2J\u{9b}\n");
        assert_eq!(
            clean("\u{202e}x\u{200b}\u{2028}", 80),
            r"\u{202e}x\u{200b}\u{2028}"
        );
        assert_eq!(clean("Café 日本 \"x\"", 80), "Café 日本 \"x\"");
    }

    #[test]
    fn long_text_is_cut_between_escapes() {
        assert_eq!(clean("ééééé", 5), "ééééé");
        assert_eq!(clean("éééééé", 5), "éééé…");
        assert_eq!(clean("ab\x1bcd", 6), "ab…");
        assert_eq!(clean("ab", 1), "…");
        assert_eq!(clean("ab", 0), "");
    }

    #[test]
    fn only_close_names_are_suggested() {
        let known = ["reserve", "block_size", "id", "size"];
        assert_eq!(suggestion("reserv", known), Some("reserve"));
        assert_eq!(suggestion("blockSize", known), Some("block_size"));
        assert_eq!(suggestion("SZIE", known), Some("size"));
        assert_eq!(suggestion("comment", known), None);
        assert_eq!(suggestion("", known), None);
    }
}
