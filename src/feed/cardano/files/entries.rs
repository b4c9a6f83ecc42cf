//! Cuts text into entries: a line, or a JSON object over as many lines as it takes.

use std::io::{self, BufRead, Read};

const LONGEST_ENTRY: u64 = 256 << 20;

pub(super) struct Entry {
    /// The line that it begins on.
    pub line: u64,
    pub text: Vec<u8>,
}

pub(super) struct Entries<R> {
    input: R,
    pub lines_read: u64,
}

/// How deep in brackets some JSON ends.
#[derive(Default)]
pub(super) struct Nesting(usize);

impl Nesting {
    /// Takes the next line, and says whether a bracket is still open. No JSON string goes past its line.
    pub(super) fn is_open_after(&mut self, line: &[u8]) -> bool {
        let (mut is_quoted, mut is_escaped) = (false, false);
        for &byte in line {
            match byte {
                b'"' if !is_escaped => is_quoted = !is_quoted,
                b'{' | b'[' if !is_quoted => self.0 += 1,
                b'}' | b']' if !is_quoted => self.0 = self.0.saturating_sub(1),
                _ => {}
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
        self.0 > 0 && !is_quoted
    }
}

/// A line without its spaces, and without the byte-order mark that joining two files leaves in the middle.
pub(super) fn trimmed(line: &[u8]) -> &[u8] {
    line.strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(line)
        .trim_ascii()
}

pub(super) fn is_blank_or_comment(line: &[u8]) -> bool {
    let line = trimmed(line);
    line.is_empty()
        || ["#", "//", "```"]
            .iter()
            .any(|mark| line.starts_with(mark.as_bytes()))
}

impl<R: BufRead> Entries<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input,
            lines_read: 0,
        }
    }

    pub(super) fn read(&mut self) -> io::Result<Option<Entry>> {
        let mut text = Vec::new();
        while is_blank_or_comment(&text) {
            text.clear();
            if self.append_line(&mut text)? == 0 {
                return Ok(None);
            }
        }
        let (line, is_json) = (self.lines_read, trimmed(&text).starts_with(b"{"));
        let (mut nesting, mut scanned) = (Nesting::default(), 0);
        while is_json && nesting.is_open_after(&text[scanned..]) {
            scanned = text.len();
            if self.append_line(&mut text)? == 0 {
                break;
            }
        }
        Ok(Some(Entry {
            line,
            text: trimmed(&text).to_vec(),
        }))
    }

    fn append_line(&mut self, text: &mut Vec<u8>) -> io::Result<usize> {
        self.lines_read += 1;
        let length = self
            .input
            .by_ref()
            .take(LONGEST_ENTRY + 1 - text.len() as u64)
            .read_until(b'\n', text)?;
        if text.len() as u64 > LONGEST_ENTRY {
            return Err(io::Error::other(format!(
                "an entry may not be longer than {} MiB",
                LONGEST_ENTRY >> 20
            )));
        }
        Ok(length)
    }
}
