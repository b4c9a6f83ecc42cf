//! Our batches, read by an implementation that we did not write.

use pallas_codec::minicbor;
use pallas_crypto::hash::Hasher;
use pallas_crypto::key::ed25519::{PublicKey, Signature};
use pallas_primitives::dijkstra::{MempoolTransaction, WitnessSet};
use serde_json::{Value, json};

use crate::support::{Desk, amount, array, string};

const RECORDING: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/sample-data/cardano-offers.jsonl.zst"
);
const FEE_PER_TX: u64 = 155_381;
const FEE_PER_BYTE: u64 = 44;

/// The body's id, once every signature on it has verified.
fn signed_id(body: &[u8], witnesses: &WitnessSet) -> String {
    let id = Hasher::<256>::hash(body);
    for witness in witnesses.vkeywitness.as_ref().unwrap().iter() {
        let key = PublicKey::try_from(&witness.vkey[..]).unwrap();
        let signature = Signature::try_from(&witness.signature[..]).unwrap();
        assert!(key.verify(id, &signature));
    }
    id.to_string()
}

/// Holds what the export says of a batch against what pallas reads in its bytes.
fn check_batch(exported: &Value, bytes: &[u8]) {
    let tx: MempoolTransaction = minicbor::decode(bytes).unwrap();
    let body = &tx.transaction_body;
    let id = signed_id(body.raw_cbor(), &tx.transaction_witness_set);
    assert_eq!(id, exported["id"]);

    assert_eq!(i128::from(body.fee), amount(&exported["fee"]));
    assert_eq!(body.fee, FEE_PER_TX + FEE_PER_BYTE * bytes.len() as u64);

    let mut offer_ids = Vec::new();
    for sub in body.sub_transactions.as_ref().unwrap().iter() {
        let sub_body = sub.sub_transaction_body.raw_cbor();
        offer_ids.push(signed_id(sub_body, &sub.transaction_witness_set));
    }
    assert_eq!(exported["offers"], json!(offer_ids));
}

#[test]
fn pallas_reads_our_batches_with_the_same_ids_fees_and_valid_signatures() {
    let desk = Desk::new();
    std::fs::copy(RECORDING, desk.path("run.zst")).unwrap();
    let block = desk.json("build run.zst --offers-only --reserve 200ada");

    let batches = array(&block["batches"]);
    let txs = array(&block["transactions"]);
    assert!(batches.len() > 1);
    assert_eq!(batches.len(), txs.len());
    for (batch, tx) in batches.iter().zip(txs) {
        let bytes = hex::decode(string(&tx["cbor"])).unwrap();
        check_batch(batch, &bytes);
    }
}
