use serde_json::{Value, json};

use crate::support::Desk;

#[test]
fn the_samples_block_is_accepted_until_a_byte_changes_or_its_fee_transaction_goes() {
    let desk = Desk::new();
    let block = desk.json("build SAMPLE --brief");
    desk.write("block.json", block.to_string());
    assert!(
        desk.ok("verify block.json --against SAMPLE")
            .starts_with("valid")
    );

    let mut changed = block.clone();
    let mut cbor = block["transactions"][0]["cbor"]
        .as_str()
        .unwrap()
        .to_owned();
    let last = cbor.pop().unwrap();
    changed["transactions"][0]["cbor"] =
        format!("{cbor}{}", if last == '0' { '1' } else { '0' }).into();
    desk.write("changed.json", changed.to_string());
    desk.fails(
        1,
        "verify changed.json --against SAMPLE",
        "rule inputs-validate",
    );

    let mut unsettled = block;
    unsettled["transactions"]
        .as_array_mut()
        .unwrap()
        .retain(|tx| tx["kind"] != "fee");
    desk.write("unsettled.json", unsettled.to_string());
    desk.fails(
        1,
        "verify unsettled.json --against SAMPLE",
        "rule batch-validity",
    );
}

#[test]
fn a_block_is_held_to_its_place_on_the_chain_and_to_the_sources_limit() {
    let desk = Desk::new();
    desk.small_recording();
    let block = desk.json("build small.jsonl --at 7");
    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against small.jsonl");
    desk.fails(
        1,
        "verify block.json --against small.jsonl --block-size 1000",
        "rule block-size",
    );
    for (key, lie, rule) in [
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
        let mut moved: Value = block.clone();
        moved[key] = lie;
        desk.write("moved.json", moved.to_string());
        desk.fails(1, "verify moved.json --against small.jsonl", rule);
    }
}

#[test]
fn a_selection_from_a_table_is_checked_against_it() {
    let desk = Desk::new();
    desk.write(
        "table.csv",
        "id,fee,size,parents\nchild,900,100,parent\nparent,10,200,\n",
    );
    let mut block = desk.json("build table.csv");
    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against table.csv");
    block["selected"] = json!(["child", "parent"]);
    desk.write("block.json", block.to_string());
    desk.fails(1, "verify block.json --against table.csv", "its parent");
}
