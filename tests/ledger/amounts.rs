//! Amounts at the edge of 64 bits.

use babeltop::asset::{Bundle, Quantity};
use babeltop::chain::Rule;
use babeltop::chain::paper::Input;

use crate::world::*;

const MOST: Quantity = i64::MAX as Quantity;
const LEAST: Quantity = i64::MIN as Quantity;
const KINDS: [fn(Quantity) -> Bundle; 2] = [coins, |quantity| tokens(&lenient(), quantity)];

#[test]
fn outputs_that_balance_only_modulo_two_to_the_64_are_refused() {
    for kind in KINDS {
        let (chain, [held]) = start(no_fees(), [to(ALICE, kind(1))]);
        for parts in [[MOST, MOST, 3], [LEAST, LEAST, 1]] {
            let wrapping = body(&[by(ALICE, held)], &parts.map(|part| to(ALICE, kind(part))));
            assert_eq!(
                check(&chain, &[&sign(with_script(wrapping, &lenient()), &[])]),
                Err(Rule::ValuePreserved)
            );
        }
    }
}

#[test]
fn the_largest_pairs_add_up_exactly() {
    for kind in KINDS {
        let (chain, [held]) = start(no_fees(), [to(ALICE, kind(1))]);
        let parts = [MOST, MOST, 3, LEAST, LEAST].map(|part| to_anyone(kind(part)));
        let made = sign(
            with_script(body(&[by(ALICE, held)], &parts), &lenient()),
            &[],
        );
        let parts = [0, 1, 2, 3, 4].map(|index| Input::keyless(output_of(&made, index)));
        let verdict = |left| {
            check(
                &chain,
                &[
                    &made,
                    &sign(
                        with_script(body(&parts, &[to(ALICE, kind(left))]), &lenient()),
                        &[],
                    ),
                ],
            )
        };
        assert_eq!([1, 2].map(verdict), [Ok(()), Err(Rule::ValuePreserved)]);
    }
}

#[test]
fn a_pair_of_two_to_the_64_still_engages_the_policy() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(0))]);
    let parts = [MOST, MOST, 2, LEAST, LEAST].map(|part| to_anyone(tokens(&strict(), part)));
    assert_eq!(
        check(&chain, &[&transfer(&[by(ALICE, coin)], &parts)]),
        Err(Rule::Forging)
    );
}

#[test]
fn a_quantity_past_64_bits_has_no_wire_form() {
    for kind in KINDS {
        let (chain, [held]) = start(no_fees(), [to(ALICE, kind(MOST))]);
        let verdict = |quantity| {
            check(
                &chain,
                &[&transfer(&[by(ALICE, held)], &[to(BOB, kind(quantity))])],
            )
        };
        assert_eq!(verdict(MOST), Ok(()));
        for quantity in [
            MOST + 1,
            LEAST - 1,
            MOST + (1 << 64),
            Quantity::MAX,
            Quantity::MIN,
        ] {
            assert_eq!(verdict(quantity), Err(Rule::WellFormed), "{quantity}");
        }
    }
}

#[test]
fn a_huge_fee_does_not_turn_negative() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(MOST))]);
    let verdict = |fee, left| {
        check(
            &chain,
            &[&sign(with_fee(body(&[by(ALICE, coin)], left), fee), &[])],
        )
    };
    assert_eq!(verdict(MOST as u64, &[]), Ok(()));
    assert_eq!(verdict(1 << 63, &[]), Err(Rule::WellFormed));
    assert_eq!(
        verdict(u64::MAX, &[to(ALICE, coins(MOST)), to(ALICE, coins(1))]),
        Err(Rule::WellFormed)
    );
}

#[test]
fn a_minimum_fee_past_64_bits_does_not_wrap_to_nothing() {
    let mut params = no_fees();
    params.fee_per_byte = 1 << 63;
    let (chain, [coin]) = start(params, [to(ALICE, coins(MOST))]);
    let payment = sign(with_fee(body(&[by(ALICE, coin)], &[]), MOST as u64), &[]);
    assert_eq!(chain.params().minimum_fee(2), u64::MAX);
    assert_eq!(check(&chain, &[&payment]), Err(Rule::MinimumFee));
}
