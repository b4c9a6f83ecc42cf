//! Batches and blocks: their rules, their fees, and all or nothing.

use babeltop::chain::paper::{Input, Transaction};
use babeltop::chain::{Chain, OutputRef, Params, Rule};

use crate::world::*;

const FEE: u64 = 3;

/// A chain, and for it a payment, an offer, and the transaction that settles the offer.
fn market(params: Params) -> (Chain, [Transaction; 3]) {
    let token = tokens(&strict(), 1);
    let outputs = [
        to(ALICE, coins(9)),
        to(ALICE, token.clone()),
        to(BOB, coins(6)),
    ];
    let (chain, [coin, held, funds]) = start(params, outputs);

    let payment = transfer_with_fee(&[by(ALICE, coin)], &[to(BOB, coins(6))], FEE);

    let babel_output = to_anyone(token.clone().with_primary(-3));
    let offer = transfer_with_fee(&[by(ALICE, held)], &[babel_output], FEE);

    let inputs = [Input::keyless(output_of(&offer, 0)), by(BOB, funds)];
    let settlement = transfer_with_fee(&inputs, &[to(BOB, token)], FEE);

    (chain, [payment, offer, settlement])
}

#[test]
fn a_refused_block_changes_nothing() {
    let (mut chain, [payment, offer, settlement]) = market(no_fees());
    let before = state(&chain);

    let unsettled = [&payment, &offer];
    assert_eq!(apply(&mut chain, &unsettled, 7), Err(Rule::BatchValidity));

    let paid_twice = [&payment, &offer, &settlement, &payment];
    assert_eq!(apply(&mut chain, &paid_twice, 7), Err(Rule::InputsUnspent));
    assert_eq!(state(&chain), before);

    let valid = [&offer, &payment, &settlement];
    assert_eq!(apply(&mut chain, &valid, 0), Ok(()));
    assert_eq!(chain.height(), 1);
}

#[test]
fn a_clone_does_not_follow_its_original() {
    let (mut chain, [payment, ..]) = market(no_fees());
    let clone = chain.clone();
    assert_eq!(apply(&mut chain, &[&payment], 0), Ok(()));

    assert_eq!(check(&clone, &[&payment]), Ok(()));
    assert_eq!(check(&chain, &[&payment]), Err(Rule::InputsUnspent));
}

#[test]
fn a_refusal_names_the_transaction_that_left_the_liability() {
    let (chain, [payment, offer, _]) = market(no_fees());
    let batch = decode(&chain, &[&offer, &payment]).unwrap();
    let violation = chain.check_batch(&batch, 0).unwrap_err();

    assert_eq!(violation.tx, Some(offer.id()));
    let expected = "rule batch-validity: output 0 owes -3 lovelace";
    assert!(violation.to_string().contains(expected), "{violation}");
}

#[test]
fn a_block_may_be_exactly_as_large_as_the_limit() {
    let (_, txs) = market(no_fees());
    let size: u64 = txs.iter().map(|tx| tx.encode().len() as u64).sum();
    let verdict = |limit| {
        let mut params = no_fees();
        params.block_size = limit;
        let (mut chain, _) = market(params);
        apply(&mut chain, &txs.each_ref(), 0)
    };

    assert_eq!(verdict(size), Ok(()));
    assert_eq!(verdict(size - 1), Err(Rule::BlockSize));
}

#[test]
fn a_block_may_share_the_last_ones_tick_but_not_precede_it() {
    let (mut chain, _) = market(no_fees());

    assert_eq!(apply(&mut chain, &[], 5), Ok(()));
    assert_eq!(apply(&mut chain, &[], 4), Err(Rule::BlockOrder));
    assert_eq!(apply(&mut chain, &[], 5), Ok(()));
}

#[test]
fn the_issuer_can_spend_its_share_of_each_fee_rounded_down() {
    for (share, earned, verdict) in [
        ("1", 9, Ok(())),
        ("0.5", 3, Ok(())),
        ("2", 9, Ok(())),
        ("0", 0, Err(Rule::InputsUnspent)),
    ] {
        let mut params = no_fees();
        params.fee_share = share.parse().unwrap();
        let (mut chain, txs) = market(params);
        assert_eq!(apply(&mut chain, &txs.each_ref(), 0), Ok(()));

        let reward = OutputRef {
            tx: chain.tip(),
            index: 0,
        };
        let spend = transfer(&[by(CAROL, reward)], &[to(BOB, coins(earned))]);
        assert_eq!(check(&chain, &[&spend]), verdict, "{share}");
    }
}
