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
    let funds = [
        to(ALICE, coins(5_000_000_000)),
        to_anyone(tokens(&lenient(), 300)),
    ];
    let (chain, [locked, open]) = start(Params::default(), funds);

    let branches = vec![Script::Before(1000), Script::After(0), Script::OnlyPairs];
    let policy = Script::All(vec![
        Script::AtLeast(2, branches),
        Script::Spends(open),
        Script::NoPairs,
    ]);
    let minted = Bundle::default()
        .with(asset(&policy, ""), 1)
        .with(asset(&policy, "long"), 70_000);

    let inputs = [by(ALICE, locked), Input::keyless(open)];
    let outputs = [
        to(BOB, minted.clone().with_primary(4_999_700_000)),
        to_anyone(tokens(&lenient(), 275)),
    ];
    let mut sample = body(&inputs, &outputs);
    sample.fee = 300_000;
    sample.forge = minted.with(asset(&lenient(), "T"), -25);
    sample.scripts = vec![policy, lenient()];
    sample.validity = Validity {
        from: None,
        until: Some(1000),
    };
    (chain, sign(sample, &[MINTER]))
}

#[test]
fn the_bytes_the_id_and_the_block_hash_are_pinned() {
    let (mut chain, sample) = sample();
    let golden: String = GOLDEN_HEX.split_whitespace().collect();
    assert_eq!(hex::encode(sample.encode()), golden);

    let golden = hex::decode(golden).unwrap();
    assert_eq!(Transaction::decode(&golden).as_ref(), Ok(&sample));
    assert_eq!(sample.id().to_string(), GOLDEN_ID);
    assert_eq!(chain.decode(&golden).unwrap().id().to_string(), GOLDEN_ID);

    assert_eq!(apply(&mut chain, &[&sample], 7), Ok(()));
    assert_eq!(chain.tip().to_string(), GOLDEN_BLOCK_HASH);
}

#[test]
fn a_change_to_any_one_byte_is_refused() {
    let (chain, sample) = sample();
    let bytes = sample.encode();
    assert_eq!(check_bytes(&chain, &bytes), Ok(()));

    for index in 0..bytes.len() {
        for mask in [0x01, 0x02, 0x04, 0x08, 0x10, 0x20, 0x40, 0x80, 0xff] {
            let mut changed = bytes.clone();
            changed[index] ^= mask;
            let verdict = check_bytes(&chain, &changed);
            assert!(verdict.is_err(), "byte {index} with mask {mask:#x}");
        }
    }
}

#[test]
fn bytes_cut_short_or_followed_by_more_are_refused() {
    let (chain, sample) = sample();
    let mut bytes = sample.encode();
    for length in 0..bytes.len() {
        let verdict = check_bytes(&chain, &bytes[..length]);
        assert_eq!(verdict, Err(Rule::WellFormed), "{length}");
    }

    bytes.push(0);
    assert_eq!(check_bytes(&chain, &bytes), Err(Rule::WellFormed));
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
        let verdict = check(&chain, &[&sample]);
        assert_eq!(verdict, Err(Rule::WellFormed), "change {number}");
    }
}

#[test]
fn no_other_spelling_of_a_transaction_is_read() {
    let (chain, [open]) = start(no_fees(), [to_anyone(tokens(&strict(), 1))]);

    // Nobody signs this transaction, so only its encoding can be at fault. Its one output holds
    // `token_map`, and `ending` is its fee and its witnesses.
    let verdict = |token_map: &str, ending: &str| {
        let inputs = format!("81835820{}00f6", open.tx);
        let outputs = format!("8182408200{token_map}");
        let digits = format!("8286{inputs}{outputs}82f6f68200a080{ending}");
        check_bytes(&chain, &hex::decode(digits).unwrap())
    };
    let token_t = format!("581d{}54", strict().policy_id());
    let token_u = format!("581d{}55", strict().policy_id());

    let plain_map = format!("a1{token_t}01");
    let plain_ending = "0080";
    assert_eq!(verdict(&plain_map, plain_ending), Ok(()));

    for (ending, fault) in [
        ("180080", "a fee in two bytes"),
        ("009800", "a length in two bytes"),
        ("009fff", "an array of indefinite length"),
        ("c24080", "a fee as a big number"),
        ("f9000080", "a fee as a float"),
        ("2080", "a negative fee"),
        ("009bffffffffffffffff", "a length past the end"),
    ] {
        assert_eq!(
            verdict(&plain_map, ending),
            Err(Rule::WellFormed),
            "{fault}"
        );
    }

    for (map, fault) in [
        (format!("a2{token_t}01{token_t}01"), "a token twice"),
        (format!("a2{token_t}01{token_u}00"), "a quantity of zero"),
        (format!("a2{token_u}01{token_t}01"), "tokens out of order"),
        (format!("bf{token_t}01ff"), "a map of indefinite length"),
    ] {
        assert_eq!(
            verdict(&map, plain_ending),
            Err(Rule::WellFormed),
            "{fault}"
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
        let mut minted = Bundle::default();
        for name in 0..count {
            minted = minted.with(asset(&policy, &name.to_string()), 1);
        }
        let minting = body(&[by(ALICE, coin)], &[to(ALICE, minted.clone())]);
        let minting = with_script(with_forge(minting, minted), &policy);
        check(&chain, &[&sign(minting, &[])])
    };

    assert_eq!(verdict(1024), Ok(()));
    assert_eq!(verdict(1025), Err(Rule::WellFormed));
}
