//! The examples of the paper's section 2.

use babeltop::chain::paper::{Input, Script};
use babeltop::chain::{Params, Rule};

use crate::world::*;

#[test]
fn the_two_transaction_batch_is_valid_only_whole_and_in_order() {
    let t1_policy = lenient();
    let t2_policy = strict();
    let funds = [
        to(ALICE, tokens(&t2_policy, 10)),
        to(BOB, tokens(&t1_policy, 5)),
    ];
    let (mut chain, [ten_t2, five_t1]) = start(no_fees(), funds);

    let offer_inputs = [by(ALICE, ten_t2)];
    let offer_outputs = [
        to_anyone(tokens(&t1_policy, -5).with(asset(&t2_policy, "T"), 10)),
        to(ALICE, tokens(&t1_policy, 5)),
    ];
    let offer = transfer_with_script(&offer_inputs, &offer_outputs, &t1_policy);

    let take_inputs = [Input::keyless(output_of(&offer, 0)), by(BOB, five_t1)];
    let take_outputs = [to(BOB, tokens(&t2_policy, 10))];
    let take = transfer_with_script(&take_inputs, &take_outputs, &t1_policy);

    // The paper prints both with no scripts, but by its rule 8 each changes the supply of T1.
    let bare_offer = transfer(&offer_inputs, &offer_outputs);
    let bare_take = transfer(&take_inputs, &take_outputs);
    assert_eq!(check(&chain, &[&bare_offer]), Err(Rule::Forging));
    assert_eq!(check(&chain, &[&offer, &bare_take]), Err(Rule::Forging));

    assert_eq!(check(&chain, &[&offer]), Err(Rule::BatchValidity));
    assert_eq!(check(&chain, &[&take, &offer]), Err(Rule::InputsUnspent));

    assert_eq!(apply(&mut chain, &[&offer, &take], 0), Ok(()));
    assert_eq!(holdings(&chain, ALICE), tokens(&t1_policy, 5));
    assert_eq!(holdings(&chain, BOB), tokens(&t2_policy, 10));
}

#[test]
fn five_thousand_t_from_nothing_can_be_used_and_must_come_back() {
    let policy = lenient();
    let (mut chain, [coin]) = start(no_fees(), [to(ALICE, coins(0))]);
    let halves = [
        to(ALICE, tokens(&policy, 5000)),
        to(ALICE, tokens(&policy, -5000)),
    ];
    let bare_pair = transfer(&[by(ALICE, coin)], &halves);
    assert_eq!(check(&chain, &[&bare_pair]), Err(Rule::Forging));

    let pair = transfer_with_script(&[by(ALICE, coin)], &halves, &policy);
    let loan = to(BOB, tokens(&policy, 5000));
    let lent = transfer(&[by(ALICE, output_of(&pair, 0))], &[loan]);
    assert_eq!(check(&chain, &[&pair, &lent]), Err(Rule::BatchValidity));

    let both_halves = [by(BOB, output_of(&lent, 0)), by(ALICE, output_of(&pair, 1))];
    let smaller_pair = [to(BOB, tokens(&policy, 1)), to_anyone(tokens(&policy, -1))];
    let one_kept = transfer_with_script(&both_halves, &smaller_pair, &policy);
    let verdict = check(&chain, &[&pair, &lent, &one_kept]);
    assert_eq!(verdict, Err(Rule::BatchValidity));

    let resolved = transfer_with_script(&both_halves, &[], &policy);
    assert_eq!(apply(&mut chain, &[&pair, &lent, &resolved], 0), Ok(()));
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
    let script_fails = Err(Rule::ScriptsValidate);

    let minted_with_a_pair = forging(seed, &[role(2), role(-1)], 1);
    assert_eq!(check(&chain, &[&minted_with_a_pair]), script_fails);

    let minted = forging(seed, &[role(1)], 1);
    assert_eq!(apply(&mut chain, &[&minted], 0), Ok(()));

    let held = output_of(&minted, 0);
    let moved = transfer(&[by(ALICE, held)], &[to(BOB, tokens(&policy, 1))]);
    assert_eq!(check(&chain, &[&moved]), Ok(()));

    let doubled = [role(1), role(1), role(-1)];
    let without_script = transfer(&[by(ALICE, held)], &doubled);
    let with_script = forging(held, &doubled, 0);
    assert_eq!(check(&chain, &[&without_script]), Err(Rule::Forging));
    assert_eq!(check(&chain, &[&with_script]), script_fails);

    let minted_again = forging(held, &[role(2)], 1);
    assert_eq!(check(&chain, &[&minted_again]), script_fails);
}

#[test]
fn a_babel_fee_needs_no_script_and_its_tokens_come_only_with_its_liability() {
    const FEE: u64 = 200_000;

    let funds = [to(ALICE, tokens(&strict(), 10)), to(BOB, coins(1_000_000))];
    let (mut chain, [held, reserve]) = start(Params::default(), funds);
    let price = tokens(&strict(), 3);

    let outputs = [
        to_anyone(price.clone().with_primary(-200_000)),
        to(ALICE, tokens(&strict(), 7)),
    ];
    let offer = transfer_with_fee(&[by(ALICE, held)], &outputs, FEE);

    let inputs = [Input::keyless(output_of(&offer, 0)), by(BOB, reserve)];
    let settle = |change, passed_on| {
        let outputs = [
            to(BOB, price.clone().with_primary(change)),
            to_anyone(coins(passed_on)),
        ];
        transfer_with_fee(&inputs, &outputs, FEE)
    };

    let ignoring = settle(800_000, 0);
    let verdict = check(&chain, &[&offer, &ignoring]);
    assert_eq!(verdict, Err(Rule::ValuePreserved));

    let passing_on = settle(600_001, -1);
    let verdict = check(&chain, &[&offer, &passing_on]);
    assert_eq!(verdict, Err(Rule::BatchValidity));

    let covering = settle(600_000, 0);
    assert_eq!(apply(&mut chain, &[&offer, &covering], 0), Ok(()));
    assert_eq!(holdings(&chain, BOB), price.with_primary(600_000));
    assert_eq!(holdings(&chain, CAROL), coins(400_000));
}
