//! What people put around a file's content: comment lines above it, and the Markdown fence that it
//! was copied with.

use std::borrow::Cow;

const FENCE: &str = "```";
/// What begins a comment, or a fence.
const MARKS: [&str; 3] = ["#", "//", FENCE];

/// Whether `line`, which has no leading space, is a comment or a fence.
pub(crate) fn is_comment_line(line: &[u8]) -> bool {
    MARKS.iter().any(|mark| line.starts_with(mark.as_bytes()))
}

/// The text from its first character that is neither a space nor on a comment line.
pub(crate) fn after_comment_lines(text: &[u8]) -> &[u8] {
    let mut rest = text.trim_ascii_start();
    while is_comment_line(rest) {
        let line_end = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        rest = rest[line_end.unwrap_or(rest.len())..].trim_ascii_start();
    }
    rest
}

/// Overwrites with spaces the comment lines at the top and a closing fence, so that the rest stays
/// on its lines and in its columns. It makes no copy.
pub(crate) fn blank_wrapping(text: &mut [u8]) {
    let start = text.len() - after_comment_lines(text).len();
    for byte in &mut text[..start] {
        if !byte.is_ascii_whitespace() {
            *byte = b' ';
        }
    }

    if let Some(content) = text.trim_ascii_end().strip_suffix(FENCE.as_bytes()) {
        let end = content.len();
        text[end..].fill(b' ');
    }
}

/// `blank_wrapping` for text. It is copied only if it begins with a comment or a fence.
pub(crate) fn without_wrapping(text: &str) -> Cow<'_, str> {
    if !is_comment_line(text.trim_ascii_start().as_bytes()) {
        return Cow::Borrowed(text);
    }
    let mut bytes = text.as_bytes().to_vec();
    blank_wrapping(&mut bytes);
    Cow::Owned(String::from_utf8_lossy(&bytes).into_owned())
}

/// What stands inside a fence, if there is one, on the same lines and with its comments.
pub(crate) fn inside_fence(text: &str) -> Option<String> {
    let (above, opened) = text.split_at(text.len() - text.trim_start().len());
    let opened = opened.strip_prefix(FENCE)?;
    let after_language = opened.trim_start_matches(|letter| letter != '\n');
    let content = after_language.trim_end().trim_end_matches(FENCE);
    Some(format!("{above}{content}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_content_keeps_its_place() {
        let text = "// é\n\n```json\n {\"#\": 1}\n```\n";
        assert_eq!(
            without_wrapping(text),
            "     \n\n       \n {\"#\": 1}\n    "
        );
        assert!(matches!(without_wrapping(" {}"), Cow::Borrowed(" {}")));
        assert_eq!(after_comment_lines(b"# a\r// b\r\n{"), b"{");
        assert_eq!(after_comment_lines(b"# only this"), b"");
    }

    #[test]
    fn comments_inside_a_fence_are_kept() {
        let inside = inside_fence("\n```toml\n# mine\na = 1\n```\n");
        assert_eq!(inside.unwrap(), "\n\n# mine\na = 1\n");
        assert_eq!(inside_fence("# mine\na = 1\n"), None);
    }
}
