//! Lines that end in a bare CR, as a spreadsheet on a Mac can save them.

use std::borrow::Cow;
use std::io::{self, Read};

/// Replaces each CR that no LF follows. CRLF stays, and so does every offset.
pub(crate) fn with_bare_cr_as_lf(text: &str) -> Cow<'_, str> {
    let mut mended = String::new();
    let mut copied = 0;
    for (offset, _) in text.match_indices('\r') {
        if !text[offset + 1..].starts_with('\n') {
            mended.push_str(&text[copied..offset]);
            mended.push('\n');
            copied = offset + 1;
        }
    }

    if copied == 0 {
        return Cow::Borrowed(text);
    }
    mended.push_str(&text[copied..]);
    Cow::Owned(mended)
}

/// Gives LF for each line end of a stream: LF, CRLF or a bare CR. It never waits for the byte after
/// a CR, so a pipe's line arrives as soon as it ends.
pub(crate) struct LfReader<R> {
    input: R,
    is_after_cr: bool,
}

impl<R: Read> LfReader<R> {
    pub(crate) fn new(input: R) -> Self {
        Self {
            input,
            is_after_cr: false,
        }
    }

    /// Rewrites `bytes` in place, and gives how many are left.
    fn convert(&mut self, bytes: &mut [u8]) -> usize {
        if !self.is_after_cr && !bytes.contains(&b'\r') {
            return bytes.len();
        }

        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            let ends_crlf = self.is_after_cr && byte == b'\n';
            self.is_after_cr = byte == b'\r';
            if !ends_crlf {
                bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += 1;
            }
        }
        kept
    }
}

impl<R: Read> Read for LfReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.input.read(buffer)?;
            let kept = self.convert(&mut buffer[..count]);
            // A read that held only the LF of a CRLF must not look like the end of the stream.
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIXED: &str = "a\rb\r\nc\n\r\ré\r";

    #[test]
    fn only_a_bare_cr_is_replaced_in_text() {
        assert_eq!(with_bare_cr_as_lf(MIXED), "a\nb\r\nc\n\n\né\n");
        assert!(matches!(with_bare_cr_as_lf("a\r\n"), Cow::Borrowed(_)));
    }

    #[test]
    fn a_stream_gives_the_same_lines_wherever_its_reads_end() {
        for cut in 0..MIXED.len() {
            let (first, rest) = MIXED.as_bytes().split_at(cut);
            let (second, third) = rest.split_at(1);
            let reader = LfReader::new(first.chain(second).chain(third));
            assert_eq!(io::read_to_string(reader).unwrap(), "a\nb\nc\n\n\né\n");
        }
    }
}
