//! The paper's appendix B: swaps, service payments and indivisibility.

use babeltop::asset::Bundle;
use babeltop::chain::paper::{Input, Transaction};
use babeltop::chain::{Chain, Output, OutputRef, Rule};

use crate::world::*;

/// Alice's swap of 10 T for 5 coins, on a chain where Bob and Carol can each afford it.
struct Offered {
    chain: Chain,
    swap: Transaction,
    bobs_coin: OutputRef,
    carols_coin: OutputRef,
}

impl Offered {
    /// `lock` makes the swap's first output, and so decides who may take it.
    fn new(lock: fn(Bundle) -> Output) -> Self {
        let funds = [
            to(ALICE, tokens(&strict(), 10)),
            to(BOB, coins(5)),
            to(CAROL, coins(5)),
        ];
        let (chain, [held, bobs_coin, carols_coin]) = start(no_fees(), funds);

        let outputs = [
            lock(tokens(&strict(), 10).with_primary(-5)),
            to(ALICE, coins(5)),
        ];
        Self {
            chain,
            swap: transfer(&[by(ALICE, held)], &outputs),
            bobs_coin,
            carols_coin,
        }
    }
}

/// The transaction in which `taker` pays `coin` for the swap that `claim` spends.
fn take(taker: Person, claim: Input, coin: OutputRef) -> Transaction {
    let bought = to(taker, tokens(&strict(), 10));
    transfer(&[claim, by(taker, coin)], &[bought])
}

#[test]
fn a_prefix_stands_alone_unless_it_has_an_open_liability() {
    let offered = Offered::new(to_anyone);
    let Offered { chain, swap, .. } = &offered;
    let taken = take(BOB, Input::keyless(output_of(swap, 0)), offered.bobs_coin);
    let onward = transfer(&[by(ALICE, output_of(swap, 1))], &[to(CAROL, coins(5))]);

    assert_eq!(check(chain, &[swap]), Err(Rule::BatchValidity));
    assert_eq!(check(chain, &[swap, &onward]), Err(Rule::BatchValidity));
    assert_eq!(check(chain, &[swap, &onward, &taken]), Ok(()));
    assert_eq!(check(chain, &[swap, &taken]), Ok(()));
}

#[test]
fn another_suffix_can_replace_the_original_but_not_join_it() {
    let Offered {
        mut chain,
        swap,
        bobs_coin,
        carols_coin,
    } = Offered::new(to_anyone);
    let claim = Input::keyless(output_of(&swap, 0));
    let original = take(BOB, claim, bobs_coin);
    let other = take(CAROL, claim, carols_coin);

    assert_eq!(check(&chain, &[&swap, &original]), Ok(()));
    let both = [&swap, &original, &other];
    assert_eq!(check(&chain, &both), Err(Rule::InputsUnspent));

    assert_eq!(apply(&mut chain, &[&swap, &other], 0), Ok(()));
    assert_eq!(holdings(&chain, ALICE), coins(5));
    assert_eq!(holdings(&chain, BOB), coins(5));
    assert_eq!(holdings(&chain, CAROL), tokens(&strict(), 10));
}

#[test]
fn a_swap_that_is_locked_to_a_key_is_taken_by_no_other() {
    let offered = Offered::new(|value| to(BOB, value));
    let Offered { chain, swap, .. } = &offered;
    let locked = output_of(swap, 0);

    let by_bob = take(BOB, by(BOB, locked), offered.bobs_coin);
    assert_eq!(check(chain, &[swap, &by_bob]), Ok(()));

    for claim in [Input::keyless(locked), by(CAROL, locked)] {
        let by_carol = take(CAROL, claim, offered.carols_coin);
        let verdict = check(chain, &[swap, &by_carol]);
        assert_eq!(verdict, Err(Rule::KeysMatchAddresses));
    }
}

#[test]
fn data_is_consumed_only_at_its_price_and_is_covered_by_the_signature() {
    let funds = [to(ALICE, coins(1)), to(BOB, coins(5))];
    let (mut chain, [oracles_coin, bobs_coin]) = start(no_fees(), funds);
    let outputs = [
        to_anyone(coins(-3)).with_data(b"T = 2.2"),
        to(ALICE, coins(4)),
    ];
    let reading = transfer(&[by(ALICE, oracles_coin)], &outputs);

    let decoded = decode(&chain, &[&reading]).unwrap();
    let (_, published) = decoded[0].outputs().next().unwrap();
    assert_eq!(published.data(), b"T = 2.2");

    let inputs = [Input::keyless(output_of(&reading, 0)), by(BOB, bobs_coin)];
    let underpaid = transfer(&inputs, &[to(BOB, coins(3))]);
    let verdict = check(&chain, &[&reading, &underpaid]);
    assert_eq!(verdict, Err(Rule::ValuePreserved));

    let mut altered = reading.clone();
    altered.body.outputs[0] = to_anyone(coins(-3)).with_data(b"T = 9.9");
    assert_eq!(check(&chain, &[&altered]), Err(Rule::InputsValidate));

    let paid = transfer(&inputs, &[to(BOB, coins(2))]);
    assert_eq!(apply(&mut chain, &[&reading, &paid], 0), Ok(()));
    assert_eq!(holdings(&chain, ALICE), coins(4));
}
