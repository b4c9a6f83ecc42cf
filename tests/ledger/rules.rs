//! The rules of one transaction, each from both sides.
//!
//! Rules 6 and 7 are in `signatures`, rule 9 in `scripts`.

use babeltop::chain::paper::{Body, Input, genesis};
use babeltop::chain::{OutputRef, Params, Rule, Validity};

use crate::world::*;

#[test]
fn the_validity_interval_includes_its_start_and_not_its_end() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let verdict = |from, until, tick| {
        let mut payment = body(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
        payment.validity = Validity { from, until };
        check_at(&chain, &[&sign(payment, &[])], tick)
    };
    let refused = Err(Rule::ValidityInterval);

    assert_eq!(verdict(Some(10), Some(20), 9), refused);
    assert_eq!(verdict(Some(10), Some(20), 10), Ok(()));
    assert_eq!(verdict(Some(10), Some(20), 19), Ok(()));
    assert_eq!(verdict(Some(10), Some(20), 20), refused);

    assert_eq!(verdict(None, None, 0), Ok(()));
    assert_eq!(verdict(None, None, u64::MAX), Ok(()));
    assert_eq!(verdict(Some(10), Some(10), 10), refused);
}

#[test]
fn an_input_exists_and_is_spent_once() {
    let (mut chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let pay = |output, payee| transfer(&[by(ALICE, output)], &[to(payee, coins(9))]);
    let refused = Err(Rule::InputsUnspent);

    let absent = OutputRef { index: 1, ..coin };
    assert_eq!(check(&chain, &[&pay(absent, BOB)]), refused);

    let payment = pay(coin, BOB);
    let rival = pay(coin, CAROL);
    assert_eq!(check(&chain, &[&rival]), Ok(()));
    assert_eq!(check(&chain, &[&payment, &rival]), refused);
    assert_eq!(check(&chain, &[&payment, &payment]), refused);

    assert_eq!(apply(&mut chain, &[&payment], 0), Ok(()));
    assert_eq!(check(&chain, &[&payment]), refused);
}

#[test]
fn value_is_preserved_to_the_unit_with_the_fee_among_the_outputs() {
    let value = |primary, quantity| tokens(&lenient(), quantity).with_primary(primary);
    let (chain, [coin]) = start(no_fees(), [to(ALICE, value(9, 5))]);
    let verdict = |paid| {
        let payment = transfer_with_fee(&[by(ALICE, coin)], &[to(BOB, paid)], 2);
        check(&chain, &[&payment])
    };
    let refused = Err(Rule::ValuePreserved);

    assert_eq!(verdict(value(7, 5)), Ok(()));
    for (primary, quantity) in [(6, 5), (8, 5), (7, 4), (7, 6), (6, 6)] {
        assert_eq!(verdict(value(primary, quantity)), refused);
    }
    for look_alike in [asset(&lenient(), "T\0"), asset(&strict(), "T")] {
        assert_eq!(verdict(coins(7).with(look_alike, 5)), refused);
    }
}

#[test]
fn one_output_is_not_spent_under_two_keys() {
    let (chain, [first, second]) = start(no_fees(), [to(ALICE, coins(9)), to(ALICE, coins(9))]);
    let verdict = |other| {
        let payment = transfer(&[by(ALICE, first), other], &[to(BOB, coins(18))]);
        check(&chain, &[&payment])
    };

    assert_eq!(verdict(by(ALICE, second)), Ok(()));
    assert_eq!(verdict(by(BOB, first)), Err(Rule::NoDoubleSpend));
    assert_eq!(verdict(Input::keyless(first)), Err(Rule::NoDoubleSpend));
}

#[test]
fn minting_and_burning_need_the_tokens_own_script() {
    let (chain, [held]) = start(no_fees(), [to(ALICE, tokens(&strict(), 5))]);

    for change in [1, -1] {
        let outputs = [to(ALICE, tokens(&strict(), 5 + change))];
        let mut forging = body(&[by(ALICE, held)], &outputs);
        forging.forge = tokens(&strict(), change);

        let own_script = sign(with_script(forging.clone(), &strict()), &[MINTER]);
        let other_script = sign(with_script(forging.clone(), &lenient()), &[MINTER]);
        let no_script = sign(forging, &[]);
        assert_eq!(check(&chain, &[&own_script]), Ok(()));
        assert_eq!(check(&chain, &[&other_script]), Err(Rule::Forging));
        assert_eq!(check(&chain, &[&no_script]), Err(Rule::Forging));
    }
}

#[test]
fn a_liability_is_not_forged_away_without_the_script() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let halves = [
        to_anyone(tokens(&lenient(), -5)),
        to(ALICE, tokens(&lenient(), 5).with_primary(9)),
    ];
    let pair = transfer_with_script(&[by(ALICE, coin)], &halves, &lenient());
    let verdict = |cancel: &Body, signers| check(&chain, &[&pair, &sign(cancel.clone(), signers)]);

    let mut cancel = body(&[Input::keyless(output_of(&pair, 0))], &[]);
    cancel.forge = tokens(&lenient(), 5);
    assert_eq!(verdict(&cancel, &[]), Err(Rule::Forging));

    let scripted = with_script(cancel, &lenient());
    assert_eq!(verdict(&scripted, &[]), Err(Rule::ScriptsValidate));
    assert_eq!(verdict(&scripted, &[MINTER]), Ok(()));
}

#[test]
fn nobody_mints_or_burns_the_primary_currency() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let verdict = |change| {
        let mut forging = body(&[by(ALICE, coin)], &[to(ALICE, coins(9 + change))]);
        forging.forge = coins(change);
        check(&chain, &[&sign(forging, &[])])
    };

    assert_eq!(verdict(-1), Err(Rule::Forging));
    assert_eq!(verdict(0), Ok(()));
    assert_eq!(verdict(1), Err(Rule::Forging));
}

#[test]
fn only_the_first_transaction_does_without_an_input() {
    let first = first_transaction(&[to(ALICE, coins(9))]).sign(&[]);
    let chain = genesis(no_fees(), &first).unwrap();
    let empty = transfer(&[], &[]);

    assert_eq!(check(&chain, &[&first]), Err(Rule::SpendsAnOutput));
    assert_eq!(check(&chain, &[&empty]), Err(Rule::SpendsAnOutput));
}

#[test]
fn the_first_transaction_is_balanced_and_owes_nothing() {
    let refusal = |first| genesis(no_fees(), &sign(first, &[])).unwrap_err().rule;

    let unbalanced = body(&[], &[to(ALICE, coins(1))]);
    assert_eq!(refusal(unbalanced), Rule::ValuePreserved);

    let owing = first_transaction(&[to(ALICE, coins(1)), to(BOB, coins(-1))]);
    assert_eq!(refusal(owing), Rule::BatchValidity);

    let spending = body(&[by(ALICE, OutputRef::default())], &[]);
    assert_eq!(refusal(spending), Rule::InputsUnspent);
}

#[test]
fn the_fee_may_be_exactly_the_minimum() {
    let (chain, [coin]) = start(Params::default(), [to(ALICE, coins(9_000_000))]);
    let pay = |fee| {
        let rest = coins(9_000_000 - i128::from(fee));
        transfer_with_fee(&[by(ALICE, coin)], &[to(BOB, rest)], fee)
    };
    let size = pay(200_000).encode().len() as u64;
    let minimum = 155_381 + 44 * size;

    assert_eq!(check(&chain, &[&pay(minimum)]), Ok(()));
    assert_eq!(check(&chain, &[&pay(minimum - 1)]), Err(Rule::MinimumFee));
}

#[test]
fn a_transaction_may_be_exactly_as_large_as_the_limit() {
    let (_, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let payment = transfer(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
    let size = payment.encode().len() as u64;
    let verdict = |limit| {
        let mut params = no_fees();
        params.max_tx_size = limit;
        let (chain, _) = start(params, [to(ALICE, coins(9))]);
        check(&chain, &[&payment])
    };

    assert_eq!(verdict(size), Ok(()));
    assert_eq!(verdict(size - 1), Err(Rule::TransactionSize));
}

#[test]
fn decoding_on_a_laxer_chain_dodges_no_limit() {
    let (lax, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let payment = transfer(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
    let txs = decode(&lax, &[&payment]).unwrap();
    let verdict = |params| {
        let (chain, _) = start(params, [to(ALICE, coins(9))]);
        let checked = chain.check_batch(&txs, 0);
        checked.map_err(|violation| violation.rule)
    };
    let mut small = no_fees();
    small.max_tx_size = txs[0].size() - 1;

    assert_eq!(verdict(no_fees()), Ok(()));
    assert_eq!(verdict(Params::default()), Err(Rule::MinimumFee));
    assert_eq!(verdict(small), Err(Rule::TransactionSize));
}
