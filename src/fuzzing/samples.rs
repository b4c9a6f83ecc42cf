//! Valid inputs for each target, mostly taken from `tests/formats` and `sample-data`.

use std::collections::HashSet;
use std::path::Path;

use serde_json::Value;

use super::targets::state_of;
use crate::chain::cardano::Envelope;
use crate::engine::State;
use crate::feed::CardanoOptions;
use crate::feed::cardano::socket::scripted::good_answers;
use crate::mempool::Mempool;

pub(super) const LEDGERS: [&str; 3] = ["paper", "account", "cardano"];

const PAPER_MARKET: &str = "sample-data/busy-market.jsonl";
const CARDANO_MARKET: &str = "sample-data/cardano-offers.jsonl.zst";
/// The header and the `start` event.
const OPENING_LINES: usize = 2;
const MOST_PER_POOL: usize = 100;
const LISTED_IN_HEX: usize = 3;

/// The types of event that no stored recording has.
const OTHER_EVENTS: [&str; 2] = [
    r#"{"tick":1,"ms":9,"type":"polled","rates":[{"token":"DJED","price":"2","max_age_ms":5}]}"#,
    r#"{"tick":1,"ms":9,"type":"parameters","parameters":{"block_size":900,"fee_per_byte":4}}"#,
];

const TABLES: [&str; 6] = [
    "id,fee,size,parents,token,worth,liability\n\
     a,900,100,,,,\n\
     b,700,50,a,T,400,-30\n\
     c,1.5e3,70,a;b,T,90,20\n",
    "sep=;\nTitle\n\n TxID ;Fee (sat);Weight\n\"x\";900.0;400\n",
    "id\tvalue\tsize\ttoken\tworth\tdepth\tspends\r\n\
     a\t(180)\t1 234\tA;B\t700;80\t900;NA\t['u', 'v']\r\n\
     b\t1,234,567\t20\t\t\t\tu\r\n\
     total\t1234387\t1254\t\t\t\t\r\n",
    "# txid total_fee weight ancestor [ancestor... etc]\na 900 400\nb 70 500\nc 800 600 a b\n",
    r#"{"result": {"a": {"fees": {"base": 0.00000900}, "weight": 400, "depends": []},
                   "b": {"fee": 7e-6, "vsize": 50, "depends": ["a"]}}}"#,
    r#"{"format": "babeltop-recording/1", "table": "id,fee,size\na,900,100\n"}"#,
];

/// The pending transactions of the paper's ledgers.
pub fn paper_cbor() -> Vec<Vec<u8>> {
    let mut samples = pending_in(&stored_state("paper"));
    samples.extend(pending_in(&stored_state("account")));
    samples.extend(pending_in(&state_of_sample(PAPER_MARKET)));
    samples
}

/// Cardano's pending transactions and offers, the batches that are built of them, and an envelope.
pub fn cardano_cbor() -> Vec<Vec<u8>> {
    let mut samples = Vec::new();
    for state in [stored_state("cardano"), state_of_sample(CARDANO_MARKET)] {
        samples.extend(pending_in(&state));
        let block = state.build().expect("a sample gives a block");
        for batch in block.fee_txs() {
            samples.push(batch.tx.bytes().to_vec());
        }
    }

    let envelope = Envelope {
        version: Envelope::VERSION,
        era_tag: CardanoOptions::default().era_tag,
        sub_tx: samples[0].clone(),
    };
    samples.push(envelope.write());
    samples
}

/// A node's side of a whole conversation.
pub fn socket() -> Vec<Vec<u8>> {
    vec![good_answers()]
}

/// The stored recordings, and short ones, in which a mutation is likelier to matter.
pub fn recordings() -> Vec<Vec<u8>> {
    let stored = LEDGERS.map(stored_recording);
    let markets = [PAPER_MARKET, CARDANO_MARKET].map(read_text);

    let mut samples = Vec::new();
    for recording in stored.iter().chain(&markets) {
        samples.extend(excerpts(recording));
    }
    let compressed = zstd::encode_all(&samples[0][..], 0).expect("memory can be written");
    samples.push(compressed);
    samples.extend(stored.map(String::into_bytes));
    samples
}

/// A table of each kind, and the files of Cardano's transactions that must be told from tables.
pub fn tables() -> Vec<Vec<u8>> {
    let txs = pending_in(&stored_state("cardano"));
    let in_hex: Vec<String> = txs[..LISTED_IN_HEX].iter().map(hex::encode).collect();

    let mut samples: Vec<Vec<u8>> = TABLES.map(Vec::from).into();
    samples.push(stored("problem-1.json").into());
    samples.push(in_utf16(TABLES[0]));
    samples.push(in_hex.join("\n").into());
    samples.push(format!("{{\"cbor\": \"{}\"}}\n", in_hex[0]).into());
    samples.push(txs[0].clone());
    samples
}

pub(super) fn stored(name: &str) -> String {
    read_text(&format!("tests/formats/{name}"))
}

pub(super) fn stored_recording(ledger: &str) -> String {
    stored(&format!("recording-1-{ledger}.jsonl"))
}

pub(super) fn stored_state(ledger: &str) -> State {
    state_of(stored_recording(ledger).as_bytes()).expect("a stored recording loads")
}

pub(super) fn pool_of(state: &State) -> &Mempool {
    state.pool().expect("a recording has a pool")
}

fn state_of_sample(path: &str) -> State {
    state_of(read_text(path).as_bytes()).expect("a sample loads")
}

fn read_text(path_in_project: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path_in_project);
    let mut bytes = std::fs::read(path).expect("a sample can be read");
    if path_in_project.ends_with(".zst") {
        bytes = zstd::decode_all(&bytes[..]).expect("a sample can be decompressed");
    }
    String::from_utf8(bytes).expect("a sample is UTF-8")
}

fn pending_in(state: &State) -> Vec<Vec<u8>> {
    let txs = pool_of(state).entries().flat_map(|entry| &entry.txs);
    txs.take(MOST_PER_POOL)
        .map(|tx| tx.bytes().to_vec())
        .collect()
}

/// For each type of event, a recording that has only its shortest line after the opening.
fn excerpts(recording: &str) -> Vec<Vec<u8>> {
    let lines: Vec<&str> = recording.lines().collect();
    let (opening, events) = lines.split_at(OPENING_LINES);
    let opening = opening.join("\n");

    let mut events = [events, &OTHER_EVENTS].concat();
    events.sort_by_key(|line| line.len());

    let mut types_seen = HashSet::new();
    let mut excerpts = Vec::new();
    for line in events {
        let event: Value = serde_json::from_str(line).expect("an event is JSON");
        let is_new_type = types_seen.insert(event["type"].to_string());
        if is_new_type {
            excerpts.push(format!("{opening}\n{line}\n").into());
        }
    }
    excerpts
}

fn in_utf16(text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
