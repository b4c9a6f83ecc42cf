//! Rule 9: every kind of script, from both sides.

use babeltop::chain::paper::Script::{
    After, All, Any, AtLeast, Before, NoPairs, OnlyPairs, Spends,
};
use babeltop::chain::paper::{Input, Script};
use babeltop::chain::{Chain, OutputRef, Rule, Validity};

use crate::world::*;

const REFUSED: Result<(), Rule> = Err(Rule::ScriptsValidate);

fn two_coins() -> (Chain, [OutputRef; 2]) {
    start(no_fees(), [to_anyone(coins(0)), to_anyone(coins(0))])
}

/// The verdict at tick 10 on minting one token, spending the first coin.
fn mint_within(policy: &Script, signers: &[Person], validity: Validity) -> Result<(), Rule> {
    let (chain, [coin, _]) = two_coins();
    let mut minting = body(&[Input::keyless(coin)], &[to(ALICE, tokens(policy, 1))]);
    minting.scripts.push(policy.clone());
    minting.forge = tokens(policy, 1);
    minting.validity = validity;
    check_at(&chain, &[&sign(minting, signers)], 10)
}

fn mint(policy: &Script, signers: &[Person]) -> Result<(), Rule> {
    mint_within(policy, signers, Validity::default())
}

/// The verdict on producing a pair and resolving it.
fn pair(policy: &Script) -> Result<(), Rule> {
    let (chain, [coin, _]) = two_coins();
    let halves = [to_anyone(tokens(policy, 1)), to_anyone(tokens(policy, -1))];
    let produced = transfer_with_script(&[Input::keyless(coin)], &halves, policy);

    let inputs = [0, 1].map(|index| Input::keyless(output_of(&produced, index)));
    let resolved = transfer_with_script(&inputs, &[], policy);
    check(&chain, &[&produced, &resolved])
}

#[test]
fn signed_by_needs_that_key() {
    assert_eq!(mint(&signed_by(BOB), &[BOB]), Ok(()));
    assert_eq!(mint(&signed_by(BOB), &[]), REFUSED);
}

#[test]
fn all_needs_every_branch() {
    let both = All(vec![signed_by(ALICE), signed_by(BOB)]);
    assert_eq!(mint(&both, &[ALICE, BOB]), Ok(()));
    assert_eq!(mint(&both, &[ALICE]), REFUSED);
    assert_eq!(mint(&both, &[BOB]), REFUSED);
    assert_eq!(mint(&All(vec![]), &[]), Ok(()));
}

#[test]
fn any_needs_one_branch() {
    let either = Any(vec![signed_by(ALICE), signed_by(BOB)]);
    assert_eq!(mint(&either, &[ALICE]), Ok(()));
    assert_eq!(mint(&either, &[BOB]), Ok(()));
    assert_eq!(mint(&either, &[]), REFUSED);
    assert_eq!(mint(&Any(vec![]), &[]), REFUSED);
}

#[test]
fn at_least_counts_branches() {
    let of_three = |least| AtLeast(least, [ALICE, BOB, CAROL].map(signed_by).to_vec());
    assert_eq!(mint(&of_three(2), &[ALICE, CAROL]), Ok(()));
    assert_eq!(mint(&of_three(2), &[CAROL]), REFUSED);
    assert_eq!(mint(&of_three(0), &[]), Ok(()));
    assert_eq!(mint(&of_three(3), &[ALICE, BOB, CAROL]), Ok(()));
    assert_eq!(mint(&of_three(4), &[ALICE, BOB, CAROL]), REFUSED);
}

#[test]
fn before_reads_the_interval_and_not_the_tick() {
    let verdict = |until| mint_within(&Before(20), &[], Validity { from: None, until });
    assert_eq!(verdict(Some(20)), Ok(()));
    assert_eq!(verdict(Some(21)), REFUSED);
    assert_eq!(verdict(None), REFUSED);
}

#[test]
fn after_reads_the_interval_and_not_the_tick() {
    let verdict = |from| mint_within(&After(5), &[], Validity { from, until: None });
    assert_eq!(verdict(Some(5)), Ok(()));
    assert_eq!(verdict(Some(4)), REFUSED);
    assert_eq!(verdict(None), REFUSED);
    assert_eq!(mint(&After(0), &[]), Ok(()));
}

#[test]
fn spends_needs_that_very_output() {
    let (_, [spent, unspent]) = two_coins();
    assert_eq!(mint(&Spends(spent), &[]), Ok(()));
    assert_eq!(mint(&Spends(unspent), &[]), REFUSED);
}

#[test]
fn only_pairs_allows_pairs_and_no_forging() {
    assert_eq!(pair(&OnlyPairs), Ok(()));
    assert_eq!(mint(&OnlyPairs, &[]), REFUSED);
}

#[test]
fn no_pairs_allows_forging_and_no_pairs() {
    assert_eq!(mint(&NoPairs, &[]), Ok(()));
    assert_eq!(pair(&NoPairs), REFUSED);
}

#[test]
fn a_script_judges_its_own_tokens_only() {
    let (chain, [coin, _]) = two_coins();
    let outputs = [
        to_anyone(tokens(&OnlyPairs, 1)),
        to_anyone(tokens(&OnlyPairs, -1)),
        to_anyone(tokens(&NoPairs, 1)),
    ];
    let mut pair_and_mint = body(&[Input::keyless(coin)], &outputs);
    pair_and_mint.scripts = vec![OnlyPairs, NoPairs];
    pair_and_mint.forge = tokens(&NoPairs, 1);
    let pair_and_mint = sign(pair_and_mint, &[]);

    let halves = [0, 1].map(|index| Input::keyless(output_of(&pair_and_mint, index)));
    let resolved = transfer_with_script(&halves, &[], &OnlyPairs);
    assert_eq!(check(&chain, &[&pair_and_mint, &resolved]), Ok(()));
}

#[test]
fn a_script_that_nothing_needs_must_hold_too() {
    let (chain, [coin, _]) = two_coins();
    let verdict = |script| {
        let carrying = transfer_with_script(&[Input::keyless(coin)], &[], &script);
        check(&chain, &[&carrying])
    };
    assert_eq!(verdict(All(vec![])), Ok(()));
    assert_eq!(verdict(Any(vec![])), REFUSED);
}

#[test]
fn scripts_nest_sixteen_deep() {
    let nested = |depth| (1..depth).fold(NoPairs, |inner, _| All(vec![inner]));
    assert_eq!(mint(&nested(16), &[]), Ok(()));
    assert_eq!(mint(&nested(17), &[]), Err(Rule::WellFormed));
}
