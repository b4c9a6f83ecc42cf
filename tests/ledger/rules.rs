//! The rules of one transaction, each from both sides. Rules 6 and 7 are in `signatures`, rule 9 in `scripts`.

use babeltop::chain::paper::{Input, genesis};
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
    assert_eq!(
        [9, 10, 19, 20].map(|tick| verdict(Some(10), Some(20), tick)),
        [refused, Ok(()), Ok(()), refused]
    );
    assert_eq!(
        [0, u64::MAX].map(|tick| verdict(None, None, tick)),
        [Ok(()); 2]
    );
    assert_eq!(verdict(Some(10), Some(10), 10), refused);
}

#[test]
fn an_input_exists_and_is_spent_once() {
    let (mut chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let pay = |output, payee| transfer(&[by(ALICE, output)], &[to(payee, coins(9))]);
    let (payment, rival) = (pay(coin, BOB), pay(coin, CAROL));
    assert_eq!(
        check(&chain, &[&pay(OutputRef { index: 1, ..coin }, BOB)]),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(check(&chain, &[&rival]), Ok(()));
    assert_eq!(check(&chain, &[&payment, &rival]), Err(Rule::InputsUnspent));
    assert_eq!(
        check(&chain, &[&payment, &payment]),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(apply(&mut chain, &[&payment], 0), Ok(()));
    assert_eq!(check(&chain, &[&payment]), Err(Rule::InputsUnspent));
}

#[test]
fn value_is_preserved_to_the_unit_with_the_fee_among_the_outputs() {
    let (chain, [coin]) = start(
        no_fees(),
        [to(ALICE, tokens(&lenient(), 5).with_primary(9))],
    );
    let verdict = |value| {
        check(
            &chain,
            &[&sign(
                with_fee(body(&[by(ALICE, coin)], &[to(BOB, value)]), 2),
                &[],
            )],
        )
    };
    assert_eq!(verdict(tokens(&lenient(), 5).with_primary(7)), Ok(()));
    for (primary, held) in [(6, 5), (8, 5), (7, 4), (7, 6), (6, 6)] {
        assert_eq!(
            verdict(tokens(&lenient(), held).with_primary(primary)),
            Err(Rule::ValuePreserved)
        );
    }
    for look_alike in [asset(&lenient(), "T\0"), asset(&strict(), "T")] {
        assert_eq!(
            verdict(coins(7).with(look_alike, 5)),
            Err(Rule::ValuePreserved)
        );
    }
}

#[test]
fn one_output_is_not_spent_under_two_keys() {
    let (chain, [first, second]) = start(no_fees(), [to(ALICE, coins(9)), to(ALICE, coins(9))]);
    let verdict = |other| {
        check(
            &chain,
            &[&transfer(&[by(ALICE, first), other], &[to(BOB, coins(18))])],
        )
    };
    assert_eq!(verdict(by(ALICE, second)), Ok(()));
    assert_eq!(verdict(by(BOB, first)), Err(Rule::NoDoubleSpend));
    assert_eq!(verdict(Input::keyless(first)), Err(Rule::NoDoubleSpend));
}

#[test]
fn minting_and_burning_need_the_tokens_own_script() {
    let (chain, [held]) = start(no_fees(), [to(ALICE, tokens(&strict(), 5))]);
    for change in [1, -1] {
        let mut forging = body(
            &[by(ALICE, held)],
            &[to(ALICE, tokens(&strict(), 5 + change))],
        );
        forging.forge = tokens(&strict(), change);
        assert_eq!(
            check(
                &chain,
                &[&sign(with_script(forging.clone(), &strict()), &[MINTER])]
            ),
            Ok(())
        );
        assert_eq!(
            check(
                &chain,
                &[&sign(with_script(forging.clone(), &lenient()), &[MINTER])]
            ),
            Err(Rule::Forging)
        );
        assert_eq!(check(&chain, &[&sign(forging, &[])]), Err(Rule::Forging));
    }
}

#[test]
fn a_liability_is_not_forged_away_without_the_script() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let pair = [
        to_anyone(tokens(&lenient(), -5)),
        to(ALICE, tokens(&lenient(), 5).with_primary(9)),
    ];
    let pair = sign(
        with_script(body(&[by(ALICE, coin)], &pair), &lenient()),
        &[],
    );
    let mut cancel = body(&[Input::keyless(output_of(&pair, 0))], &[]);
    cancel.forge = tokens(&lenient(), 5);
    assert_eq!(
        check(&chain, &[&pair, &sign(cancel.clone(), &[])]),
        Err(Rule::Forging)
    );
    let cancel = with_script(cancel, &lenient());
    assert_eq!(
        check(&chain, &[&pair, &sign(cancel.clone(), &[])]),
        Err(Rule::ScriptsValidate)
    );
    assert_eq!(check(&chain, &[&pair, &sign(cancel, &[MINTER])]), Ok(()));
}

#[test]
fn nobody_mints_or_burns_the_primary_currency() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let verdict = |change| {
        let mut forging = body(&[by(ALICE, coin)], &[to(ALICE, coins(9 + change))]);
        forging.forge = coins(change);
        check(&chain, &[&sign(forging, &[])])
    };
    assert_eq!(
        [-1, 0, 1].map(verdict),
        [Err(Rule::Forging), Ok(()), Err(Rule::Forging)]
    );
}

#[test]
fn only_the_first_transaction_does_without_an_input() {
    let first = first_transaction(&[to(ALICE, coins(9))]).sign(&[]);
    let chain = genesis(no_fees(), &first).unwrap();
    assert_eq!(check(&chain, &[&first]), Err(Rule::SpendsAnOutput));
    assert_eq!(
        check(&chain, &[&transfer(&[], &[])]),
        Err(Rule::SpendsAnOutput)
    );
}

#[test]
fn the_first_transaction_is_balanced_and_owes_nothing() {
    let refusal = |first| genesis(no_fees(), &sign(first, &[])).unwrap_err().rule;
    assert_eq!(
        refusal(body(&[], &[to(ALICE, coins(1))])),
        Rule::ValuePreserved
    );
    assert_eq!(
        refusal(first_transaction(&[
            to(ALICE, coins(1)),
            to(BOB, coins(-1))
        ])),
        Rule::BatchValidity
    );
    assert_eq!(
        refusal(body(&[by(ALICE, OutputRef::default())], &[])),
        Rule::InputsUnspent
    );
}

#[test]
fn the_fee_may_be_exactly_the_minimum() {
    let (chain, [coin]) = start(Params::default(), [to(ALICE, coins(9_000_000))]);
    let pay = |fee| {
        sign(
            with_fee(
                body(
                    &[by(ALICE, coin)],
                    &[to(BOB, coins(9_000_000 - i128::from(fee)))],
                ),
                fee,
            ),
            &[],
        )
    };
    let minimum = 155_381 + 44 * pay(200_000).encode().len() as u64;
    assert_eq!(check(&chain, &[&pay(minimum)]), Ok(()));
    assert_eq!(check(&chain, &[&pay(minimum - 1)]), Err(Rule::MinimumFee));
}

#[test]
fn a_transaction_may_be_exactly_as_large_as_the_limit() {
    let (_, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let payment = transfer(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
    let verdict = |missing| {
        let mut params = no_fees();
        params.max_tx_size = payment.encode().len() as u64 - missing;
        check(&start(params, [to(ALICE, coins(9))]).0, &[&payment])
    };
    assert_eq!([0, 1].map(verdict), [Ok(()), Err(Rule::TransactionSize)]);
}

#[test]
fn decoding_on_a_laxer_chain_dodges_no_limit() {
    let (lax, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let txs = decode(&lax, &[&transfer(&[by(ALICE, coin)], &[to(BOB, coins(9))])]).unwrap();
    let verdict = |params| {
        start(params, [to(ALICE, coins(9))])
            .0
            .check_batch(&txs, 0)
            .map_err(|broken| broken.rule)
    };
    let mut small = no_fees();
    small.max_tx_size = txs[0].size() - 1;
    assert_eq!(verdict(no_fees()), Ok(()));
    assert_eq!(verdict(Params::default()), Err(Rule::MinimumFee));
    assert_eq!(verdict(small), Err(Rule::TransactionSize));
}
