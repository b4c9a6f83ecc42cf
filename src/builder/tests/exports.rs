use serde_json::{Value, json};

use super::{AMPLE_RESERVE, built, exact, json_of};
use crate::testing::{Bench, FEE};

fn exported() -> (Bench, Value) {
    let mut bench = Bench::usual();
    let plain = bench.fresh_plain(FEE);
    let offer = bench.fresh_offer(FEE, &[("A", 500_000)]);
    let cheap = bench.fresh_offer(FEE, &[("B", 5)]);
    let published = bench.settlement(&cheap, FEE);
    bench.admit(&[&plain, &offer, &cheap, &published]);
    let json = json_of(&built(&bench, &exact(AMPLE_RESERVE)));
    (bench, serde_json::from_str(&json).unwrap())
}

fn verdict(bench: &Bench, export: &Value) -> Result<usize, String> {
    super::verdict(&export.to_string(), &bench.pool).map_err(|fault| fault.to_string())
}

#[test]
fn an_export_verifies_and_says_what_each_transaction_is() {
    let (bench, export) = exported();
    assert_eq!(verdict(&bench, &export), Ok(5));
    let mut kinds: Vec<_> = export["transactions"]
        .as_array()
        .unwrap()
        .iter()
        .map(|tx| tx["kind"].as_str().unwrap())
        .collect();
    kinds.sort_unstable();
    assert_eq!(kinds, ["batch", "batch", "fee", "offer", "plain"]);
    assert_eq!(export["left_out"][0]["reason"], "rival");
}

#[test]
fn every_changed_byte_of_a_fee_transaction_is_refused() {
    let (bench, export) = exported();
    let bytes = hex::decode(export["transactions"][4]["cbor"].as_str().unwrap()).unwrap();
    for index in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[index] ^= 1;
        let mut changed = export.clone();
        changed["transactions"][4]["cbor"] = hex::encode(flipped).into();

        let refusal = verdict(&bench, &changed).unwrap_err();
        assert!(refusal.contains("breaks rule"), "byte {index}");
    }
}

#[test]
fn a_false_claim_is_refused() {
    let (bench, export) = exported();
    for (pointer, lie) in [
        ("/size", json!(1)),
        ("/reserve_used", json!("1")),
        ("/certified", json!(false)),
        ("/upper_bound", json!("1")),
        ("/selected/0", json!("00")),
        ("/batches/0/liabilities", json!("1")),
        ("/batches/0/offers", json!([])),
        ("/batches/0/collects", json!({})),
        ("/batches", json!([])),
        ("/transactions/0/id", json!("00".repeat(32))),
        ("/transactions/0/kind", json!("fee")),
        ("/transactions/0/size", json!(1)),
        ("/transactions/0/readable/fee", json!("1")),
    ] {
        let mut changed = export.clone();
        *changed.pointer_mut(pointer).unwrap() = lie;
        let refusal = verdict(&bench, &changed).unwrap_err();
        assert!(refusal.starts_with("rule true-claims"), "{pointer}");
    }
}
