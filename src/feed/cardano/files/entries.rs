//! Cuts text into entries: a line, or a JSON object over as many lines as it takes.

use std::io::{self, BufRead, Read};

use crate::text::{UTF_8_BOM, is_comment_line};

const LONGEST_ENTRY: u64 = 256 << 20;

pub(super) struct TextEntry {
    /// The line that it begins on.
    pub line: u64,
    pub text: Vec<u8>,
}

pub(super) struct EntryReader<R> {
    input: R,
    pub lines_read: u64,
}

/// How many brackets are open in the JSON that was scanned so far.
#[derive(Default)]
pub(super) struct Nesting {
    depth: usize,
}

impl Nesting {
    /// Scans the next line, and says whether the value goes on. No JSON string goes past its line,
    /// so one that is left open ends the value, for the parser to refuse.
    pub(super) fn is_open_after(&mut self, line: &[u8]) -> bool {
        let mut is_quoted = false;
        let mut is_escaped = false;
        for &byte in line {
            match byte {
                b'"' if !is_escaped => is_quoted = !is_quoted,
                b'{' | b'[' if !is_quoted => self.depth += 1,
                b'}' | b']' if !is_quoted => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
        self.depth > 0 && !is_quoted
    }
}

/// A line without its spaces, and without the byte-order mark that joining two files leaves in the
/// middle.
pub(super) fn trimmed(line: &[u8]) -> &[u8] {
    line.strip_prefix(UTF_8_BOM).unwrap_or(line).trim_ascii()
}

pub(super) fn is_blank_or_comment(line: &[u8]) -> bool {
    let line = trimmed(line);
    line.is_empty() || is_comment_line(line)
}

impl<R: BufRead> EntryReader<R> {
    pub(super) fn new(input: R) -> Self {
        Self {
            input,
            lines_read: 0,
        }
    }

    pub(super) fn read(&mut self) -> io::Result<Option<TextEntry>> {
        let mut text = Vec::new();
        while is_blank_or_comment(&text) {
            text.clear();
            if self.append_line(&mut text)? == 0 {
                return Ok(None);
            }
        }

        let line = self.lines_read;
        if trimmed(&text).starts_with(b"{") {
            self.append_rest_of_object(&mut text)?;
        }
        let text = trimmed(&text).to_vec();
        Ok(Some(TextEntry { line, text }))
    }

    fn append_rest_of_object(&mut self, text: &mut Vec<u8>) -> io::Result<()> {
        let mut nesting = Nesting::default();
        let mut line_start = 0;
        while nesting.is_open_after(&text[line_start..]) {
            line_start = text.len();
            if self.append_line(text)? == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Gives the line's length, which is 0 at the end.
    fn append_line(&mut self, text: &mut Vec<u8>) -> io::Result<usize> {
        self.lines_read += 1;
        let room = LONGEST_ENTRY + 1 - text.len() as u64;
        let length = self.input.by_ref().take(room).read_until(b'\n', text)?;
        if text.len() as u64 > LONGEST_ENTRY {
            return Err(io::Error::other(format!(
                "an entry may not be longer than {} MiB",
                LONGEST_ENTRY >> 20
            )));
        }
        Ok(length)
    }
}
