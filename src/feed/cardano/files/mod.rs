//! Files of Cardano transactions and offers, of unspent outputs, and of protocol parameters.

mod entries;
mod events;
mod item;
mod json;
mod sheet;
mod sniff;

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use anyhow::anyhow;

use self::entries::{EntryReader, TextEntry};
pub(crate) use self::events::{added_to, beside, gathered, streamed};
use self::item::{from_hex, out_of_envelope};
pub(crate) use self::sheet::hex_column;
pub(crate) use self::sniff::{is_cbor, is_text};
use super::limits::Limits;
use super::reason;
use crate::feed::opening::Opened;
use crate::feed::{CardanoOptions, FeedError, ListedOutput, Origin, Source};
use crate::text::{LfReader, json_error_cause};

const LARGEST_RAW: u64 = 1 << 30;

/// What one entry of a file holds.
pub(crate) enum FileEntry {
    /// A transaction or a sub-transaction, if it is anything.
    Transaction(Vec<u8>),
    Outputs(Vec<ListedOutput>),
    Limits(Limits),
}

/// What a file holds, in order. An error is the last.
pub(crate) type FileEntries =
    Box<dyn Iterator<Item = Result<(Origin, FileEntry), FeedError>> + Send>;

/// Hex and JSON, read as they are asked for.
pub(crate) fn read_text(
    source: Arc<str>,
    input: impl BufRead + Send + 'static,
    era_tag: u64,
) -> FileEntries {
    Box::new(TextFile {
        source,
        entries: EntryReader::new(BufReader::new(LfReader::new(input))),
        era_tag,
        has_ended: false,
    })
}

struct TextFile<R> {
    source: Arc<str>,
    entries: EntryReader<R>,
    era_tag: u64,
    has_ended: bool,
}

impl<R: BufRead> Iterator for TextFile<R> {
    type Item = Result<(Origin, FileEntry), FeedError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let item = match self.entries.read() {
            Ok(Some(entry)) => Some(self.parse(&entry)),
            Ok(None) => None,
            Err(error) => Some(Err(self.origin(self.entries.lines_read).error(error))),
        };
        self.has_ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R> TextFile<R> {
    fn origin(&self, line: u64) -> Origin {
        Origin {
            source: Arc::clone(&self.source),
            line: Some(line),
        }
    }

    fn parse(&self, entry: &TextEntry) -> Result<(Origin, FileEntry), FeedError> {
        let origin = self.origin(entry.line);
        let refusal = |error: anyhow::Error| origin.error(reason(&error));

        let text = String::from_utf8_lossy(&entry.text);
        let mut parsed = if text.starts_with('{') {
            let object =
                serde_json::from_str(&text).map_err(|error| self.not_json(entry, &error))?;
            json::read(&object).map_err(refusal)?
        } else {
            FileEntry::Transaction(from_hex(&text).map_err(refusal)?)
        };

        if let FileEntry::Transaction(bytes) = parsed {
            parsed = FileEntry::Transaction(out_of_envelope(bytes, self.era_tag).map_err(refusal)?);
        }
        Ok((origin, parsed))
    }

    /// An object that is never closed is named by the line on which it opens.
    fn not_json(&self, entry: &TextEntry, error: &serde_json::Error) -> FeedError {
        let lines_below = if error.is_eof() {
            0
        } else {
            error.line().saturating_sub(1)
        };
        let cause = reason(&format!("not JSON: {}", json_error_cause(error)));
        self.origin(entry.line + lines_below as u64).error(cause)
    }
}

/// CBOR items, one after another.
pub(crate) fn read_raw(
    source: Arc<str>,
    input: impl Read,
    era_tag: u64,
) -> Result<FileEntries, FeedError> {
    let origin = Origin { source, line: None };
    let mut bytes = Vec::new();
    input
        .take(LARGEST_RAW + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| origin.error(error))?;
    if bytes.len() as u64 > LARGEST_RAW {
        return Err(origin.error("a file of raw CBOR may not be larger than 1 GiB"));
    }

    let mut cbor = minicbor::Decoder::new(&bytes);
    let mut contents = Vec::new();
    // An editor may have added a line end.
    while !bytes[cbor.position()..].trim_ascii_start().is_empty() {
        let start = cbor.position();
        let item = next_raw_item(&mut cbor, era_tag).map_err(|error| {
            origin.error(format_args!("the item at byte {start}: {}", reason(&error)))
        })?;
        contents.push(Ok((origin.clone(), FileEntry::Transaction(item))));
    }
    Ok(Box::new(contents.into_iter()))
}

fn next_raw_item(cbor: &mut minicbor::Decoder, era_tag: u64) -> anyhow::Result<Vec<u8>> {
    let start = cbor.position();
    cbor.skip()
        .map_err(|error| anyhow!("it is not CBOR: {error}"))?;
    out_of_envelope(cbor.input()[start..cbor.position()].to_vec(), era_tag)
}

/// From the parameters file that the operator named, if they named one.
pub(super) fn given_limits(options: &CardanoOptions) -> Result<Option<Limits>, FeedError> {
    let Some(path) = &options.parameters_file else {
        return Ok(None);
    };
    let source = Source::File(path.clone());
    if let Opened::Cardano(mut contents) = source.read(options)?
        && let Some((_, FileEntry::Limits(limits))) = contents.next().transpose()?
    {
        return Ok(Some(limits));
    }
    Err(source.error("this is not what `cardano-cli query protocol-parameters` writes"))
}
