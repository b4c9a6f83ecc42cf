//! Knows a Cardano file by its first bytes.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read};

use serde::de::IgnoredAny;

use super::entries::{Nesting, is_blank_or_comment, trimmed};
use super::item::bare_hex;
use super::sheet::CELL_SEPARATORS;
use crate::chain::OutputRef;
use crate::text::is_comment_key;

/// Enough to know a first entry by, with room for the cost models that open a parameters file.
const MOST_SNIFFED: usize = 256 << 10;
/// No transaction has fewer hex digits.
const FEWEST_DIGITS: usize = 16;

/// The JSON of an export or a problem has one of these, and may hold Cardano's keys as well.
const OWN_MARKS: [&str; 2] = ["\"babeltop-block/", "\"candidates\""];
const CARDANO_KEYS: [&str; 3] = ["\"cbor\"", "\"cborHex\"", "\"txFeePerByte\""];

/// Raw CBOR opens an array, with a transaction's body or an envelope's version in it. No text
/// begins so.
pub(crate) fn is_cbor(head: &[u8]) -> bool {
    let [first, second, ..] = head else {
        return false;
    };
    let opens_array = matches!(first, 0x82..=0x85 | 0x9f);
    let is_small_number = matches!(second, 0x00..=0x08);
    let opens_map = matches!(second, 0xa0..=0xbf);
    opens_array && (is_small_number || opens_map)
}

/// Whether the text that begins with `head` and goes on in `input` is Cardano's. What more is read
/// is added to `head`.
pub(crate) fn is_text(head: &mut Vec<u8>, input: &mut dyn BufRead) -> io::Result<bool> {
    let mut lines = HeadLines {
        head,
        input,
        offset: 0,
    };
    while let Some(line) = lines.next_line()? {
        if is_blank_or_comment(&line) {
            continue;
        }
        if !trimmed(&line).starts_with(b"{") {
            return is_hex_line(&String::from_utf8_lossy(trimmed(&line)));
        }

        let object = lines.object_from(line)?;
        let object = String::from_utf8_lossy(trimmed(&object));
        if !is_only_comments(&object) {
            return Ok(has_cardano_keys(&object));
        }
    }
    Ok(false)
}

/// The first lines of a text, which are kept in `head` for whichever reader gets the text.
struct HeadLines<'a> {
    head: &'a mut Vec<u8>,
    input: &'a mut dyn BufRead,
    /// Where the next line begins in `head`.
    offset: usize,
}

impl HeadLines<'_> {
    /// Reads no further than it must, since `input` may be a pipe.
    fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        if !self.head[self.offset..].iter().any(is_line_end) {
            let room = MOST_SNIFFED.saturating_sub(self.head.len());
            let mut limited = (&mut *self.input).take(room as u64);
            limited.read_until(b'\n', self.head)?;
        }

        let Some(line) = self.head[self.offset..].split_inclusive(is_line_end).next() else {
            return Ok(None);
        };
        self.offset += line.len();
        Ok(Some(line.to_vec()))
    }

    /// As much as is sniffed of the JSON object that opens in `first_line`.
    fn object_from(&mut self, first_line: Vec<u8>) -> io::Result<Vec<u8>> {
        let mut nesting = Nesting::default();
        let mut is_open = nesting.is_open_after(&first_line);
        let mut object = first_line;
        while is_open && let Some(line) = self.next_line()? {
            is_open = nesting.is_open_after(&line);
            object.extend(line);
        }
        Ok(object)
    }
}

/// A slip further on in the line is for the reader to name.
fn is_hex_line(line: &str) -> io::Result<bool> {
    if line.split_whitespace().eq(["TxHash", "TxIx", "Amount"]) {
        return Err(io::Error::other(
            "this list of outputs has no addresses; give `cardano-cli query utxo` --output-json",
        ));
    }

    let digits = bare_hex(line);
    let leading_digits = digits.bytes().take_while(u8::is_ascii_hexdigit).count();
    Ok(leading_digits >= FEWEST_DIGITS && !digits.contains(CELL_SEPARATORS))
}

fn is_only_comments(object: &str) -> bool {
    match serde_json::from_str::<BTreeMap<String, IgnoredAny>>(object) {
        Ok(members) => !members.is_empty() && members.keys().all(|key| is_comment_key(key)),
        Err(_) => false,
    }
}

/// `object` may be cut off, so it is searched and not parsed.
fn has_cardano_keys(object: &str) -> bool {
    if OWN_MARKS.iter().any(|mark| object.contains(mark)) {
        return false;
    }
    lists_outputs(object) || CARDANO_KEYS.iter().any(|key| object.contains(key))
}

/// Whether its first key names an output, or a later one does if the first is a comment's.
fn lists_outputs(object: &str) -> bool {
    let names_output = |key: &str| key.parse::<OutputRef>().is_ok();
    let pieces: Vec<&str> = object.split('"').collect();
    let first_key = pieces.get(1).copied().unwrap_or_default();
    if !is_comment_key(first_key) {
        return names_output(first_key);
    }
    pieces
        .array_windows()
        .any(|[key, after]| after.trim_start().starts_with(':') && names_output(key))
}
