use std::collections::HashSet;
use std::sync::Arc;

use super::exact;
use crate::builder::{BuiltBlock, Policy, Scope, SolveControl, ValuedPool, build, build_from};
use crate::chain::cardano::tests::{at, chain, held};
use crate::chain::cardano::{Draft, key_address};
use crate::chain::{OutputRef, Rule, Tx, Validity};
use crate::mempool::{Admission, Mempool, TxStatus};
use crate::testing::{market, operator, token, user};

const RESERVE: u64 = 500_000_000;

/// The operator has `outputs` of 100 ada.
fn pool(outputs: usize) -> Mempool {
    let mut pool = Mempool::new(chain(), 10);
    (0..outputs).for_each(|number| {
        pool.seed(
            at(format_args!("funds {number}")),
            held(&operator(), 100_000_000, 0),
        )
        .unwrap()
    });
    pool
}

fn submit(pool: &mut Mempool, draft: &Draft) -> (Arc<Tx>, Admission) {
    let tx = pool.chain().decode(&draft.signed_by(&[&user()])).unwrap();
    (Arc::clone(&tx), pool.submit(vec![Ok(tx)]).remove(0))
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
    pool.seed(at(name), held(&user(), 1_900_000, 100_001 + margin))
        .unwrap();
    submit(pool, &offer_draft(name)).0
}

fn ordinary(pool: &mut Mempool, spends: OutputRef, reads: &[OutputRef], fee: u64) -> Arc<Tx> {
    let draft = Draft {
        inputs: vec![spends],
        references: reads.to_vec(),
        outputs: vec![held(&user(), 2_000_000, 0)],
        fee: Some(fee),
        ..Draft::default()
    };
    submit(pool, &draft).0
}

fn built(pool: &Mempool, policy: &Policy) -> BuiltBlock {
    build(pool, &market(None), Some(&operator()), policy).unwrap()
}

fn verdict(block: &BuiltBlock, pool: &Mempool) -> Result<usize, String> {
    super::verdict(&super::json_of(block), pool).map_err(|error| error.to_string())
}

#[test]
fn batches_carry_their_offers_byte_for_byte_each_from_its_own_input_at_the_minimum_fee() {
    let mut pool = pool(4);
    let offers: Vec<Arc<Tx>> = (0..180)
        .map(|name| offer(&mut pool, name, 50_000))
        .collect();
    let block = built(
        &pool,
        &Policy {
            reserve: RESERVE,
            ..Policy::default()
        },
    );
    assert_eq!(
        (
            block.selected().len(),
            block.fee_txs().len(),
            verdict(&block, &pool)
        ),
        (180, 3, Ok(3))
    );
    assert!(block.is_certified(), "gap {}", block.gap());
    let mut inputs = HashSet::new();
    for batch in block.fee_txs() {
        assert_eq!(batch.tx.fee(), 155_381 + 44 * batch.tx.bytes().len() as u64);
        assert!(
            batch.tx.size() <= 16_384 && block.margin_of(batch) > 0 && batch.locked > 1_000_000
        );
        assert!(
            batch
                .tx
                .inputs()
                .iter()
                .all(|input| inputs.insert(*input) && pool.chain().output(input).is_some())
        );
        assert!(
            batch
                .tx
                .sub_txs
                .iter()
                .all(|sub_tx| offers.iter().any(|offer| offer.bytes() == sub_tx.bytes()))
        );
    }
    let (fees, locked): (u64, u64) = block.fee_txs().iter().fold((0, 0), |sums, batch| {
        (sums.0 + batch.tx.fee(), sums.1 + batch.locked)
    });
    assert_eq!(
        (block.profit(), block.reserve_used()),
        (
            180 * 50_000 - i128::from(fees),
            180 * 100_000 + fees + locked
        )
    );
}

#[test]
fn there_are_no_more_batches_than_outputs_to_fund_them() {
    let mut pool = pool(1);
    (0..180).for_each(|name| drop(offer(&mut pool, name, 50_000)));
    let block = built(
        &pool,
        &Policy {
            reserve: RESERVE,
            ..Policy::default()
        },
    );
    assert!(block.fee_txs().len() == 1 && block.fee_txs()[0].tx.size() > 16_000);
}

#[test]
fn no_algorithm_makes_a_batch_that_does_not_pay_its_fee() {
    for (margin, batches) in [(60_000, 0), (120_000, 1)] {
        let mut pool = pool(1);
        (0..2).for_each(|name| drop(offer(&mut pool, name, margin)));
        for &algorithm in crate::select::Algorithm::ALL
            .iter()
            .filter(|algorithm| batches == 0 || **algorithm == Default::default())
        {
            assert_eq!(
                built(
                    &pool,
                    &Policy {
                        algorithm,
                        ..exact(RESERVE)
                    }
                )
                .fee_txs()
                .len(),
                batches,
                "{algorithm}"
            );
        }
    }
}

#[test]
fn ada_that_would_be_stranded_with_worthless_tokens_is_a_cost() {
    let with_junk = |margin: i128| {
        let (mut pool, mut spent) = (pool(1), held(&user(), 1_900_000, 100_001 + margin));
        spent.value = (0..70).fold(spent.value, |value, name| {
            value.with(token(&format!("junk {name}")), 1)
        });
        pool.seed(at(0), spent).unwrap();
        submit(&mut pool, &offer_draft(0));
        built(
            &pool,
            &Policy {
                reserve: RESERVE,
                ..Policy::default()
            },
        )
    };
    assert!(with_junk(900_000).fee_txs().is_empty());
    let generous = with_junk(50_000_000);
    let (batch, stranded) = (&generous.fee_txs()[0], 50_000_000 - generous.profit());
    assert!(
        (2_000_000..i128::from(batch.locked)).contains(&(stranded - i128::from(batch.tx.fee()))),
        "{stranded}"
    );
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
    assert!(meanwhile.is_plan() && super::reason(&meanwhile, 0).unwrap() == "taken");
    assert_eq!(pool.carrier_of(&first.id()), Some(batch.id()));

    let mut lost = pool.clone();
    lost.follow_node(&[batch.id()], &[], &[]);
    assert_eq!(built(&lost, &exact(RESERVE)).fee_txs()[0].offers.len(), 2);
    pool.follow_node(&[batch.id()], &[first.id()], batch.inputs());
    assert_eq!(
        (pool.status_of(&first.id()), pool.len()),
        (TxStatus::Confirmed { height: 0 }, 1)
    );
}

#[test]
fn an_offer_waits_for_its_input_and_goes_when_that_is_spent_or_its_time_is_up() {
    let mut pool = pool(1);
    let waiting: Vec<Arc<Tx>> = (0..4)
        .map(|name| submit(&mut pool, &offer_draft(name)).0)
        .collect();
    assert_eq!((pool.len(), pool.waiting()), (0, 4));
    (0..2).for_each(|name| pool.seed(at(name), held(&user(), 2_000_000, 5)).unwrap());
    pool.follow_node(&[], &[], &[at(1), at(2)]);
    let rule = |pool: &Mempool, at: usize| {
        if let TxStatus::Gone(refusal) = pool.status_of(&waiting[at].id()) {
            refusal.rule
        } else {
            None
        }
    };
    assert_eq!(
        [0, 1, 2, 3].map(|at| rule(&pool, at)),
        [
            None,
            Some(Rule::InputsUnspent),
            Some(Rule::InputsUnspent),
            None
        ]
    );
    pool.advance_to(100);
    assert_eq!(rule(&pool, 0), Some(Rule::ValidityInterval));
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
    let (spender, reader) = (
        ordinary(&mut pool, datum, &[], 300_000),
        ordinary(&mut pool, at("other"), &[datum], 400_000),
    );
    pool.submit(vec![Ok(Arc::clone(&maker))]);
    // Each of these spends what the other reads, so only one can be in a block.
    let (better, _) = (
        ordinary(&mut pool, at("x"), &[at("y")], 250_000),
        ordinary(&mut pool, at("y"), &[at("x")], 240_000),
    );
    let block = built(&pool, &exact(0));
    assert_eq!(
        (block.transactions(), verdict(&block, &pool)),
        (vec![maker, reader, spender, better], Ok(4))
    );
    assert_eq!(
        (
            block.upper_bound(),
            block.earnings().others_fees,
            block.profit()
        ),
        (1_150_000, 1_150_000, 0)
    );
    assert!(
        verdict(&block, &elsewhere)
            .unwrap_err()
            .contains("no such transaction")
    );
}

#[test]
fn an_address_without_its_key_gives_the_same_batch_unsigned() {
    let mut pool = pool(1);
    offer(&mut pool, 0, 900_000);
    ordinary(&mut pool, at("other"), &[], 200_000);
    let address = key_address(&operator().public(), 0);
    let valued = ValuedPool::of_pool(
        &pool,
        &market(None),
        &Scope {
            address: Some(&address),
            offers_only: true,
            ..Scope::default()
        },
    )
    .unwrap();
    let (unsigned, signed) = (
        build_from(
            &Arc::new(valued),
            &exact(RESERVE),
            None,
            SolveControl::default(),
        )
        .unwrap(),
        built(&pool, &exact(RESERVE)),
    );
    assert_eq!(
        (
            unsigned.validate(),
            unsigned.is_signed(),
            unsigned.transactions().len()
        ),
        (Ok(()), false, 1)
    );
    assert_eq!(
        (unsigned.fee_txs()[0].tx.id(), unsigned.size()),
        (
            signed.fee_txs()[0].tx.id(),
            signed.fee_txs()[0].tx.footprint
        )
    );
    assert!(
        verdict(&unsigned, &pool)
            .unwrap_err()
            .contains("inputs-validate")
    );
}

#[test]
fn a_batch_that_is_unbalanced_underpaid_or_late_fails_its_audit() {
    let mut pool = pool(1);
    let sub_tx = offer(&mut pool, 0, 900_000);
    let audit = |fee: u64, extra: i128, tick| {
        let outputs = vec![held(
            &operator(),
            99_900_000 - i128::from(fee) + extra,
            1_000_000,
        )];
        let draft = Draft {
            inputs: vec![at("funds 0")],
            outputs,
            fee: Some(fee),
            subs: vec![sub_tx.bytes()],
            ..Draft::default()
        };
        pool.chain()
            .audit(
                &pool
                    .chain()
                    .decode(&draft.signed_by(&[&operator()]))
                    .unwrap(),
                tick,
                true,
            )
            .err()
            .map(|violation| violation.rule)
    };
    let verdicts = [
        audit(200_000, 0, 99),
        audit(200_000, 1, 99),
        audit(160_000, 0, 99),
        audit(200_000, 0, 100),
    ];
    assert_eq!(
        verdicts,
        [
            None,
            Some(Rule::ValuePreserved),
            Some(Rule::MinimumFee),
            Some(Rule::ValidityInterval)
        ]
    );
}

#[test]
fn a_flood_of_worthless_offers_pushes_out_no_paying_one_and_keeps_none_out() {
    let mut pool = pool(1);
    let early = offer(&mut pool, 0, 900_000);
    (1..10_000).for_each(|name| drop(offer(&mut pool, name, -99_999)));
    assert!(!pool.is_over(u64::MAX));
    let (late, params) = (
        offer(&mut pool, 10_000, 900_000),
        pool.chain().params().clone(),
    );
    assert!(pool.is_over(u64::MAX));
    pool.trim_to(u64::MAX, |entry| {
        crate::builder::face_per_byte(entry, &market(None), &params)
    });
    assert!(
        pool.len() == 9_500
            && pool.contains(&early.id())
            && pool.contains(&late.id())
            && !pool.is_over(u64::MAX)
    );
}
