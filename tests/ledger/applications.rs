//! The paper's appendix B: swaps, service payments and indivisibility.

use babeltop::chain::paper::{Input, Transaction};
use babeltop::chain::{Chain, Output, OutputRef, Rule};

use crate::world::*;

/// Alice's swap of 10 T for 5 coins, under `lock`; and a coin each of Bob's and Carol's.
fn offered(lock: fn(babeltop::asset::Bundle) -> Output) -> (Chain, Transaction, [OutputRef; 2]) {
    let (chain, [held, bobs, carols]) = start(
        no_fees(),
        [
            to(ALICE, tokens(&strict(), 10)),
            to(BOB, coins(5)),
            to(CAROL, coins(5)),
        ],
    );
    let swap = transfer(
        &[by(ALICE, held)],
        &[
            lock(tokens(&strict(), 10).with_primary(-5)),
            to(ALICE, coins(5)),
        ],
    );
    (chain, swap, [bobs, carols])
}

fn taken(taker: Person, claim: Input, coin: OutputRef) -> Transaction {
    transfer(
        &[claim, by(taker, coin)],
        &[to(taker, tokens(&strict(), 10))],
    )
}

#[test]
fn a_prefix_stands_alone_unless_it_has_an_open_liability() {
    let (chain, swap, [bobs, _]) = offered(to_anyone);
    let take = taken(BOB, Input::keyless(output_of(&swap, 0)), bobs);
    let onward = transfer(&[by(ALICE, output_of(&swap, 1))], &[to(CAROL, coins(5))]);
    assert_eq!(check(&chain, &[&swap]), Err(Rule::BatchValidity));
    assert_eq!(check(&chain, &[&swap, &onward]), Err(Rule::BatchValidity));
    assert_eq!(check(&chain, &[&swap, &onward, &take]), Ok(()));
    assert_eq!(check(&chain, &[&swap, &take]), Ok(()));
}

#[test]
fn another_suffix_can_replace_the_original_but_not_join_it() {
    let (mut chain, swap, [bobs, carols]) = offered(to_anyone);
    let claim = Input::keyless(output_of(&swap, 0));
    let (original, other) = (taken(BOB, claim, bobs), taken(CAROL, claim, carols));
    assert_eq!(check(&chain, &[&swap, &original]), Ok(()));
    assert_eq!(
        check(&chain, &[&swap, &original, &other]),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(apply(&mut chain, &[&swap, &other], 0), Ok(()));
    assert_eq!(
        [ALICE, BOB, CAROL].map(|person| holdings(&chain, person)),
        [coins(5), coins(5), tokens(&strict(), 10)]
    );
}

#[test]
fn a_swap_that_is_locked_to_a_key_is_taken_by_no_other() {
    let (chain, swap, [bobs, carols]) = offered(|value| to(BOB, value));
    let at = output_of(&swap, 0);
    assert_eq!(
        check(&chain, &[&swap, &taken(BOB, by(BOB, at), bobs)]),
        Ok(())
    );
    for claim in [Input::keyless(at), by(CAROL, at)] {
        assert_eq!(
            check(&chain, &[&swap, &taken(CAROL, claim, carols)]),
            Err(Rule::KeysMatchAddresses)
        );
    }
}

#[test]
fn data_is_consumed_only_at_its_price_and_is_covered_by_the_signature() {
    let (mut chain, [oracles, bobs]) = start(no_fees(), [to(ALICE, coins(1)), to(BOB, coins(5))]);
    let reading = transfer(
        &[by(ALICE, oracles)],
        &[
            to_anyone(coins(-3)).with_data(b"T = 2.2"),
            to(ALICE, coins(4)),
        ],
    );
    let keeping = |left| {
        transfer(
            &[Input::keyless(output_of(&reading, 0)), by(BOB, bobs)],
            &[to(BOB, coins(left))],
        )
    };
    assert_eq!(
        decode(&chain, &[&reading]).unwrap()[0]
            .outputs()
            .next()
            .unwrap()
            .1
            .data(),
        b"T = 2.2"
    );
    assert_eq!(
        check(&chain, &[&reading, &keeping(3)]),
        Err(Rule::ValuePreserved)
    );

    let mut altered = reading.clone();
    altered.body.outputs[0] = to_anyone(coins(-3)).with_data(b"T = 9.9");
    assert_eq!(check(&chain, &[&altered]), Err(Rule::InputsValidate));
    assert_eq!(apply(&mut chain, &[&reading, &keeping(2)], 0), Ok(()));
    assert_eq!(holdings(&chain, ALICE), coins(4));
}
