//! The mempool that `bitcoin-cli getrawmempool true` lists: an object with an entry for each txid.

use std::borrow::Cow;

use serde_json::value::RawValue;

use super::document::{Document, JsonType, Member, SplitValue, find};
use crate::feed::table::draft::{CandidateRow, Dialect, TableDraft};
use crate::feed::table::notes::{Notes, UnusedField};
use crate::feed::table::{Table, TableError, quoted};
use crate::text::is_comment_key;

const TXID_DIGITS: usize = 64;
/// The weight units in a virtual byte (BIP 141).
const WITNESS_SCALE_FACTOR: u64 = 4;

/// The entries by txid, if the document is a mempool, bare or in a JSON-RPC reply.
pub(super) fn find_mempool<'a>(
    document: &Document<'a>,
    root: &SplitValue<'a>,
) -> Result<Option<Vec<Member<'a>>>, TableError> {
    let has_key = |key: &str| root.members.iter().any(|(name, _)| name == key);
    if has_key("candidates") {
        return Ok(None);
    }

    if let Some(error) = find(&root.members, "error") {
        return Err(rpc_error(document, error));
    }
    match find(&root.members, "result") {
        Some(result) => entries_in(document, &document.split(result)?),
        None => entries_in(document, root),
    }
}

fn rpc_error<'a>(document: &Document<'a>, error: &'a RawValue) -> TableError {
    let members = document.object("error", error).unwrap_or_default();
    let message = find(&members, "message").unwrap_or(error);
    let message = quoted(message.get().trim_matches('"'));
    document.error(
        error,
        format!("this reply holds an error, not a mempool: {message}"),
    )
}

fn entries_in<'a>(
    document: &Document<'a>,
    listing: &SplitValue<'a>,
) -> Result<Option<Vec<Member<'a>>>, TableError> {
    let txids = find(&listing.members, "txids").unwrap_or(listing.value);
    if is_list_of_txids(document, txids) {
        let cause = "this list of txids has no fees; save `bitcoin-cli getrawmempool true`";
        return Err(document.error(txids, cause.into()));
    }
    if !JsonType::Object.is_type_of(listing.value) {
        return Ok(None);
    }

    let is_mempool = match listing.members.iter().find(|(key, _)| !is_comment_key(key)) {
        Some((key, value)) => is_txid(key) || has_fee(document, value),
        None => true,
    };
    Ok(is_mempool.then(|| listing.members.clone()))
}

fn is_txid(text: &str) -> bool {
    text.len() == TXID_DIGITS && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn is_list_of_txids<'a>(document: &Document<'a>, value: &'a RawValue) -> bool {
    let items = document.list("txids", value).unwrap_or_default();
    items
        .first()
        .is_some_and(|first| is_txid(first.get().trim_matches('"')))
}

fn has_fee<'a>(document: &Document<'a>, entry: &'a RawValue) -> bool {
    let members = document.object("an entry", entry).unwrap_or_default();
    find(&members, "fees").is_some() || find(&members, "fee").is_some()
}

/// What an entry says of its size. Bitcoin Core gives `weight` from version 0.19 on.
#[derive(Clone, Copy)]
enum EntrySize {
    Weight(u64),
    VirtualBytes(u64),
}

struct MempoolEntry<'a> {
    txid: Cow<'a, str>,
    line: usize,
    satoshis: i64,
    size: EntrySize,
    depends: Vec<Cow<'a, str>>,
}

pub(super) fn read<'a>(
    document: &Document<'a>,
    members: Vec<Member<'a>>,
) -> Result<Table, TableError> {
    let mut notes = Notes::default();
    let mut entries = Vec::with_capacity(members.len());
    for (key, value) in members {
        if is_comment_key(&key) {
            notes.ignore(document.line(value), UnusedField::Comment, &key, []);
        } else {
            entries.push(read_entry(document, key, value)?);
        }
    }

    let has_weights = entries
        .iter()
        .any(|entry| matches!(entry.size, EntrySize::Weight(_)));
    if entries.is_empty() {
        notes.add_for_file("took this to be an empty mempool of Bitcoin Core".into());
    } else if !has_weights {
        notes.add_for_file("no entry has a `weight`, so sizes are in virtual bytes".into());
    }

    let mut draft = TableDraft::default();
    for entry in entries {
        let size = match entry.size {
            EntrySize::VirtualBytes(bytes) if has_weights => {
                bytes.saturating_mul(WITNESS_SCALE_FACTOR)
            }
            EntrySize::VirtualBytes(size) | EntrySize::Weight(size) => size,
        };
        let row = CandidateRow {
            size,
            value: entry.satoshis,
            parents: entry.depends,
            ..CandidateRow::default()
        };
        draft.push(entry.line, &entry.txid, row);
    }
    draft.finish(Dialect::Dump, notes)
}

/// Each version of Bitcoin Core adds keys, so those that are not read get no note.
fn read_entry<'a>(
    document: &Document<'a>,
    txid: Cow<'a, str>,
    entry: &'a RawValue,
) -> Result<MempoolEntry<'a>, TableError> {
    let line = document.line(entry);
    let members = document.object(&txid, entry)?;
    let lacks = |keys: &str| document.error(entry, format!("{} has no {keys}", quoted(&txid)));

    let satoshis = read_fee(document, &members)?.ok_or_else(|| lacks("`fees.base` or `fee`"))?;
    let size = read_size(document, &members)?;
    let size = size.ok_or_else(|| lacks("`weight`, `vsize` or `size`"))?;

    let mut depends = Vec::new();
    if let Some(parents) = find(&members, "depends") {
        for parent in document.list("depends", parents)? {
            depends.push(document.name("a parent", parent)?);
        }
    }

    Ok(MempoolEntry {
        txid,
        line,
        satoshis,
        size,
        depends,
    })
}

/// The fee that is really paid. The `modified` one includes what `prioritisetransaction` added.
fn read_fee<'a>(document: &Document<'a>, entry: &[Member<'a>]) -> Result<Option<i64>, TableError> {
    if let Some(fees) = find(entry, "fees")
        && let Some(base) = find(&document.object("fees", fees)?, "base")
    {
        return Ok(Some(document.satoshis("fees.base", base)?));
    }
    match find(entry, "fee") {
        Some(fee) => Ok(Some(document.satoshis("fee", fee)?)),
        None => Ok(None),
    }
}

fn read_size<'a>(
    document: &Document<'a>,
    entry: &[Member<'a>],
) -> Result<Option<EntrySize>, TableError> {
    if let Some(weight) = find(entry, "weight") {
        return Ok(Some(EntrySize::Weight(document.amount("weight", weight)?)));
    }
    for key in ["vsize", "size"] {
        if let Some(bytes) = find(entry, key) {
            return Ok(Some(EntrySize::VirtualBytes(document.amount(key, bytes)?)));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::super::read_json;
    use crate::feed::table::testing::rows;

    const CURRENT: &str = r#"{
        "b": {"vsize": 150, "weight": 597, "depends": ["a"], "spentby": [],
              "fees": {"base": 0.00029000, "modified": 0.5, "ancestor": 0.00029113}},
        "a": {"vsize": 100, "weight": 400, "depends": [], "fees": {"base": 1.13e-06}}
    }"#;

    #[test]
    fn the_base_fee_the_weight_and_the_parents_are_read() {
        let reply = format!(r#"{{"result": {CURRENT}, "error": null, "id": "curltest"}}"#);
        let reply_2 = format!(r#"{{"jsonrpc": "2.0", "result": {CURRENT}, "id": 1}}"#);
        for text in [CURRENT, &reply, &reply_2] {
            let table = read_json(text).unwrap();
            assert_eq!(
                rows(&table),
                ["b pays 29000 for 597 after [1]", "a pays 113 for 400"]
            );
            assert_eq!(table.block_size, None);
            assert!(table.notes.is_empty());
        }
    }

    #[test]
    fn an_older_node_gives_a_flat_fee_and_virtual_bytes() {
        let old = r#""a": {"size": 225, "fee": 0.00004520, "modifiedfee": 1, "depends": []}"#;
        let table = read_json(&format!("{{{old}}}")).unwrap();
        assert_eq!(rows(&table), ["a pays 4520 for 225"]);
        assert_eq!(
            table.notes,
            ["no entry has a `weight`, so sizes are in virtual bytes"]
        );

        let mixed = format!(r#"{{{old}, "b": {{"fee": "0.1", "vsize": 2, "weight": 7}}}}"#);
        let table = read_json(&mixed).unwrap();
        assert_eq!(
            rows(&table),
            ["a pays 4520 for 900", "b pays 10000000 for 7"]
        );
    }

    #[test]
    fn an_empty_mempool_has_no_candidates() {
        for text in [
            "{\n}",
            r#"{"result": {}, "error": null}"#,
            r#"{"_comment": "Sunday"}"#,
        ] {
            assert!(read_json(text).unwrap().ids.is_empty(), "{text}");
        }
    }

    #[test]
    fn refusals_name_the_cause() {
        let txid = "a1".repeat(32);
        let no_fees = "list of txids has no fees; save `bitcoin-cli getrawmempool true`";
        for (text, cause) in [
            (r#"["TXID"]"#, no_fees),
            (r#"{"result": ["TXID"]}"#, no_fees),
            (r#"{"txids": ["TXID"]}"#, no_fees),
            (r#"{"TXID": {"weight": 4}}"#, "has no `fees.base` or `fee`"),
            (
                r#"{"TXID": {"fee": 1}}"#,
                "has no `weight`, `vsize` or `size`",
            ),
            (
                r#"{"TXID": {"fee": 1e-9}}"#,
                "fee `1e-9` is not a whole number of satoshis",
            ),
            (
                r#"{"result": null, "error": {"message": "Loading"}}"#,
                "not a mempool: `Loading`",
            ),
            (r#"{"block_size": 1}"#, "the problem has no `candidates`"),
        ] {
            let error = read_json(&text.replace("TXID", &txid)).unwrap_err();
            assert!(error.to_string().ends_with(cause), "{error}");
        }
    }
}
