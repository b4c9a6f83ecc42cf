//! Knows a Cardano file by its first bytes.

use std::io::{self, BufRead, Read};

use super::entries::{Nesting, is_blank_or_comment, trimmed};

/// Enough of a first entry to know it by, with room for the cost models that open a parameters file.
const SNIFFED: usize = 256 << 10;
/// No transaction is shorter, in hex digits.
const SHORTEST: usize = 16;

/// Raw CBOR opens an array, with a transaction's body or an envelope's version in it. No text begins so.
pub(crate) fn is_cbor(head: &[u8]) -> bool {
    matches!(head, [0x82..=0x85 | 0x9f, 0x00..=0x08 | 0xa0..=0xbf, ..])
}

/// Whether the text that begins with the line in `head` is Cardano's. What more is read is added to `head`.
pub(crate) fn is_text(head: &mut Vec<u8>, input: &mut dyn BufRead) -> io::Result<bool> {
    let mut read_line = |head: &mut Vec<u8>| {
        let room = SNIFFED.saturating_sub(head.len()) as u64;
        (&mut *input)
            .take(room)
            .read_until(b'\n', head)
            .map(|length| length > 0)
    };
    if !head.ends_with(b"\n") {
        read_line(head)?;
    }
    let mut start = 0;
    while is_blank_or_comment(&head[start..]) {
        start = head.len();
        if !read_line(head)? {
            return Ok(false);
        }
    }
    if String::from_utf8_lossy(&head[start..])
        .split_whitespace()
        .eq(["TxHash", "TxIx", "Amount"])
    {
        return Err(io::Error::other(
            "this list of outputs has no addresses; give `cardano-cli query utxo` --output-json",
        ));
    }
    if !trimmed(&head[start..]).starts_with(b"{") {
        return Ok(is_hex_line(&String::from_utf8_lossy(trimmed(
            &head[start..],
        ))));
    }
    let (mut nesting, mut scanned) = (Nesting::default(), start);
    while nesting.is_open_after(&head[std::mem::replace(&mut scanned, head.len())..])
        && read_line(head)?
    {}
    Ok(has_known_keys(&String::from_utf8_lossy(&head[start..])))
}

/// A slip further on in the line is for the reader to name.
fn is_hex_line(line: &str) -> bool {
    let digits = super::bare_hex(line);
    digits.bytes().take_while(u8::is_ascii_hexdigit).count() >= SHORTEST
        && !digits.contains([',', ';', '\t', ' ', '|'])
}

fn has_known_keys(json: &str) -> bool {
    let is_ours = ["\"babeltop-block/", "\"candidates\""]
        .iter()
        .any(|mark| json.contains(mark));
    let first_key = json.split('"').nth(1).unwrap_or_default();
    let is_outputs = first_key.parse::<crate::chain::OutputRef>().is_ok();
    !is_ours
        && (is_outputs
            || ["\"cbor\"", "\"cborHex\"", "\"txFeePerByte\""]
                .iter()
                .any(|key| json.contains(key)))
}
