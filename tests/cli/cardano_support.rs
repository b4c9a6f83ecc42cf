//! What the tests of Cardano's sources share: files to give the binary, and readers of the blocks
//! and recordings that it writes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::mock_chain::Chain;
use crate::mock_tx::Tx;
use crate::mock_wallets::hex_lines;
use crate::support::{Desk, array, string};

/// The ids that a block selects. A service that has no block yet answers with none.
pub fn selected(block: &Value) -> BTreeSet<String> {
    let Some(ids) = block["selected"].as_array() else {
        return BTreeSet::new();
    };
    ids.iter().map(|id| string(id).to_owned()).collect()
}

pub fn ids<'a>(txs: impl IntoIterator<Item = &'a Tx>) -> BTreeSet<String> {
    txs.into_iter().map(Tx::hex_id).collect()
}

/// The block's batches, as the mock chain reads them.
pub fn batches(block: &Value) -> Vec<Tx> {
    array(&block["transactions"])
        .iter()
        .map(|tx| Tx::from_hex(string(&tx["cbor"])))
        .filter(|tx| !tx.subs.is_empty())
        .collect()
}

#[track_caller]
pub fn only_batch(block: &Value) -> Tx {
    let mut batches = batches(block);
    assert_eq!(batches.len(), 1, "{block}");
    batches.remove(0)
}

/// Parameters as `cardano-cli query protocol-parameters` writes them, less what is not read.
pub fn parameters(max_block_body: u64) -> String {
    let parameters = json!({
        "costModels": { "PlutusV3": vec![100_788; 2000] },
        "maxBlockBodySize": max_block_body,
        "maxBlockExecutionUnits": { "memory": 62_000_000, "steps": 20_000_000_000_u64 },
        "maxTxSize": 16_384,
        "maxValueSize": 5000,
        "txFeeFixed": 200_000,
        "txFeePerByte": 50,
        "utxoCostPerByte": 4310,
    });
    format!("{parameters:#}")
}

/// Funds the operator, and writes three offers to the file `offers`.
pub fn three_offers(desk: &Desk, chain: &Chain) -> [Tx; 3] {
    let mut ledger = chain.lock();
    ledger.fund_operator(desk, 2);
    let offers = [1, 2, 3].map(|user| ledger.offer(user));
    desk.write("offers", hex_lines(&offers));
    offers
}

/// The events of this kind in `live.jsonl`. Its last line may be half written, and is then skipped.
pub fn recorded(desk: &Desk, kind: &str) -> Vec<Value> {
    desk.read("live.jsonl")
        .lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .filter(|event| event["type"] == kind)
        .collect()
}

/// What the recorded events of this kind list under `key`, repeats included.
pub fn listed(desk: &Desk, kind: &str, key: &str) -> Vec<String> {
    let mut items = Vec::new();
    for event in recorded(desk, kind) {
        if let Some(list) = event[key].as_array() {
            items.extend(list.iter().map(|item| string(item).to_owned()));
        }
    }
    items
}
