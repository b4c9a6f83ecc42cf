use serde_json::{Value, json};

use super::{built, exact};
use crate::builder::{Claim, verify_on_chain};
use crate::testing::{Bench, FEE};

fn exported() -> (Bench, Value) {
    let mut bench = Bench::usual();
    let (plain, offer, cheap) = (
        bench.fresh_plain(FEE),
        bench.fresh_offer(FEE, &[("A", 500_000)]),
        bench.fresh_offer(FEE, &[("B", 5)]),
    );
    let published = bench.settlement(&cheap, FEE);
    bench.admit(&[&plain, &offer, &cheap, &published]);
    let mut json = Vec::new();
    built(&bench, &exact(25_000_000))
        .write_json(&mut json)
        .unwrap();
    (bench, serde_json::from_slice(&json).unwrap())
}

fn verdict(bench: &Bench, export: &Value) -> Result<usize, String> {
    let claim = Claim::parse(&export.to_string()).unwrap();
    verify_on_chain(&claim, &bench.pool, 0, 90_112)
        .map(|txs| txs.len())
        .map_err(|error| error.to_string())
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
    for at in 0..bytes.len() {
        let (mut changed, mut bytes) = (export.clone(), bytes.clone());
        bytes[at] ^= 1;
        changed["transactions"][4]["cbor"] = hex::encode(bytes).into();
        assert!(
            verdict(&bench, &changed)
                .unwrap_err()
                .contains("breaks rule"),
            "byte {at}"
        );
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
        assert!(
            verdict(&bench, &changed)
                .unwrap_err()
                .starts_with("rule true-claims"),
            "{pointer}"
        );
    }
}
