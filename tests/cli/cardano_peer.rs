//! Our batches, read by an implementation that we did not write.

use pallas_codec::minicbor;
use pallas_crypto::hash::Hasher;
use pallas_crypto::key::ed25519::{PublicKey, Signature};
use pallas_primitives::dijkstra::{MempoolTransaction, WitnessSet};

use crate::support::{Desk, amount};

const RECORDING: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/sample-data/cardano-offers.jsonl.zst"
);

/// The body's id, once every signature on it has verified.
fn signed_id(body: &[u8], witnesses: &WitnessSet) -> String {
    let id = Hasher::<256>::hash(body);
    for witness in witnesses.vkeywitness.as_ref().unwrap().iter() {
        let key = PublicKey::try_from(&witness.vkey[..]).unwrap();
        assert!(key.verify(id, &Signature::try_from(&witness.signature[..]).unwrap()));
    }
    id.to_string()
}

#[test]
fn pallas_reads_our_batches_with_the_same_ids_fees_and_valid_signatures() {
    let desk = Desk::new();
    std::fs::copy(RECORDING, desk.path("run.zst")).unwrap();
    let block = desk.json("build run.zst --offers-only --reserve 200ada");
    let (batches, txs) = (
        block["batches"].as_array().unwrap(),
        block["transactions"].as_array().unwrap(),
    );
    assert!(batches.len() > 1 && batches.len() == txs.len());
    for (batch, tx) in batches.iter().zip(txs) {
        let bytes = hex::decode(tx["cbor"].as_str().unwrap()).unwrap();
        let read: MempoolTransaction = minicbor::decode(&bytes).unwrap();
        let body = &read.transaction_body;
        assert_eq!(
            signed_id(body.raw_cbor(), &read.transaction_witness_set),
            batch["id"]
        );
        assert_eq!(
            (i128::from(body.fee), body.fee),
            (amount(&batch["fee"]), 155_381 + 44 * bytes.len() as u64)
        );
        let carried = body.sub_transactions.as_ref().unwrap().iter();
        let ids: Vec<String> = carried
            .map(|sub| {
                signed_id(
                    sub.sub_transaction_body.raw_cbor(),
                    &sub.transaction_witness_set,
                )
            })
            .collect();
        assert_eq!(batch["offers"], serde_json::json!(ids));
    }
}
