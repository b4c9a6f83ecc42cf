//! The wire form: pinned, unique, and sealed by its signatures.

use babeltop::asset::{Address, Bundle};
use babeltop::chain::paper::{Input, Script, Transaction};
use babeltop::chain::{Chain, Output, Params, Rule, Validity};

use crate::world::*;

const GOLDEN_HEX: &str = include_str!("golden.hex");
const GOLDEN_ID: &str = "ef20e2d9b4e448d8507092adda731e445a9cf7552d0ec4a557977a47c3dc69a7";
const GOLDEN_BLOCK_HASH: &str = "bdf52df6d83ca1e32cc6a4662b2adb657f5d49cc1504bfac2b8b0d25d2f7c9ef";

/// A valid transaction with every field, both kinds of input and every kind of script.
fn sample() -> (Chain, Transaction) {
    let (chain, [locked, open]) = start(
        Params::default(),
        [
            to(ALICE, coins(5_000_000_000)),
            to_anyone(tokens(&lenient(), 300)),
        ],
    );
    let times = Script::AtLeast(
        2,
        vec![Script::Before(1000), Script::After(0), Script::OnlyPairs],
    );
    let policy = Script::All(vec![times, Script::Spends(open), Script::NoPairs]);
    let minted = Bundle::default()
        .with(asset(&policy, ""), 1)
        .with(asset(&policy, "long"), 70_000);
    let outputs = [
        to(BOB, minted.clone().with_primary(4_999_700_000)),
        to_anyone(tokens(&lenient(), 275)),
    ];
    let mut sample = with_fee(
        body(&[by(ALICE, locked), Input::keyless(open)], &outputs),
        300_000,
    );
    sample.forge = minted.with(asset(&lenient(), "T"), -25);
    (sample.scripts, sample.validity) = (
        vec![policy, lenient()],
        Validity {
            from: None,
            until: Some(1000),
        },
    );
    (chain, sign(sample, &[MINTER]))
}

#[test]
fn the_bytes_the_id_and_the_block_hash_are_pinned() {
    let (mut chain, sample) = sample();
    let golden: String = GOLDEN_HEX.split_whitespace().collect();
    assert_eq!(hex::encode(sample.encode()), golden);
    let golden = hex::decode(golden).unwrap();
    assert_eq!(Transaction::decode(&golden).as_ref(), Ok(&sample));
    assert_eq!(
        [sample.id(), chain.decode(&golden).unwrap().id()].map(|id| id.to_string()),
        [GOLDEN_ID; 2]
    );
    assert_eq!(apply(&mut chain, &[&sample], 7), Ok(()));
    assert_eq!(chain.tip().to_string(), GOLDEN_BLOCK_HASH);
}

#[test]
fn a_change_to_any_one_byte_is_refused() {
    let (chain, sample) = sample();
    let bytes = sample.encode();
    assert_eq!(check_bytes(&chain, &bytes), Ok(()));
    for at in 0..bytes.len() {
        for mask in (0..8).map(|bit| 1 << bit).chain([0xff]) {
            let mut changed = bytes.clone();
            changed[at] ^= mask;
            assert!(
                check_bytes(&chain, &changed).is_err(),
                "byte {at} with mask {mask:#x}"
            );
        }
    }
}

#[test]
fn bytes_cut_short_or_followed_by_more_are_refused() {
    let (chain, sample) = sample();
    let bytes = sample.encode();
    for length in 0..bytes.len() {
        assert_eq!(
            check_bytes(&chain, &bytes[..length]),
            Err(Rule::WellFormed),
            "{length}"
        );
    }
    assert_eq!(
        check_bytes(&chain, &[&bytes[..], &[0]].concat()),
        Err(Rule::WellFormed)
    );
}

#[test]
fn a_set_is_in_order_and_has_no_repeats() {
    let changes: [fn(&mut Transaction); 6] = [
        |tx| tx.body.inputs.reverse(),
        |tx| tx.body.scripts.reverse(),
        |tx| tx.witnesses.reverse(),
        |tx| tx.body.inputs[1] = tx.body.inputs[0],
        |tx| tx.body.scripts[1] = tx.body.scripts[0].clone(),
        |tx| tx.witnesses.push(tx.witnesses[1]),
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let (chain, mut sample) = sample();
        change(&mut sample);
        assert_eq!(
            check(&chain, &[&sample]),
            Err(Rule::WellFormed),
            "change {number}"
        );
    }
}

#[test]
fn no_other_spelling_of_a_transaction_is_read() {
    let (chain, [open]) = start(no_fees(), [to_anyone(tokens(&strict(), 1))]);
    // Nobody signs this one, so only the encoding can be at fault.
    let spelt = |outputs: String, rest| {
        check_bytes(
            &chain,
            &hex::decode(format!(
                "828681835820{}00f6{outputs}82f6f68200a080{rest}",
                open.tx
            ))
            .unwrap(),
        )
    };
    let entry = |name| format!("581d{}{name}", strict().policy_id());
    let (t, u) = (entry("54"), entry("55"));
    let outputs = |map: String| format!("8182408200{map}");
    assert_eq!(spelt(outputs(format!("a1{t}01")), "0080"), Ok(()));
    for rest in [
        "180080",
        "009800",
        "009fff",
        "c24080",
        "f9000080",
        "2080",
        "009bffffffffffffffff",
    ] {
        assert_eq!(
            spelt(outputs(format!("a1{t}01")), rest),
            Err(Rule::WellFormed),
            "{rest}"
        );
    }
    let maps = [
        format!("a2{t}01{t}01"),
        format!("a2{t}01{u}00"),
        format!("a2{u}01{t}01"),
        format!("bf{t}01ff"),
    ];
    for map in maps {
        assert_eq!(
            spelt(outputs(map.clone()), "0080"),
            Err(Rule::WellFormed),
            "{map}"
        );
    }
}

#[test]
fn an_address_has_28_bytes_or_none() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let verdict = |length| {
        let output = Output::new(Address::from_bytes(&vec![7; length]), coins(9));
        check(&chain, &[&transfer(&[by(ALICE, coin)], &[output])])
    };
    assert_eq!([0, 28].map(verdict), [Ok(()); 2]);
    assert_eq!([1, 27, 29].map(verdict), [Err(Rule::WellFormed); 3]);
}

#[test]
fn a_bundle_holds_1024_tokens() {
    let mut params = no_fees();
    params.max_tx_size = 100_000;
    let (chain, [coin]) = start(params, [to(ALICE, coins(0))]);
    let policy = Script::NoPairs;
    let verdict = |count: u32| {
        let minted = (0..count).fold(Bundle::default(), |all, name| {
            all.with(asset(&policy, &name.to_string()), 1)
        });
        let mut minting = with_script(
            body(&[by(ALICE, coin)], &[to(ALICE, minted.clone())]),
            &policy,
        );
        minting.forge = minted;
        check(&chain, &[&sign(minting, &[])])
    };
    assert_eq!([1024, 1025].map(verdict), [Ok(()), Err(Rule::WellFormed)]);
}
