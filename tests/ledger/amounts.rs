//! Amounts at the edge of 64 bits.

use babeltop::asset::{Bundle, Quantity};
use babeltop::chain::Rule;
use babeltop::chain::paper::Input;

use crate::world::*;

const MOST: Quantity = i64::MAX as Quantity;
const LEAST: Quantity = i64::MIN as Quantity;

/// The two ways to make a bundle of one quantity: in the primary currency, and in a token.
const CURRENCIES: [fn(Quantity) -> Bundle; 2] = [coins, |quantity| tokens(&lenient(), quantity)];

#[test]
fn outputs_that_balance_only_modulo_two_to_the_64_are_refused() {
    for amount in CURRENCIES {
        let (chain, [held]) = start(no_fees(), [to(ALICE, amount(1))]);

        for parts in [[MOST, MOST, 3], [LEAST, LEAST, 1]] {
            let outputs = parts.map(|part| to(ALICE, amount(part)));
            let wrapping = transfer_with_script(&[by(ALICE, held)], &outputs, &lenient());
            assert_eq!(check(&chain, &[&wrapping]), Err(Rule::ValuePreserved));
        }
    }
}

#[test]
fn the_largest_pairs_add_up_exactly() {
    for amount in CURRENCIES {
        let (chain, [held]) = start(no_fees(), [to(ALICE, amount(1))]);
        let outputs = [MOST, MOST, 3, LEAST, LEAST].map(|part| to_anyone(amount(part)));
        let split = transfer_with_script(&[by(ALICE, held)], &outputs, &lenient());

        let parts = [0, 1, 2, 3, 4].map(|index| Input::keyless(output_of(&split, index)));
        let verdict = |total| {
            let joined = transfer_with_script(&parts, &[to(ALICE, amount(total))], &lenient());
            check(&chain, &[&split, &joined])
        };
        assert_eq!(verdict(1), Ok(()));
        assert_eq!(verdict(2), Err(Rule::ValuePreserved));
    }
}

#[test]
fn a_pair_of_two_to_the_64_still_engages_the_policy() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(0))]);
    let outputs = [MOST, MOST, 2, LEAST, LEAST].map(|part| to_anyone(tokens(&strict(), part)));
    let pair = transfer(&[by(ALICE, coin)], &outputs);

    assert_eq!(check(&chain, &[&pair]), Err(Rule::Forging));
}

#[test]
fn a_quantity_past_64_bits_has_no_wire_form() {
    let too_wide = [
        MOST + 1,
        LEAST - 1,
        MOST + (1 << 64),
        Quantity::MAX,
        Quantity::MIN,
    ];
    for amount in CURRENCIES {
        let (chain, [held]) = start(no_fees(), [to(ALICE, amount(MOST))]);
        let verdict = |quantity| {
            let payment = transfer(&[by(ALICE, held)], &[to(BOB, amount(quantity))]);
            check(&chain, &[&payment])
        };

        assert_eq!(verdict(MOST), Ok(()));
        for quantity in too_wide {
            assert_eq!(verdict(quantity), Err(Rule::WellFormed), "{quantity}");
        }
    }
}

#[test]
fn a_huge_fee_does_not_turn_negative() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(MOST))]);
    let verdict = |fee, outputs| {
        let payment = transfer_with_fee(&[by(ALICE, coin)], outputs, fee);
        check(&chain, &[&payment])
    };

    assert_eq!(verdict(MOST as u64, &[]), Ok(()));
    assert_eq!(verdict(1 << 63, &[]), Err(Rule::WellFormed));

    // These would balance if the fee were read as -1.
    let one_too_many = [to(ALICE, coins(MOST)), to(ALICE, coins(1))];
    assert_eq!(verdict(u64::MAX, &one_too_many), Err(Rule::WellFormed));
}

#[test]
fn a_minimum_fee_past_64_bits_does_not_wrap_to_nothing() {
    let mut params = no_fees();
    params.fee_per_byte = 1 << 63;
    let (chain, [coin]) = start(params, [to(ALICE, coins(MOST))]);
    let payment = transfer_with_fee(&[by(ALICE, coin)], &[], MOST as u64);

    assert_eq!(chain.params().minimum_fee(2), u64::MAX);
    assert_eq!(check(&chain, &[&payment]), Err(Rule::MinimumFee));
}
