//! Rule 9: every kind of script, from both sides.

use babeltop::chain::paper::Script::{
    After, All, Any, AtLeast, Before, NoPairs, OnlyPairs, Spends,
};
use babeltop::chain::paper::{Input, Script};
use babeltop::chain::{Chain, OutputRef, Rule, Tick, Validity};

use crate::world::*;

const REFUSED: Result<(), Rule> = Err(Rule::ScriptsValidate);

fn two_coins() -> (Chain, [OutputRef; 2]) {
    start(no_fees(), [to_anyone(coins(0)), to_anyone(coins(0))])
}

/// The verdict at tick 10 on minting one token, spending the first coin.
fn mint_within(
    policy: &Script,
    signers: &[Person],
    from: Option<Tick>,
    until: Option<Tick>,
) -> Result<(), Rule> {
    let (chain, [coin, _]) = two_coins();
    let mut minting = with_script(
        body(&[Input::keyless(coin)], &[to(ALICE, tokens(policy, 1))]),
        policy,
    );
    (minting.forge, minting.validity) = (tokens(policy, 1), Validity { from, until });
    check_at(&chain, &[&sign(minting, signers)], 10)
}

fn mint(policy: &Script, signers: &[Person]) -> Result<(), Rule> {
    mint_within(policy, signers, None, None)
}

/// The verdict on producing a pair and resolving it.
fn pair(policy: &Script) -> Result<(), Rule> {
    let (chain, [coin, _]) = two_coins();
    let halves = [to_anyone(tokens(policy, 1)), to_anyone(tokens(policy, -1))];
    let made = sign(
        with_script(body(&[Input::keyless(coin)], &halves), policy),
        &[],
    );
    let halves = [0, 1].map(|index| Input::keyless(output_of(&made, index)));
    check(
        &chain,
        &[&made, &sign(with_script(body(&halves, &[]), policy), &[])],
    )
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
    assert_eq!([ALICE, BOB].map(|one| mint(&both, &[one])), [REFUSED; 2]);
    assert_eq!(mint(&All(vec![]), &[]), Ok(()));
}

#[test]
fn any_needs_one_branch() {
    let either = Any(vec![signed_by(ALICE), signed_by(BOB)]);
    assert_eq!([ALICE, BOB].map(|one| mint(&either, &[one])), [Ok(()); 2]);
    assert_eq!(mint(&either, &[]), REFUSED);
    assert_eq!(mint(&Any(vec![]), &[]), REFUSED);
}

#[test]
fn at_least_counts_branches() {
    let of_three = |least| AtLeast(least, [ALICE, BOB, CAROL].map(signed_by).to_vec());
    assert_eq!(mint(&of_three(2), &[ALICE, CAROL]), Ok(()));
    assert_eq!(mint(&of_three(2), &[CAROL]), REFUSED);
    assert_eq!(mint(&of_three(0), &[]), Ok(()));
    assert_eq!(
        [3, 4].map(|least| mint(&of_three(least), &[ALICE, BOB, CAROL])),
        [Ok(()), REFUSED]
    );
}

#[test]
fn before_reads_the_interval_and_not_the_tick() {
    let verdicts =
        [Some(20), Some(21), None].map(|until| mint_within(&Before(20), &[], None, until));
    assert_eq!(verdicts, [Ok(()), REFUSED, REFUSED]);
}

#[test]
fn after_reads_the_interval_and_not_the_tick() {
    let verdicts = [Some(5), Some(4), None].map(|from| mint_within(&After(5), &[], from, None));
    assert_eq!(verdicts, [Ok(()), REFUSED, REFUSED]);
    assert_eq!(mint(&After(0), &[]), Ok(()));
}

#[test]
fn spends_needs_that_very_output() {
    assert_eq!(
        two_coins().1.map(|coin| mint(&Spends(coin), &[])),
        [Ok(()), REFUSED]
    );
}

#[test]
fn only_pairs_allows_pairs_and_no_forging() {
    assert_eq!((pair(&OnlyPairs), mint(&OnlyPairs, &[])), (Ok(()), REFUSED));
}

#[test]
fn no_pairs_allows_forging_and_no_pairs() {
    assert_eq!((mint(&NoPairs, &[]), pair(&NoPairs)), (Ok(()), REFUSED));
}

#[test]
fn a_script_judges_its_own_tokens_only() {
    let (chain, [coin, _]) = two_coins();
    let outputs = [
        tokens(&OnlyPairs, 1),
        tokens(&OnlyPairs, -1),
        tokens(&NoPairs, 1),
    ]
    .map(to_anyone);
    let mut both = with_script(
        with_script(body(&[Input::keyless(coin)], &outputs), &OnlyPairs),
        &NoPairs,
    );
    both.forge = tokens(&NoPairs, 1);
    let both = sign(both, &[]);
    let halves = [0, 1].map(|index| Input::keyless(output_of(&both, index)));
    assert_eq!(
        check(
            &chain,
            &[
                &both,
                &sign(with_script(body(&halves, &[]), &OnlyPairs), &[])
            ]
        ),
        Ok(())
    );
}

#[test]
fn a_script_that_nothing_needs_must_hold_too() {
    let (chain, [coin, _]) = two_coins();
    let verdict = |script| {
        check(
            &chain,
            &[&sign(
                with_script(body(&[Input::keyless(coin)], &[]), &script),
                &[],
            )],
        )
    };
    assert_eq!([All(vec![]), Any(vec![])].map(verdict), [Ok(()), REFUSED]);
}

#[test]
fn scripts_nest_sixteen_deep() {
    let nested = |depth| (1..depth).fold(NoPairs, |inner, _| All(vec![inner]));
    assert_eq!(
        [16, 17].map(|depth| mint(&nested(depth), &[])),
        [Ok(()), Err(Rule::WellFormed)]
    );
}
