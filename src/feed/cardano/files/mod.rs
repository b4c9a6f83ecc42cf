//! Files of Cardano transactions and offers, of unspent outputs, and of protocol parameters.

mod entries;
mod events;
mod json;
mod sheet;
mod sniff;

use std::io::{BufRead, Read};
use std::sync::Arc;

use anyhow::{anyhow, ensure};

use self::entries::{Entries, Entry};
pub(crate) use self::events::{added_to, beside, gathered, streamed};
pub(crate) use self::sheet::hex_column;
pub(crate) use self::sniff::{is_cbor, is_text};
use super::limits::Limits;
use super::reason;
use crate::chain::cardano::Envelope;
use crate::feed::opening::Opened;
use crate::feed::{CardanoOptions, FeedError, ListedOutput, Origin, Source};

const LARGEST_RAW: u64 = 1 << 30;

pub(crate) enum Content {
    /// A transaction or a sub-transaction, if it is anything.
    Transaction(Vec<u8>),
    Outputs(Vec<ListedOutput>),
    Limits(Limits),
}

/// What a file holds, in order. An error is the last.
pub(crate) type Contents = Box<dyn Iterator<Item = Result<(Origin, Content), FeedError>> + Send>;

pub(crate) fn read_text(
    source: Arc<str>,
    input: impl BufRead + Send + 'static,
    era_tag: u64,
) -> Contents {
    let mut open = Some(Entries::new(input));
    Box::new(std::iter::from_fn(move || {
        let mut entries = open.take()?;
        let at = |line| Origin {
            source: Arc::clone(&source),
            line: Some(line),
        };
        let entry = entries
            .read()
            .map_err(|error| at(entries.lines_read).error(error))
            .transpose()?;
        let content = entry.and_then(|entry| match read_entry(&entry, era_tag) {
            Ok(content) => Ok((at(entry.line), content)),
            Err((line, error)) => Err(at(line).error(reason(&error))),
        });
        open = content.is_ok().then_some(entries);
        Some(content)
    }))
}

/// CBOR items, one after another.
pub(crate) fn read_raw(
    source: Arc<str>,
    input: impl Read,
    era_tag: u64,
) -> Result<Contents, FeedError> {
    let (origin, mut bytes) = (Origin { source, line: None }, Vec::new());
    if input
        .take(LARGEST_RAW + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| origin.error(error))? as u64
        > LARGEST_RAW
    {
        return Err(origin.error("a file of raw CBOR may not be larger than 1 GiB"));
    }
    let (mut cbor, mut contents) = (minicbor::Decoder::new(&bytes), Vec::new());
    while !bytes[cbor.position()..].trim_ascii_start().is_empty() {
        let start = cbor.position();
        let item = cbor
            .skip()
            .map_err(|error| anyhow!("it is not CBOR: {error}"));
        let item = item.and_then(|()| unwrapped(bytes[start..cbor.position()].to_vec(), era_tag));
        let item = item.map_err(|error| {
            origin.error(format_args!("the item at byte {start}: {}", reason(&error)))
        })?;
        contents.push(Ok((origin.clone(), Content::Transaction(item))));
    }
    Ok(Box::new(contents.into_iter()))
}

/// From the parameters file that the operator named, if they named one.
pub(super) fn given_limits(options: &CardanoOptions) -> Result<Option<Limits>, FeedError> {
    let Some(source) = options.parameters_file.clone().map(Source::File) else {
        return Ok(None);
    };
    if let Opened::Cardano(mut contents) = source.read(options)?
        && let Some((_, Content::Limits(limits))) = contents.next().transpose()?
    {
        return Ok(Some(limits));
    }
    Err(source.error("this is not what `cardano-cli query protocol-parameters` writes"))
}

/// An error comes with its line.
fn read_entry(entry: &Entry, era_tag: u64) -> Result<Content, (u64, anyhow::Error)> {
    let text = String::from_utf8_lossy(&entry.text);
    let content = if text.starts_with('{') {
        json::read(&serde_json::from_str(&text).map_err(|error| {
            let line = entry.line
                + if error.is_eof() {
                    0
                } else {
                    error.line().saturating_sub(1) as u64
                };
            (line, anyhow!("not JSON: {}", json::without_place(&error)))
        })?)
    } else {
        from_hex(&text).map(Content::Transaction)
    };
    let content = content.and_then(|content| match content {
        Content::Transaction(bytes) => unwrapped(bytes, era_tag).map(Content::Transaction),
        other => Ok(other),
    });
    content.map_err(|error| (entry.line, error))
}

/// Without the quotes that jq leaves, or the prefix of other tools.
fn bare_hex(text: &str) -> &str {
    let text = text.trim().trim_matches('"');
    ["0x", "0X", "\\x"]
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix))
        .unwrap_or(text)
}

fn from_hex(text: &str) -> anyhow::Result<Vec<u8>> {
    let digits = bare_hex(text);
    if let Some((at, stray)) = digits
        .chars()
        .enumerate()
        .find(|(_, digit)| !digit.is_ascii_hexdigit())
    {
        return Err(anyhow!("not hex: character {} is {stray:?}", at + 1));
    }
    hex::decode(digits).map_err(|_| anyhow!("an odd number of hex digits; is it cut short?"))
}

/// The offer in an envelope. Anything else is left for the ledger to judge.
fn unwrapped(bytes: Vec<u8>, era_tag: u64) -> anyhow::Result<Vec<u8>> {
    let Ok(Envelope {
        version,
        era_tag: theirs,
        sub_tx,
    }) = Envelope::read(&bytes)
    else {
        return Ok(bytes);
    };
    ensure!(
        version == Envelope::VERSION,
        "the envelope has version {version}, and only {} is known",
        Envelope::VERSION
    );
    ensure!(
        theirs == era_tag,
        "the envelope has era tag {theirs}, not {era_tag}; see --era-tag"
    );
    Ok(sub_tx)
}
