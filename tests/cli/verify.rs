//! `verify` accepts a block as it was built, and names the rule that a changed one breaks.

use serde_json::{Value, json};

use crate::support::{Desk, string};

/// Changes the last hex digit of the block's first transaction.
fn corrupt_first_transaction(block: &mut Value) {
    let cbor = &mut block["transactions"][0]["cbor"];
    let mut digits = string(cbor).to_owned();
    let last = digits.pop().unwrap();
    digits.push(if last == '0' { '1' } else { '0' });
    *cbor = digits.into();
}

#[test]
fn the_samples_block_is_accepted_until_a_byte_changes_or_its_fee_transaction_goes() {
    let desk = Desk::new();
    let verify = "verify block.json --against SAMPLE";
    let block = desk.json("build SAMPLE --brief");
    desk.write("block.json", block.to_string());
    assert!(desk.ok(verify).starts_with("valid"));

    let mut corrupted = block.clone();
    corrupt_first_transaction(&mut corrupted);
    desk.write("block.json", corrupted.to_string());
    desk.fails(1, verify, "rule inputs-validate");

    let mut unsettled = block;
    let txs = unsettled["transactions"].as_array_mut().unwrap();
    txs.retain(|tx| tx["kind"] != "fee");
    desk.write("block.json", unsettled.to_string());
    desk.fails(1, verify, "rule batch-validity");
}

#[test]
fn a_block_is_held_to_its_place_on_the_chain_and_to_the_sources_limit() {
    let desk = Desk::new();
    desk.small_recording();
    let verify = "verify block.json --against small.jsonl";
    let block = desk.json("build small.jsonl --at 7");
    desk.write("block.json", block.to_string());
    desk.ok(verify);
    desk.fails(1, &format!("{verify} --block-size 1000"), "rule block-size");

    for (key, false_value, complaint) in [
        ("tick", json!(25), "block-order"),
        ("tick", json!(9000), "block-order"),
        ("previous", json!("00".repeat(32)), "block-order"),
        ("issuer", json!("ab".repeat(28)), "does not pay to `issuer`"),
        ("plan", json!(true), "true-claims"),
        ("signed", json!(false), "true-claims"),
        ("projection", json!(true), "true-claims"),
        ("height", json!(2), "true-claims"),
        ("format", json!("babeltop-block/2"), "later version"),
    ] {
        let mut changed = block.clone();
        changed[key] = false_value;
        desk.write("block.json", changed.to_string());
        desk.fails(1, verify, complaint);
    }
}

#[test]
fn a_selection_from_a_table_is_checked_against_it() {
    let desk = Desk::new();
    let table = "id,fee,size,parents\nchild,900,100,parent\nparent,10,200,\n";
    desk.write("table.csv", table);
    let mut block = desk.json("build table.csv");
    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against table.csv");

    block["selected"] = json!(["child", "parent"]);
    desk.write("block.json", block.to_string());
    desk.fails(1, "verify block.json --against table.csv", "its parent");
}
