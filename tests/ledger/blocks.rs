//! Batches and blocks: their rules, their fees, and all or nothing.

use babeltop::chain::paper::{Input, Transaction};
use babeltop::chain::{Chain, OutputRef, Params, Rule};

use crate::world::*;

/// A payment, then an offer, then the transaction that settles it. Each pays a fee of 3.
fn market(params: Params) -> (Chain, [Transaction; 3]) {
    let (chain, [coin, held, funds]) = start(
        params,
        [
            to(ALICE, coins(9)),
            to(ALICE, tokens(&strict(), 1)),
            to(BOB, coins(6)),
        ],
    );
    let paying = |body| sign(with_fee(body, 3), &[]);
    let payment = paying(body(&[by(ALICE, coin)], &[to(BOB, coins(6))]));
    let offer = paying(body(
        &[by(ALICE, held)],
        &[to_anyone(tokens(&strict(), 1).with_primary(-3))],
    ));
    let settlement = paying(body(
        &[Input::keyless(output_of(&offer, 0)), by(BOB, funds)],
        &[to(BOB, tokens(&strict(), 1))],
    ));
    (chain, [payment, offer, settlement])
}

#[test]
fn a_refused_block_changes_nothing() {
    let (mut chain, [payment, offer, settlement]) = market(no_fees());
    let before = state(&chain);
    assert_eq!(
        apply(&mut chain, &[&payment, &offer], 7),
        Err(Rule::BatchValidity)
    );
    assert_eq!(
        apply(&mut chain, &[&payment, &offer, &settlement, &payment], 7),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(state(&chain), before);
    assert_eq!(
        apply(&mut chain, &[&offer, &payment, &settlement], 0),
        Ok(())
    );
    assert_eq!(chain.height(), 1);
}

#[test]
fn a_clone_does_not_follow_its_original() {
    let (mut chain, [payment, ..]) = market(no_fees());
    let clone = chain.clone();
    assert_eq!(apply(&mut chain, &[&payment], 0), Ok(()));
    assert_eq!(
        (check(&clone, &[&payment]), check(&chain, &[&payment])),
        (Ok(()), Err(Rule::InputsUnspent))
    );
}

#[test]
fn a_refusal_names_the_transaction_that_left_the_liability() {
    let (chain, [payment, offer, _]) = market(no_fees());
    let violation = chain
        .check_batch(&decode(&chain, &[&offer, &payment]).unwrap(), 0)
        .unwrap_err();
    assert_eq!(violation.tx, Some(offer.id()));
    assert!(
        violation
            .to_string()
            .contains("rule batch-validity: output 0 owes -3 lovelace"),
        "{violation}"
    );
}

#[test]
fn a_block_may_be_exactly_as_large_as_the_limit() {
    let (_, txs) = market(no_fees());
    let verdict = |missing| {
        let mut params = no_fees();
        params.block_size = txs.iter().map(|tx| tx.encode().len() as u64).sum::<u64>() - missing;
        apply(&mut market(params).0, &txs.each_ref(), 0)
    };
    assert_eq!([0, 1].map(verdict), [Ok(()), Err(Rule::BlockSize)]);
}

#[test]
fn a_block_may_share_the_last_ones_tick_but_not_precede_it() {
    let (mut chain, _) = market(no_fees());
    assert_eq!(
        [5, 4, 5].map(|tick| apply(&mut chain, &[], tick)),
        [Ok(()), Err(Rule::BlockOrder), Ok(())]
    );
}

#[test]
fn the_issuer_can_spend_its_share_of_each_fee_rounded_down() {
    for (share, earned) in [("1", 9), ("0.5", 3), ("2", 9), ("0", 0)] {
        let mut params = no_fees();
        params.fee_share = share.parse().unwrap();
        let (mut chain, txs) = market(params);
        assert_eq!(apply(&mut chain, &txs.each_ref(), 0), Ok(()));
        let spend = transfer(
            &[by(
                CAROL,
                OutputRef {
                    tx: chain.tip(),
                    index: 0,
                },
            )],
            &[to(BOB, coins(earned))],
        );
        assert_eq!(
            check(&chain, &[&spend]),
            if earned > 0 {
                Ok(())
            } else {
                Err(Rule::InputsUnspent)
            },
            "{share}"
        );
    }
}
