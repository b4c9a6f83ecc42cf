//! Ordinary transactions, addresses, assets and envelopes, as others write them.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{at, chain};
use crate::asset::{AssetId, TxId};
use crate::chain::Validity;
use crate::chain::cardano::describe::fingerprint;
use crate::chain::cardano::{Envelope, parse_address, show_address};

#[test]
fn an_ordinary_transaction_is_read_leniently_and_named_by_the_bytes_that_came() {
    let coin = at("coin").tx;
    let collateral = at("collateral").tx;
    let body = [
        // A map of indefinite length, and inputs of indefinite length.
        "bf",
        &format!("00d901029f825820{coin}00ff"),
        // No outputs, and a fee that is padded to eight bytes.
        "0180",
        "021b0000000000030000",
        &format!("0d81825820{collateral}00"),
        // An end of validity, an unknown field, and the end of the map.
        "0305",
        "186381f6",
        "ff",
    ]
    .concat();
    let redeemers_as_list = "a10582840000408205098400014082060a";
    let with_validity_flag = |flag: &str| {
        let text = format!("84{body}{redeemers_as_list}{flag}f6");
        chain().decode_hex(&text).unwrap()
    };

    let tx = with_validity_flag("f5");
    assert_eq!(tx.id(), TxId::of(&hex::decode(&body).unwrap()));
    assert_eq!(tx.fee(), 196_608);
    assert_eq!(tx.uses, [11, 19]);
    assert_eq!(tx.size(), tx.bytes().len() as u64 - 1);
    assert_eq!(tx.footprint, tx.size() + 4);
    assert_eq!(tx.validity, Validity::default());
    assert_eq!(tx.inputs(), [at("coin")]);
    assert_eq!(tx.references, [at("collateral")]);

    let failing = with_validity_flag("f4");
    assert_eq!(failing.inputs(), [at("collateral")]);
}

#[test]
fn addresses_are_shown_as_the_cips_show_them() {
    for text in [
        "addr1vx2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzers66hrl8",
        "addr_test1qz2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzer\
         3n0d3vllmyqwsx5wktcd8cc3sq835lu7drv2xwl2wywfgs68faae",
        "Ae2tdPwUPEZFRbyhz3cpfC2CumGzNkFBN2L42rcUc2yjQpEkxDbkPodpMAi",
    ] {
        let address = parse_address(text).unwrap();
        assert_eq!(show_address(&address), text);

        let in_hex = address.to_string();
        assert_eq!(parse_address(&in_hex), Ok(address));
    }

    let wrong_checksum = "addr1vx2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzers66hrl9";
    assert!(parse_address(wrong_checksum).is_err());
}

#[test]
fn assets_are_shown_as_the_cips_show_them() {
    let text = "7eae28af2208be856f7a119668ae52a49b73725e326dc16579dcc373.504154415445";
    let asset: AssetId = text.parse().unwrap();
    let expected = "asset13n25uv0yaf5kus35fm2k86cqy60z58d9xmde92";
    assert_eq!(fingerprint(&asset), expected);

    let labelled = AssetId::new(asset.policy(), b"\x00\x14\xdf\x10USDM").unwrap();
    assert_eq!(labelled.readable_name(), "(333)USDM");
}

#[test]
fn an_envelope_gives_back_its_offer_and_nothing_else_is_one() {
    let envelope = Envelope {
        version: 1,
        era_tag: 7,
        sub_tx: vec![1, 2, 3],
    };
    assert_eq!(hex::encode(envelope.write()), "830107d81843010203");
    assert_eq!(Envelope::read(&envelope.write()).unwrap(), envelope);

    for bad in ["83010743010203", "820107", "830107d8184301020300"] {
        assert!(Envelope::read(&hex::decode(bad).unwrap()).is_err(), "{bad}");
    }
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn real_transactions_have_their_known_ids_fees_and_sizes() {
    let shared = std::env::var_os("BABELTOP_SHARED")
        .expect("BABELTOP_SHARED must name the folder that holds the public data");
    let folder = PathBuf::from(shared).join("data/cardano");

    for era in ["mainnet", "conway", "dijkstra"] {
        let text = std::fs::read_to_string(folder.join(format!("{era}-txs.jsonl"))).unwrap();
        assert!(text.lines().count() >= 5);
        for line in text.lines() {
            assert_is_read_as_known(&serde_json::from_str(line).unwrap());
        }
    }
}

fn assert_is_read_as_known(known: &Value) {
    let source = &known["source"];
    let tx = chain().decode_hex(known["cbor"].as_str().unwrap()).unwrap();
    assert_eq!(json!(tx.id()), known["id"], "{source}");
    assert_eq!(json!(tx.fee()), known["fee"], "{source}");
    assert_eq!(json!(tx.size()), known["fee_size"], "{source}");

    let known_sub_txs = known["subs"].as_array().into_iter().flatten();
    let known_ids: Vec<Value> = known_sub_txs.map(|sub| sub["id"].clone()).collect();
    let ids: Vec<Value> = tx.sub_txs.iter().map(|sub| json!(sub.id())).collect();
    assert_eq!(ids, known_ids, "{source}");
}
