use std::sync::Arc;

use super::describe::fingerprint;
use super::*;
use crate::asset::{Address, AssetId, Bundle, Hash, SecretKey, TxId};
use crate::chain::{Chain, Debt, Output, OutputRef, Params, Rule, Tx, Validity};
use crate::testing::{token, user};

pub(crate) const PREVIEW: Network = Network { magic: 2 };

pub(crate) fn chain() -> Chain {
    Chain::resume(
        Arc::new(CardanoLedger::new(Params::cardano(PREVIEW))),
        0,
        Hash::default(),
    )
}

pub(crate) fn at(name: impl std::fmt::Display) -> OutputRef {
    OutputRef {
        tx: TxId::of(name.to_string().as_bytes()),
        index: 0,
    }
}

pub(crate) fn held(key: &SecretKey, ada: i128, tokens: i128) -> Output {
    Output::new(
        key_address(&key.public(), 0),
        Bundle::of_primary(ada).with(token("A"), tokens),
    )
}

fn offer() -> Draft<'static> {
    Draft {
        inputs: vec![at("coin")],
        outputs: vec![held(&user(), 2_000_000, 10)],
        network_id: Some(0),
        ..Draft::default()
    }
}

fn verdict(bytes: &[u8], spent: &Output) -> Result<Arc<Tx>, Rule> {
    let chain = chain();
    let checked = chain
        .decode(bytes)
        .and_then(|tx| chain.ledger().validate(&tx, &[spent]).map(|()| tx));
    checked.map_err(|violation| violation.rule)
}

/// The offer with one more field in its body, signed again.
fn with_field(field: &str) -> Vec<u8> {
    let unsigned = offer().signed_by(&[]);
    with_body(
        [
            &[unsigned[1] + 1],
            &unsigned[2..unsigned.len() - 2],
            &hex::decode(field).unwrap(),
        ]
        .concat(),
    )
}

fn with_body(body: Vec<u8>) -> Vec<u8> {
    let witness = format!(
        "a10081825820{}5840{}f6",
        hex::encode(user().public().0),
        hex::encode(user().sign(&TxId::of(&body).0).0)
    );
    [vec![0x83], body, hex::decode(witness).unwrap()].concat()
}

#[test]
fn an_offers_standing_is_what_it_leaves_over() {
    let debt = |spent: Output| {
        chain().ledger().debt(
            &[verdict(&offer().signed_by(&[&user()]), &spent).unwrap()],
            &[&spent],
        )
    };
    let Debt::Offer(owing) = debt(held(&user(), 1_500_000, 17)) else {
        panic!()
    };
    assert_eq!(
        (owing.liability, owing.surplus, owing.tokens),
        (500_000, 0, vec![(token("A"), 7)])
    );
    assert!(
        matches!(debt(held(&user(), 2_000_009, 10)), Debt::Offer(giving) if (giving.liability, giving.surplus) == (0, 9))
    );
    assert!(matches!(
        debt(held(&user(), 9_000_000, 9)),
        Debt::Unsettleable(_)
    ));
}

#[test]
fn each_rule_of_an_offer_refuses_by_its_name() {
    let (spent, other) = (held(&user(), 2_000_000, 20), SecretKey::well_known("other"));
    let signed = |draft: Draft| draft.signed_by(&[&user()]);
    let least = minimum_ada(&spent.address, &spent.value, &Rules::default()).into();
    let paying = |output: Output| {
        signed(Draft {
            outputs: vec![output],
            ..offer()
        })
    };
    let mut forged = signed(offer());
    *forged.iter_mut().nth_back(5).unwrap() ^= 1;
    let many = (0..200).fold(Bundle::of_primary(90_000_000), |value, name| {
        value.with(token(&name.to_string()), 1)
    });
    for (bytes, expected) in [
        (paying(held(&user(), least, 20)), None),
        (paying(held(&user(), least - 1, 20)), Some(Rule::MinimumAda)),
        (
            paying(Output::new(spent.address.clone(), many)),
            Some(Rule::ValueSize),
        ),
        (
            paying(Output::new(
                key_address(&user().public(), 1),
                spent.value.clone(),
            )),
            Some(Rule::Network),
        ),
        (
            paying(Output::new(
                Address::from_bytes(&[0x60; 20]),
                spent.value.clone(),
            )),
            Some(Rule::Uncheckable),
        ),
        (
            signed(Draft {
                network_id: Some(1),
                ..offer()
            }),
            Some(Rule::Network),
        ),
        (
            signed(Draft {
                inputs: Vec::new(),
                ..offer()
            }),
            Some(Rule::SpendsAnOutput),
        ),
        (
            signed(Draft {
                inputs: vec![at("coin"); 2],
                ..offer()
            }),
            Some(Rule::NoDoubleSpend),
        ),
        (
            signed(Draft {
                references: vec![at("oracle")],
                ..offer()
            }),
            Some(Rule::Uncheckable),
        ),
        (offer().signed_by(&[&other]), Some(Rule::InputsValidate)),
        (
            offer().signed_by(&[&user(), &user()]),
            Some(Rule::Uncheckable),
        ),
        (forged, Some(Rule::InputsValidate)),
        (
            with_field(&format!("0e81581c{}", user().public().hash())),
            None,
        ),
        (
            with_field(&format!("0e818200581c{}", other.public().hash())),
            Some(Rule::RequiredSigners),
        ),
        (
            with_field(&format!("0e818201581c{}", user().public().hash())),
            Some(Rule::Uncheckable),
        ),
        (with_field("1818a0"), Some(Rule::Uncheckable)),
        (with_field("186300"), Some(Rule::Uncheckable)),
        (with_field("0f00"), Some(Rule::WellFormed)),
        ([signed(offer()), vec![0]].concat(), Some(Rule::WellFormed)),
    ] {
        assert_eq!(
            verdict(&bytes, &spent).err(),
            expected,
            "{}",
            hex::encode(&bytes)
        );
    }
    let at_script = Output::new(Address::from_bytes(&[0x70; 29]), spent.value.clone());
    for spent in [
        at_script,
        Output {
            has_script: true,
            ..spent
        },
    ] {
        assert_eq!(
            verdict(&signed(offer()), &spent).err(),
            Some(Rule::Uncheckable)
        );
    }
}

#[test]
fn an_output_that_a_node_would_not_decode_is_refused() {
    let spent = held(&user(), 2_000_000, 20);
    let paying = |head: &str, value: &str| {
        let body = format!(
            "a20081825820{}000181{head}00581d{}01{value}",
            at("coin").tx,
            spent.address
        );
        verdict(&with_body(hex::decode(body).unwrap()), &spent).err()
    };
    let heads = ["a2", "ba00000002", "bb0000000000000002"];
    assert_eq!(
        heads.map(|head| paying(head, "1a001e8480")),
        [None, None, Some(Rule::Uncheckable)]
    );
    let crowded = |names: u8| {
        let assets: String = (0..names).map(|name| format!("41{name:02x}01")).collect();
        let policies: String = (0..6)
            .map(|policy| format!("581c{policy:056x}b8{names:02x}{assets}"))
            .collect();
        paying("a2", &format!("821a05f5e100a6{policies}"))
    };
    assert_eq!([247, 248].map(crowded), [None, Some(Rule::Uncheckable)]);
}

#[test]
fn an_ordinary_transaction_is_read_leniently_and_named_by_the_bytes_that_came() {
    let (coin, collateral) = (at("coin").tx, at("collateral").tx);
    // Indefinite lengths, a padded fee, an unknown field, redeemers as a list, and the validity flag.
    let body = format!(
        "bf00d901029f825820{coin}00ff0180021b00000000000300000d81825820{collateral}000305186381f6ff"
    );
    let witnesses = "a10582840000408205098400014082060a";
    let decode = |flag: &str| {
        chain()
            .decode(&hex::decode(format!("84{body}{witnesses}{flag}f6")).unwrap())
            .unwrap()
    };
    let tx = decode("f5");
    assert_eq!(
        (tx.id(), tx.fee(), &tx.uses[..]),
        (
            TxId::of(&hex::decode(&body).unwrap()),
            196_608,
            &[11, 19][..]
        )
    );
    assert_eq!(
        (tx.size(), tx.footprint, tx.validity),
        (
            tx.bytes().len() as u64 - 1,
            tx.size() + 4,
            Validity::default()
        )
    );
    assert_eq!(
        (tx.inputs(), &tx.references[..]),
        (&[at("coin")][..], &[at("collateral")][..])
    );
    assert_eq!(decode("f4").inputs(), [at("collateral")]);
}

#[test]
fn no_cut_or_changed_byte_panics_and_none_leaves_an_offer_valid() {
    let (bytes, spent) = (offer().signed_by(&[&user()]), held(&user(), 2_000_000, 20));
    for at in 0..bytes.len() {
        assert!(read(&bytes[..at]).is_err());
        for flip in [1, 0x1f, 0x80] {
            let mut changed = bytes.clone();
            changed[at] ^= flip;
            assert!(
                !verdict(&changed, &spent).is_ok_and(|tx| tx.is_sub_tx()),
                "byte {at} ^ {flip}"
            );
        }
    }
}

#[test]
fn addresses_and_assets_are_shown_as_the_cips_show_them() {
    for text in [
        "addr1vx2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzers66hrl8",
        "addr_test1qz2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzer3n0d3vllmyqwsx5wktcd8cc3sq835lu7drv2xwl2wywfgs68faae",
        "Ae2tdPwUPEZFRbyhz3cpfC2CumGzNkFBN2L42rcUc2yjQpEkxDbkPodpMAi",
    ] {
        assert_eq!(show_address(&parse_address(text).unwrap()), text);
        assert_eq!(
            parse_address(&parse_address(text).unwrap().to_string()),
            parse_address(text)
        );
    }
    assert!(parse_address("addr1vx2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzers66hrl9").is_err());
    let asset: AssetId = "7eae28af2208be856f7a119668ae52a49b73725e326dc16579dcc373.504154415445"
        .parse()
        .unwrap();
    assert_eq!(
        fingerprint(&asset),
        "asset13n25uv0yaf5kus35fm2k86cqy60z58d9xmde92"
    );
    assert_eq!(
        AssetId::new(asset.policy(), b"\x00\x14\xdf\x10USDM")
            .unwrap()
            .readable_name(),
        "(333)USDM"
    );
}

#[test]
fn an_envelope_gives_back_its_offer_and_nothing_else_is_one() {
    let envelope = Envelope {
        version: 1,
        era_tag: 7,
        sub_tx: vec![1, 2, 3],
    };
    assert_eq!(hex::encode(envelope.write()), "830107d81843010203");
    assert_eq!(Envelope::read(&envelope.write()), Ok(envelope));
    for bad in ["83010743010203", "820107", "830107d8184301020300"] {
        assert!(Envelope::read(&hex::decode(bad).unwrap()).is_err(), "{bad}");
    }
}

#[test]
fn real_transactions_have_their_known_ids_fees_and_sizes() {
    let Some(shared) = std::env::var_os("BABELTOP_SHARED") else {
        return;
    };
    for era in ["mainnet", "conway", "dijkstra"] {
        let text = std::fs::read_to_string(
            std::path::Path::new(&shared).join(format!("data/cardano/{era}-txs.jsonl")),
        )
        .unwrap();
        assert!(text.lines().count() >= 5);
        for known in text
            .lines()
            .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap())
        {
            let tx = chain().decode_hex(known["cbor"].as_str().unwrap()).unwrap();
            let read = serde_json::json!([tx.id(), tx.fee(), tx.size()]);
            assert_eq!(
                read,
                serde_json::json!([known["id"], known["fee"], known["fee_size"]]),
                "{}",
                known["source"]
            );
            let subs = known["subs"]
                .as_array()
                .into_iter()
                .flatten()
                .map(|sub| sub["id"].as_str().unwrap());
            assert!(
                subs.eq(tx.sub_txs.iter().map(|sub_tx| sub_tx.id().to_string())),
                "{}",
                known["source"]
            );
        }
    }
}
