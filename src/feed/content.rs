//! Knows the product's own files by how they begin.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

use super::compressed::decompressed;
use super::recording::FORMAT_NAME;
use crate::text;

/// Enough of a file to know it by.
pub(super) const SNIFFED: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Recording,
    Export,
    /// Ours, or a signing key from cardano-cli.
    Key,
    Other,
}

impl Content {
    pub(super) fn of_start(start: &[u8]) -> Self {
        let start = text::after_comment_lines(start);
        if !start.starts_with(b"{") {
            return Self::Other;
        }

        // A recording without its header is still known, so that the error can say what it lacks.
        let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or(start);
        if has_mark(first_line, FORMAT_NAME) || first_line.starts_with(b"{\"tick\"") {
            return Self::Recording;
        }

        if has_member(start, "format", "babeltop-block/") {
            Self::Export
        } else if has_member(start, "format", "babeltop-key/")
            || has_member(start, "type", "SigningKey")
        {
            Self::Key
        } else {
            Self::Other
        }
    }

    /// What cannot be read is `Other`.
    pub(crate) fn of_file(path: &Path) -> Self {
        // It may be a key. With room to spare, growing leaves no copy behind.
        let mut start = Zeroizing::new(Vec::with_capacity(2 * SNIFFED as usize));
        // A recording that was cut short ends in an error, and is still known by what came before.
        let _ = read_start(path, &mut start);
        Self::of_start(&start)
    }
}

fn read_start(path: &Path, start: &mut Vec<u8>) -> io::Result<usize> {
    let bytes = decompressed(Box::new(File::open(path)?))?;
    text::decoding_reader(bytes)?
        .take(SNIFFED)
        .read_to_end(start)
}

/// Whether a string in `json` begins with `mark`. A comment that only mentions it does not count.
fn has_mark(json: &[u8], mark: &str) -> bool {
    contains(json, &format!("\"{mark}"))
}

/// Whether `json`, which may be cut off anywhere, has `"key": "…"` with `text` in the string.
fn has_member(json: &[u8], key: &str, text: &str) -> bool {
    let pieces: Vec<&[u8]> = json.split(|&byte| byte == b'"').collect();
    pieces.array_windows().any(|[name, between, string]| {
        *name == key.as_bytes() && between.trim_ascii() == b":" && contains(string, text)
    })
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes
        .windows(text.len())
        .any(|window| window == text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_neither_hides_a_file_nor_passes_for_one() {
        let comment = "Not a babeltop-recording, nor a SigningKey of any type. ".repeat(5);
        for (rest, content) in [
            (r#""format": "babeltop-recording/1""#, Content::Recording),
            (r#""format":"babeltop-block/1""#, Content::Export),
            (r#""format" : "babeltop-key/1""#, Content::Key),
            (
                r#""type": "PaymentSigningKeyShelley_ed25519""#,
                Content::Key,
            ),
            (r#""type": "problem", "candidates": []"#, Content::Other),
        ] {
            let file = format!(r#"{{"_comment": "{comment}", {rest}}}"#);
            assert_eq!(Content::of_start(file.as_bytes()), content, "{rest}");
        }
    }
}
