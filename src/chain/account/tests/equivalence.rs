//! The ledger of accounts and the ledger of outputs agree on what payments do.

use std::sync::Arc;

use proptest::prelude::*;

use super::{ISSUER, START, address, asset, balance, key, pool, value};
use crate::asset::Bundle;
use crate::builder::{Policy, build};
use crate::chain::{Block, LedgerModel, Output, Tx};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::{Admission, Mempool};
use crate::seller::{FeeToken, Transfer, free_coins};

/// Those after the issuer start with nothing.
const PEOPLE: usize = 6;

#[derive(Clone, Debug)]
struct DrawnPayment {
    from: usize,
    to: usize,
    value: Bundle,
    fee_in_tokens: bool,
}

prop_compose! {
    fn payment()(
        from in 0..ISSUER,
        to in 0..PEOPLE,
        ada in 0..3_000_000i128,
        tokens in 1..3_000_000i128,
        fee_in_tokens in any::<bool>(),
    ) -> DrawnPayment {
        DrawnPayment { from, to, value: value(ada, tokens), fee_in_tokens }
    }
}

/// A unit of it is worth one lovelace.
fn fee_token() -> FeeToken {
    FeeToken {
        asset: asset(),
        decimals: 6,
        rate: Rate::PerAda(1.into()),
    }
}

fn signed(pool: &Mempool, payment: &DrawnPayment) -> Arc<Tx> {
    let chain = pool.chain();
    let key = key(payment.from);
    let coins = free_coins(pool, &address(payment.from));
    let output = Output::new(address(payment.to), payment.value.clone());

    let mut transfer = Transfer::new(chain.ledger().model(), &key, &coins, vec![output]);
    transfer.fee_token = payment.fee_in_tokens.then(fee_token);
    let transaction = transfer.sign(chain.params()).unwrap();
    chain.decode(&transaction.encode()).unwrap()
}

fn confirm_in_a_built_block(pool: &mut Mempool, tx: Arc<Tx>) {
    let token = fee_token();
    let mut market = Market::default();
    market.set(token.asset, TokenTerms::new(token.rate, token.decimals));

    assert_eq!(pool.submit(vec![Ok(tx)]), [Admission::Admitted]);
    let built = build(pool, &market, Some(&key(ISSUER)), &Policy::default()).unwrap();
    let block = Block::new(0, address(ISSUER), built.transactions());
    pool.confirm(&block).unwrap();
    assert!(pool.is_empty());
}

fn move_value(balances: &mut [Bundle], from: usize, to: usize, value: &Bundle) {
    balances[from] = balances[from].checked_sub(value).unwrap();
    balances[to] = balances[to].checked_add(value).unwrap();
}

/// Each person's balance, with the fees that they paid given back.
fn balances_after(model: LedgerModel, payments: &[DrawnPayment]) -> Vec<Bundle> {
    let mut pool = pool(model);
    let mut fees = Vec::new();
    for payment in payments {
        let tx = signed(&pool, payment);
        let fee = if payment.fee_in_tokens {
            value(0, tx.fee().into())
        } else {
            value(tx.fee().into(), 0)
        };
        fees.push(fee);
        confirm_in_a_built_block(&mut pool, tx);
    }

    let mut balances: Vec<Bundle> = (0..PEOPLE).map(|person| balance(&pool, person)).collect();
    for (payment, fee) in payments.iter().zip(&fees) {
        move_value(&mut balances, ISSUER, payment.from, fee);
    }
    balances
}

fn expected_after(payments: &[DrawnPayment]) -> Vec<Bundle> {
    let mut balances = vec![Bundle::default(); PEOPLE];
    balances[..=ISSUER].fill(value(START, START));
    for payment in payments {
        move_value(&mut balances, payment.from, payment.to, &payment.value);
    }
    balances
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_same_payments_end_in_the_same_balances_on_both_ledgers(
        payments in prop::collection::vec(payment(), 1..12)
    ) {
        let expected = expected_after(&payments);
        prop_assert_eq!(&balances_after(LedgerModel::Outputs, &payments), &expected);
        prop_assert_eq!(&balances_after(LedgerModel::Accounts, &payments), &expected);
    }
}
