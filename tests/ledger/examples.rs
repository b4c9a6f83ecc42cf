//! The examples of the paper's section 2.

use babeltop::chain::paper::{Input, Script};
use babeltop::chain::{Params, Rule};

use crate::world::*;

#[test]
fn the_two_transaction_batch_is_valid_only_whole_and_in_order() {
    let (t1_policy, t2_policy) = (lenient(), strict());
    let (mut chain, [ten_t2, five_t1]) = start(
        no_fees(),
        [
            to(ALICE, tokens(&t2_policy, 10)),
            to(BOB, tokens(&t1_policy, 5)),
        ],
    );
    let swap = to_anyone(tokens(&t1_policy, -5).with(asset(&t2_policy, "T"), 10));
    let bare = body(
        &[by(ALICE, ten_t2)],
        &[swap, to(ALICE, tokens(&t1_policy, 5))],
    );
    let t1 = sign(with_script(bare.clone(), &t1_policy), &[]);
    let t2 = body(
        &[Input::keyless(output_of(&t1, 0)), by(BOB, five_t1)],
        &[to(BOB, tokens(&t2_policy, 10))],
    );

    // The paper prints both with no scripts, but by its rule 8 each changes the supply of T1.
    assert_eq!(check(&chain, &[&sign(bare, &[])]), Err(Rule::Forging));
    assert_eq!(
        check(&chain, &[&t1, &sign(t2.clone(), &[])]),
        Err(Rule::Forging)
    );

    let t2 = sign(with_script(t2, &t1_policy), &[]);
    assert_eq!(check(&chain, &[&t1]), Err(Rule::BatchValidity));
    assert_eq!(check(&chain, &[&t2, &t1]), Err(Rule::InputsUnspent));
    assert_eq!(apply(&mut chain, &[&t1, &t2], 0), Ok(()));
    assert_eq!(holdings(&chain, ALICE), tokens(&t1_policy, 5));
    assert_eq!(holdings(&chain, BOB), tokens(&t2_policy, 10));
}

#[test]
fn five_thousand_t_from_nothing_can_be_used_and_must_come_back() {
    let policy = lenient();
    let (mut chain, [coin]) = start(no_fees(), [to(ALICE, coins(0))]);
    let pair = body(
        &[by(ALICE, coin)],
        &[
            to(ALICE, tokens(&policy, 5000)),
            to(ALICE, tokens(&policy, -5000)),
        ],
    );
    assert_eq!(
        check(&chain, &[&sign(pair.clone(), &[])]),
        Err(Rule::Forging)
    );

    let pair = sign(with_script(pair, &policy), &[]);
    let lent = transfer(
        &[by(ALICE, output_of(&pair, 0))],
        &[to(BOB, tokens(&policy, 5000))],
    );
    let halves = [by(BOB, output_of(&lent, 0)), by(ALICE, output_of(&pair, 1))];
    let resolve = |left: &[_]| sign(with_script(body(&halves, left), &policy), &[]);
    let one_kept = resolve(&[to(BOB, tokens(&policy, 1)), to_anyone(tokens(&policy, -1))]);
    assert_eq!(check(&chain, &[&pair, &lent]), Err(Rule::BatchValidity));
    assert_eq!(
        check(&chain, &[&pair, &lent, &one_kept]),
        Err(Rule::BatchValidity)
    );
    assert_eq!(apply(&mut chain, &[&pair, &lent, &resolve(&[])], 0), Ok(()));
    assert_eq!(chain.unspent().count(), 0);
}

#[test]
fn a_role_token_moves_but_is_never_doubled_even_within_a_batch() {
    let (mut chain, [seed]) = start(no_fees(), [to(ALICE, coins(0))]);
    let policy = Script::All(vec![Script::Spends(seed), Script::NoPairs]);
    let role = |quantity| to(ALICE, tokens(&policy, quantity));
    let forging = |input, outputs: &[_], forged| {
        let mut forging = with_script(body(&[by(ALICE, input)], outputs), &policy);
        forging.forge = tokens(&policy, forged);
        sign(forging, &[])
    };
    assert_eq!(
        check(&chain, &[&forging(seed, &[role(2), role(-1)], 1)]),
        Err(Rule::ScriptsValidate)
    );
    let minted = forging(seed, &[role(1)], 1);
    assert_eq!(apply(&mut chain, &[&minted], 0), Ok(()));

    let (held, doubled) = (output_of(&minted, 0), [role(1), role(1), role(-1)]);
    assert_eq!(
        check(
            &chain,
            &[&transfer(
                &[by(ALICE, held)],
                &[to(BOB, tokens(&policy, 1))]
            )]
        ),
        Ok(())
    );
    assert_eq!(
        check(&chain, &[&transfer(&[by(ALICE, held)], &doubled)]),
        Err(Rule::Forging)
    );
    assert_eq!(
        check(&chain, &[&forging(held, &doubled, 0)]),
        Err(Rule::ScriptsValidate)
    );
    assert_eq!(
        check(&chain, &[&forging(held, &[role(2)], 1)]),
        Err(Rule::ScriptsValidate)
    );
}

#[test]
fn a_babel_fee_needs_no_script_and_its_tokens_come_only_with_its_liability() {
    let (mut chain, [held, funds]) = start(
        Params::default(),
        [to(ALICE, tokens(&strict(), 10)), to(BOB, coins(1_000_000))],
    );
    let outputs = [
        to_anyone(tokens(&strict(), 3).with_primary(-200_000)),
        to(ALICE, tokens(&strict(), 7)),
    ];
    let offer = sign(with_fee(body(&[by(ALICE, held)], &outputs), 200_000), &[]);
    let inputs = [Input::keyless(output_of(&offer, 0)), by(BOB, funds)];
    let settle = |change, passed_on| {
        let outputs = [
            to(BOB, tokens(&strict(), 3).with_primary(change)),
            to_anyone(coins(passed_on)),
        ];
        sign(with_fee(body(&inputs, &outputs), 200_000), &[])
    };
    assert_eq!(
        check(&chain, &[&offer, &settle(800_000, 0)]),
        Err(Rule::ValuePreserved)
    );
    assert_eq!(
        check(&chain, &[&offer, &settle(600_001, -1)]),
        Err(Rule::BatchValidity)
    );
    assert_eq!(apply(&mut chain, &[&offer, &settle(600_000, 0)], 0), Ok(()));
    assert_eq!(
        holdings(&chain, BOB),
        tokens(&strict(), 3).with_primary(600_000)
    );
    assert_eq!(holdings(&chain, CAROL), coins(400_000));
}
