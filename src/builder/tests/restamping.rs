//! When two valued pools pose the same problem, and carrying a block from one to the other.

use std::sync::Arc;

use serde_json::Value;

use super::{AMPLE_RESERVE, exact, json_of};
use crate::asset::{Bundle, SecretKey};
use crate::builder::{Scope, SolveControl, ValuedPool, build_from, verify_export};
use crate::chain::paper::{Body, address_of};
use crate::chain::{Output, OutputRef, Params, Validity, ledger_named};
use crate::market::{Market, Rate, TokenTerms, Valuation};
use crate::mempool::Mempool;
use crate::testing::{ADA, Bench, FEE, market, operator, token, user};

/// A plain transaction, an offer that is worth taking, and one that is not.
fn busy_bench() -> Bench {
    let mut bench = Bench::usual();
    let plain = bench.fresh_plain(FEE);
    let paying = bench.fresh_offer(FEE, &[("A", 500_000)]);
    let unrated = bench.fresh_offer(FEE, &[("C", 5)]);
    bench.admit(&[&plain, &paying, &unrated]);
    bench
}

fn scope_of(key: &SecretKey) -> Scope<'static> {
    Scope {
        key: Some(key.public()),
        ..Scope::default()
    }
}

fn valued_with(pool: &Mempool, market: &Market, scope: &Scope) -> Arc<ValuedPool> {
    Arc::new(ValuedPool::of_pool(pool, market, scope).unwrap())
}

fn valued(pool: &Mempool) -> Arc<ValuedPool> {
    valued_with(pool, &market(None), &scope_of(&operator()))
}

fn changes_the_problem(change: impl FnOnce(&mut Bench)) -> bool {
    let mut bench = busy_bench();
    let before = valued(&bench.pool);
    change(&mut bench);
    let after = valued(&bench.pool);

    let is_same = before.poses_same_problem(&after);
    assert_eq!(after.poses_same_problem(&before), is_same);
    !is_same
}

#[test]
fn time_alone_does_not_change_the_problem() {
    assert!(!changes_the_problem(|bench| bench.pool.advance_to(50)));
}

#[test]
fn the_same_transactions_in_another_pool_pose_the_same_problem() {
    assert!(!changes_the_problem(|bench| {
        let chain = bench.pool.chain().clone();
        let mut again = Mempool::new(chain.clone(), 7);
        for entry in bench.pool.entries() {
            again.submit(vec![chain.decode(entry.txs[0].bytes())]);
        }
        bench.pool = again;
    }));
}

#[test]
fn an_arrival_a_block_new_funds_and_new_parameters_each_change_the_problem() {
    assert!(changes_the_problem(|bench| {
        let arrival = bench.fresh_plain(FEE);
        bench.admit(&[&arrival]);
    }));
    assert!(changes_the_problem(|bench| bench.confirm(&[])));
    assert!(changes_the_problem(|bench| {
        let funds = Output::new(address_of(&operator().public()), Bundle::of_primary(ADA));
        bench.pool.seed(OutputRef::default(), funds).unwrap();
    }));
    assert!(changes_the_problem(|bench| {
        let params = Params {
            max_tx_size: 9_000,
            ..Params::default()
        };
        bench
            .pool
            .set_ledger(ledger_named("paper", params).unwrap());
    }));
}

#[test]
fn a_rate_a_depth_the_valuation_and_the_key_each_change_the_problem() {
    let pool = busy_bench().pool;
    let usual = valued(&pool);
    let scope = scope_of(&operator());

    let mut dearer = market(None);
    dearer.set(token("A"), TokenTerms::new(Rate::Price(2.into()), 6));
    let by_paper = Scope {
        valuation: Valuation::Paper,
        ..scope
    };
    let others = [
        valued_with(&pool, &dearer, &scope),
        valued_with(&pool, &market(Some(9_000_000)), &scope),
        valued_with(&pool, &market(None), &by_paper),
        valued_with(&pool, &market(None), &scope_of(&user())),
    ];
    for (index, other) in others.iter().enumerate() {
        assert!(!usual.poses_same_problem(other), "change {index}");
    }
}

#[test]
fn the_rate_of_a_token_that_nobody_offers_does_not_change_the_problem() {
    let pool = busy_bench().pool;
    let mut dearer = market(None);
    dearer.set(token("B"), TokenTerms::new(Rate::Price(2.into()), 6));
    let after = valued_with(&pool, &dearer, &scope_of(&operator()));
    assert!(valued(&pool).poses_same_problem(&after));
}

#[test]
fn time_changes_the_problem_when_a_transaction_becomes_valid_or_expires() {
    let mut bench = busy_bench();
    let body = Body {
        validity: Validity {
            from: Some(10),
            until: Some(20),
        },
        ..Bench::body(&[bench.coin()], FEE, Vec::new())
    };
    let passing = bench.signed(body);
    bench.admit(&[&passing]);

    let mut last = valued(&bench.pool);
    let mut changed_at = Vec::new();
    for tick in 1..30 {
        bench.pool.advance_to(tick);
        let next = valued(&bench.pool);
        if !last.poses_same_problem(&next) {
            changed_at.push(tick);
        }
        last = next;
    }
    assert_eq!(changed_at, [10, 20]);
}

#[test]
fn a_restamped_block_differs_only_in_its_tick_and_is_valid_there() {
    let mut bench = busy_bench();
    let block = build_from(
        &valued(&bench.pool),
        &exact(AMPLE_RESERVE),
        Some(&operator()),
        SolveControl::default(),
    )
    .unwrap();
    assert_eq!(block.fee_txs().len(), 1);

    bench.pool.advance_to(50);
    let restamped = block.restamped(&valued(&bench.pool));
    assert_eq!(restamped.validate(), Ok(()));

    let json = json_of(&restamped);
    let verified = verify_export(&json, bench.pool.chain()).unwrap();
    assert_eq!(verified.tick, 50);
    assert_eq!(verified.transactions, block.transactions());

    let mut expected: Value = serde_json::from_str(&json_of(&block)).unwrap();
    expected["tick"] = 50.into();
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap(), expected);
}
