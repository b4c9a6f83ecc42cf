//! Tests of how Ogmios's answers are read. The ignored ones read the vectors that Ogmios publishes.

use std::path::PathBuf;

use serde::de::DeserializeOwned;

use super::rpc::RpcResponse;
use super::*;

fn read<T: DeserializeOwned>(text: &str) -> anyhow::Result<T> {
    serde_json::from_str::<RpcResponse>(text).unwrap().result()
}

/// Hands `check` each vector's result, as we read it and as plain JSON. An error must be read as
/// an error.
fn each_vector<T: DeserializeOwned>(kind: &str, check: impl Fn(T, &Value)) {
    let shared = std::env::var_os("BABELTOP_SHARED")
        .expect("BABELTOP_SHARED must name the folder that holds the public data");
    let mut results = 0;
    let folder = PathBuf::from(shared).join("data/cardano/ogmios").join(kind);
    for file in folder.read_dir().unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let plain: Value = serde_json::from_str(&text).unwrap();
        match read::<T>(&text) {
            Ok(ours) => {
                check(ours, &plain["result"]);
                results += 1;
            }
            Err(error) => assert_eq!(
                error.downcast::<RpcError>().unwrap().code,
                plain["error"]["code"]
            ),
        }
    }
    assert!(results > 0, "{kind} holds no result");
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn published_mempool_answers_are_read() {
    each_vector("AcquireMempoolResponse", |ours: Acquired, plain| {
        assert_eq!(ours.slot, plain["slot"])
    });
    each_vector("NextTransactionResponse", |ours: Next, plain| {
        match ours.transaction.map(|tx| tx.decode()) {
            None => assert!(plain["transaction"].is_null()),
            Some(Ok(tx)) => assert_eq!(hex::encode(tx.bytes), plain["transaction"]["cbor"]),
            Some(Err(error)) => assert!(plain["transaction"]["cbor"].is_null(), "{error}"),
        }
    });
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn published_parameters_are_read() {
    each_vector(
        "QueryLedgerStateProtocolParameters",
        |ours: ProtocolParameters, plain| {
            let ours = Limits::from(ours);
            assert_eq!(ours.fee_per_tx, plain["minFeeConstant"]["ada"]["lovelace"]);
            assert_eq!(ours.block_body, plain["maxBlockBodySize"]["bytes"]);
            assert_eq!(ours.steps, plain["maxExecutionUnitsPerBlock"]["cpu"]);
        },
    );
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn published_outputs_are_read() {
    each_vector("QueryLedgerStateUtxo", |ours: Vec<Utxo>, plain| {
        for (ours, plain) in ours.into_iter().zip(plain.as_array().unwrap()) {
            let ours = ours.listed().unwrap().output;
            assert_eq!(show_address(&ours.address), plain["address"]);
            assert_eq!(
                ours.value.primary() as u64,
                plain["value"]["ada"]["lovelace"]
            );
            assert_eq!(ours.has_script, plain.get("script").is_some());
            for (asset, quantity) in ours.value.tokens() {
                assert_eq!(
                    quantity as u64,
                    plain["value"][asset.policy().to_string()][hex::encode(asset.name())]
                );
            }
            let policies = plain["value"].as_object().unwrap().values();
            assert_eq!(
                ours.value.tokens().len() + 1,
                policies
                    .map(|names| names.as_object().unwrap().len())
                    .sum::<usize>()
            );
        }
    });
}

#[test]
fn only_a_refusal_shows_that_the_node_lacks_a_transaction() {
    let after = |code: i64| {
        verdict(read(
            &json!({ "error": { "code": code, "message": "no\u{1b}" } }).to_string(),
        ))
    };
    let SubmitOutcome::Rejected { cause: why, .. } = after(3117) else {
        panic!("3117 is the ledger's refusal")
    };
    assert!(why.contains("3117") && !why.contains('\u{1b}'));
    assert!(matches!(after(-32602), SubmitOutcome::Rejected { .. }));
    assert!(matches!(after(-32603), SubmitOutcome::Unanswered(_)));
}

#[test]
fn only_null_ends_a_snapshot_and_only_origin_is_no_block() {
    assert!(
        read::<Next>(r#"{"result": {"transaction": null}}"#)
            .unwrap()
            .transaction
            .is_none()
    );
    assert!(read::<Next>(r#"{"result": {}}"#).is_err());
    assert!(matches!(
        read(r#"{"result": "origin"}"#),
        Ok(Point::Origin(_))
    ));
    assert!(read::<Point>(r#"{"result": "elsewhere"}"#).is_err());
}
