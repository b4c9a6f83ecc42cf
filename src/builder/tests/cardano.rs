use std::collections::HashSet;
use std::sync::Arc;

use super::{exact, reason, with_reserve};
use crate::builder::{
    BuiltBlock, Policy, Scope, SolveControl, ValuedPool, build, build_from, face_per_byte,
};
use crate::chain::cardano::tests::{at, chain, held};
use crate::chain::cardano::{Draft, key_address};
use crate::chain::{OutputRef, Rule, Tx, Validity};
use crate::mempool::{Mempool, TxStatus};
use crate::select::Algorithm;
use crate::testing::{market, operator, token, user};

const RESERVE: u64 = 500_000_000;

/// The operator has `outputs` of 100 ada.
fn pool(outputs: usize) -> Mempool {
    let mut pool = Mempool::new(chain(), 10);
    for number in 0..outputs {
        let name = at(format_args!("funds {number}"));
        pool.seed(name, held(&operator(), 100_000_000, 0)).unwrap();
    }
    pool
}

fn submit(pool: &mut Mempool, draft: &Draft) -> Arc<Tx> {
    let tx = pool.chain().decode(&draft.signed_by(&[&user()])).unwrap();
    pool.submit(vec![Ok(Arc::clone(&tx))]);
    tx
}

fn offer_draft(name: usize) -> Draft<'static> {
    let validity = Validity {
        from: None,
        until: Some(100),
    };
    Draft {
        inputs: vec![at(name)],
        outputs: vec![held(&user(), 2_000_000, 1)],
        validity,
        ..Draft::default()
    }
}

/// It owes 100,000 lovelace, and offers tokens worth `margin` more.
fn offer(pool: &mut Mempool, name: usize, margin: i128) -> Arc<Tx> {
    let spent = held(&user(), 1_900_000, 100_001 + margin);
    pool.seed(at(name), spent).unwrap();
    submit(pool, &offer_draft(name))
}

fn ordinary(pool: &mut Mempool, spends: OutputRef, reads: &[OutputRef], fee: u64) -> Arc<Tx> {
    let draft = Draft {
        inputs: vec![spends],
        references: reads.to_vec(),
        outputs: vec![held(&user(), 2_000_000, 0)],
        fee: Some(fee),
        ..Draft::default()
    };
    submit(pool, &draft)
}

fn built(pool: &Mempool, policy: &Policy) -> BuiltBlock {
    build(pool, &market(None), Some(&operator()), policy).unwrap()
}

fn verdict(block: &BuiltBlock, pool: &Mempool) -> Result<usize, String> {
    super::verdict(&super::json_of(block), pool).map_err(|error| error.to_string())
}

/// The rule for which the transaction was refused or dropped, if it was.
fn broken_rule(pool: &Mempool, tx: &Tx) -> Option<Rule> {
    match pool.status_of(&tx.id()) {
        TxStatus::Gone(entry) => entry.rule,
        _ => None,
    }
}

#[test]
fn batches_carry_their_offers_byte_for_byte_each_from_its_own_input_at_the_minimum_fee() {
    let mut pool = pool(4);
    let mut offers = Vec::new();
    for name in 0..180 {
        offers.push(offer(&mut pool, name, 50_000));
    }
    let block = built(&pool, &with_reserve(RESERVE));
    assert_eq!(block.selected().len(), 180);
    assert_eq!(block.fee_txs().len(), 3);
    assert_eq!(verdict(&block, &pool), Ok(3));
    assert!(block.is_certified(), "gap {}", block.gap());

    let mut inputs = HashSet::new();
    let mut fees = 0;
    let mut locked = 0;
    for batch in block.fee_txs() {
        assert_eq!(batch.tx.fee(), 155_381 + 44 * batch.tx.bytes().len() as u64);
        assert!(batch.tx.size() <= 16_384);
        assert!(block.margin_of(batch) > 0);
        assert!(batch.locked > 1_000_000);
        for input in batch.tx.inputs() {
            let is_first_spend = inputs.insert(*input);
            assert!(is_first_spend);
            assert!(pool.chain().output(input).is_some());
        }
        for sub_tx in &batch.tx.sub_txs {
            assert!(offers.iter().any(|offer| offer.bytes() == sub_tx.bytes()));
        }
        fees += batch.tx.fee();
        locked += batch.locked;
    }
    assert_eq!(block.profit(), 180 * 50_000 - i128::from(fees));
    assert_eq!(block.reserve_used(), 180 * 100_000 + fees + locked);
}

#[test]
fn there_are_no_more_batches_than_outputs_to_fund_them() {
    let mut pool = pool(1);
    for name in 0..180 {
        offer(&mut pool, name, 50_000);
    }
    let block = built(&pool, &with_reserve(RESERVE));
    assert_eq!(block.fee_txs().len(), 1);
    assert!(block.fee_txs()[0].tx.size() > 16_000);
}

#[test]
fn no_algorithm_makes_a_batch_that_does_not_pay_its_fee() {
    for (margin, batches) in [(60_000, 0), (120_000, 1)] {
        let mut pool = pool(1);
        for name in 0..2 {
            offer(&mut pool, name, margin);
        }
        // Only the certified algorithm is sure to find the batch that pays.
        let algorithms = match batches {
            0 => Algorithm::ALL,
            _ => &[Algorithm::Certified],
        };
        for &algorithm in algorithms {
            let policy = Policy {
                algorithm,
                ..exact(RESERVE)
            };
            let block = built(&pool, &policy);
            assert_eq!(block.fee_txs().len(), batches, "{algorithm}");
        }
    }
}

#[test]
fn ada_that_would_be_stranded_with_worthless_tokens_is_a_cost() {
    let with_junk = |margin: i128| {
        let mut pool = pool(1);
        let mut spent = held(&user(), 1_900_000, 100_001 + margin);
        for number in 0..70 {
            spent.value = spent.value.with(token(&format!("junk {number}")), 1);
        }
        pool.seed(at(0), spent).unwrap();
        submit(&mut pool, &offer_draft(0));
        built(&pool, &with_reserve(RESERVE))
    };
    assert!(with_junk(900_000).fee_txs().is_empty());
    let generous = with_junk(50_000_000);
    let batch = &generous.fee_txs()[0];
    let stranded = 50_000_000 - generous.profit() - i128::from(batch.tx.fee());
    assert!(stranded >= 2_000_000, "{stranded}");
    assert!(stranded < i128::from(batch.locked), "{stranded}");
    assert!(generous.is_certified(), "gap {}", generous.gap());
}

#[test]
fn a_pending_batch_keeps_its_offers_and_funds_until_it_departs() {
    let mut pool = pool(1);
    let first = offer(&mut pool, 0, 900_000);
    let batch = Arc::clone(&built(&pool, &exact(RESERVE)).fee_txs()[0].tx);
    pool.submit(vec![Ok(Arc::clone(&batch))]);
    offer(&mut pool, 1, 900_000);
    let meanwhile = built(&pool, &exact(RESERVE));
    assert!(meanwhile.is_plan());
    assert_eq!(reason(&meanwhile, 0), Some("taken"));
    assert_eq!(pool.carrier_of(&first.id()), Some(batch.id()));

    let mut lost = pool.clone();
    lost.follow_node(&[batch.id()], &[], &[]);
    assert_eq!(built(&lost, &exact(RESERVE)).fee_txs()[0].offers.len(), 2);
    pool.follow_node(&[batch.id()], &[first.id()], batch.inputs());
    assert_eq!(
        pool.status_of(&first.id()),
        TxStatus::Confirmed { height: 0 }
    );
    assert_eq!(pool.len(), 1);
}

#[test]
fn an_offer_waits_for_its_input_and_goes_when_that_is_spent_or_its_time_is_up() {
    let mut pool = pool(1);
    let mut offers = Vec::new();
    for name in 0..4 {
        offers.push(submit(&mut pool, &offer_draft(name)));
    }
    assert_eq!(pool.len(), 0);
    assert_eq!(pool.waiting(), 4);

    for name in 0..2 {
        pool.seed(at(name), held(&user(), 2_000_000, 5)).unwrap();
    }
    pool.follow_node(&[], &[], &[at(1), at(2)]);
    assert_eq!(broken_rule(&pool, &offers[0]), None);
    assert_eq!(broken_rule(&pool, &offers[1]), Some(Rule::InputsUnspent));
    assert_eq!(broken_rule(&pool, &offers[2]), Some(Rule::InputsUnspent));
    assert_eq!(broken_rule(&pool, &offers[3]), None);

    pool.advance_to(100);
    assert_eq!(broken_rule(&pool, &offers[0]), Some(Rule::ValidityInterval));
}

#[test]
fn a_reader_stands_before_the_spender_and_after_the_maker_whatever_order_they_came_in() {
    let mut pool = pool(0);
    let mut elsewhere = pool.clone();
    let maker = ordinary(&mut elsewhere, at("source"), &[], 200_000);
    let datum = OutputRef {
        tx: maker.id(),
        index: 0,
    };
    let spender = ordinary(&mut pool, datum, &[], 300_000);
    let reader = ordinary(&mut pool, at("other"), &[datum], 400_000);
    pool.submit(vec![Ok(Arc::clone(&maker))]);
    // Each of these spends what the other reads, so only one can be in a block.
    let better = ordinary(&mut pool, at("x"), &[at("y")], 250_000);
    ordinary(&mut pool, at("y"), &[at("x")], 240_000);
    let block = built(&pool, &exact(0));
    assert_eq!(block.transactions(), vec![maker, reader, spender, better]);
    assert_eq!(verdict(&block, &pool), Ok(4));
    assert_eq!(block.upper_bound(), 1_150_000);
    assert_eq!(block.earnings().others_fees, 1_150_000);
    assert_eq!(block.profit(), 0);
    let refusal = verdict(&block, &elsewhere).unwrap_err();
    assert!(refusal.contains("no such transaction"));
}

#[test]
fn an_address_without_its_key_gives_the_same_batch_unsigned() {
    let mut pool = pool(1);
    offer(&mut pool, 0, 900_000);
    ordinary(&mut pool, at("other"), &[], 200_000);
    let address = key_address(&operator().public(), 0);
    let scope = Scope {
        address: Some(&address),
        offers_only: true,
        ..Scope::default()
    };
    let valued = Arc::new(ValuedPool::of_pool(&pool, &market(None), &scope).unwrap());
    let unsigned = build_from(&valued, &exact(RESERVE), None, SolveControl::default()).unwrap();
    let signed = built(&pool, &exact(RESERVE));

    assert_eq!(unsigned.validate(), Ok(()));
    assert!(!unsigned.is_signed());
    assert_eq!(unsigned.transactions().len(), 1);
    assert_eq!(unsigned.fee_txs()[0].tx.id(), signed.fee_txs()[0].tx.id());
    assert_eq!(unsigned.size(), signed.fee_txs()[0].tx.footprint);
    let refusal = verdict(&unsigned, &pool).unwrap_err();
    assert!(refusal.contains("inputs-validate"));
}

#[test]
fn a_batch_that_is_unbalanced_underpaid_or_late_fails_its_audit() {
    let mut pool = pool(1);
    let sub_tx = offer(&mut pool, 0, 900_000);
    let audit = |fee: u64, extra: i128, tick| {
        let change = 99_900_000 - i128::from(fee) + extra;
        let outputs = vec![held(&operator(), change, 1_000_000)];
        let draft = Draft {
            inputs: vec![at("funds 0")],
            outputs,
            fee: Some(fee),
            sub_txs: vec![sub_tx.bytes()],
            ..Draft::default()
        };
        let bytes = draft.signed_by(&[&operator()]);
        let batch = pool.chain().decode(&bytes).unwrap();
        let must_be_signed = true;
        let verdict = pool.chain().audit(&batch, tick, must_be_signed);
        verdict.map_err(|violation| violation.rule)
    };

    assert_eq!(audit(200_000, 0, 99), Ok(()));
    assert_eq!(audit(200_000, 1, 99), Err(Rule::ValuePreserved));
    assert_eq!(audit(160_000, 0, 99), Err(Rule::MinimumFee));
    assert_eq!(audit(200_000, 0, 100), Err(Rule::ValidityInterval));
}

#[test]
fn a_flood_of_worthless_offers_pushes_out_no_paying_one_and_keeps_none_out() {
    let mut pool = pool(1);
    let early = offer(&mut pool, 0, 900_000);
    for name in 1..10_000 {
        offer(&mut pool, name, -99_999);
    }
    assert!(!pool.is_over(u64::MAX));
    let late = offer(&mut pool, 10_000, 900_000);
    let params = pool.chain().params().clone();
    assert!(pool.is_over(u64::MAX));
    pool.trim_to(u64::MAX, |entry| {
        face_per_byte(entry, &market(None), &params)
    });
    assert_eq!(pool.len(), 9_500);
    assert!(pool.contains(&early.id()));
    assert!(pool.contains(&late.id()));
    assert!(!pool.is_over(u64::MAX));
}
