//! The operator's limits, against every real block of small random pools.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::{AMPLE_RESERVE, cardano_bound, exact, exhaustive, json_of, subsets};
use crate::asset::{Address, AssetId, Decimal};
use crate::builder::{
    Allowance, BuildError, BuiltBlock, Finding, Policy, Room, Scope, SellerRooms, SolveControl,
    SpendingLimit, Study, ValuedPool, build_from,
};
use crate::chain::Offer;
use crate::chain::paper::address_of;
use crate::market::Market;
use crate::mempool::{Entry, Mempool};
use crate::select::Algorithm;
use crate::testing::{Bench, FEE, market, operator, token, user};

const ROUNDS: u64 = 60;

struct Limited {
    pool: Mempool,
    market: Market,
    allowance: Allowance,
}

impl Limited {
    fn build(&self, policy: &Policy) -> Result<BuiltBlock, BuildError> {
        let scope = Scope {
            key: Some(operator().public()),
            allowance: Some(&self.allowance),
            ..Scope::default()
        };
        let valued = Arc::new(ValuedPool::of_pool(&self.pool, &self.market, &scope)?);
        let block = build_from(&valued, policy, Some(&operator()), SolveControl::default())?;
        block.validate()?;
        Ok(block)
    }

    /// Worked out from the real fee transactions of these entries, from the wallet of `block`.
    fn allows(&self, entries: &[&Arc<Entry>], block: &BuiltBlock) -> bool {
        let on_ledger = block.valued.ledger.as_ref().unwrap();
        let ledger = on_ledger.chain.ledger();
        let settled = ledger.settle(
            &offers_of(entries),
            &on_ledger.funding.wallet,
            Some(&operator()),
        );
        let Ok(fee_txs) = settled else { return false };

        let mut outlay: u64 = fee_txs.iter().map(|fee_tx| fee_tx.tx.fee()).sum();
        let mut sellers: BTreeMap<Address, u64> = BTreeMap::new();
        let mut bought: BTreeMap<AssetId, u64> = BTreeMap::new();
        for entry in entries {
            let Some(offer) = entry.offer() else { continue };
            outlay += offer.liability;
            *sellers
                .entry(self.pool.seller_of(entry).unwrap())
                .or_default() += offer.liability;
            for (asset, quantity) in &offer.tokens {
                *bought.entry(*asset).or_default() += quantity;
            }
        }

        let is_too_much = |(asset, quantity): (&AssetId, &u64)| {
            let room = self
                .market
                .terms(asset)
                .and_then(|terms| terms.room_to_hold());
            room.is_some_and(|room| *quantity > room)
        };
        let passed = self.allowance.passed_by(outlay, &Vec::from_iter(sellers));
        passed.is_none() && !bought.iter().any(is_too_much)
    }

    /// Says whether the certified block is the very best.
    fn check(
        &self,
        policy: &Policy,
        profit_of: impl Fn(&[&Arc<Entry>], &BuiltBlock) -> Option<i128>,
    ) -> bool {
        let block = self.build(policy).unwrap();
        let entries: Vec<&Arc<Entry>> = self.pool.entries().collect();
        let profits = subsets(&entries).filter_map(|subset| {
            profit_of(&subset, &block).filter(|_| self.allows(&subset, &block))
        });
        let best = profits.max().unwrap();
        assert!(block.upper_bound() >= best, "the bound is under {best}");

        for &algorithm in Algorithm::ALL {
            for pinned in [None, Some(entries[0].id.to_string().into())] {
                let policy = Policy {
                    algorithm,
                    pinned: pinned.into_iter().collect(),
                    ..policy.clone()
                };
                match self.build(&policy) {
                    Ok(block) => assert!(self.allows(&chosen_in(&block), &block), "{algorithm}"),
                    Err(error) => assert!(matches!(error, BuildError::Pin { .. }), "{error}"),
                }
            }
        }
        block.utility() == best
    }
}

fn offers_of<'a>(entries: &[&'a Arc<Entry>]) -> Vec<&'a Offer> {
    entries.iter().filter_map(|entry| entry.offer()).collect()
}

fn chosen_in(block: &BuiltBlock) -> Vec<&Arc<Entry>> {
    block
        .selected()
        .filter_map(|bid| bid.entry.as_ref())
        .collect()
}

fn per_day(lovelace: u64) -> Allowance {
    let limit = SpendingLimit::PerDay;
    Allowance {
        rooms: vec![Room { limit, lovelace }],
        sellers: None,
    }
}

fn per_seller(most: u64, paid: u64) -> Option<SellerRooms> {
    let paid = BTreeMap::from([(address_of(&user().public()), paid)]);
    Some(SellerRooms { most, paid })
}

/// `units` is in the token's smallest unit.
fn with_max_held(mut market: Market, asset: AssetId, units: u64) -> Market {
    if let Some(mut terms) = market.terms(&asset).cloned() {
        terms.holding.max_held = Decimal::new(units, terms.decimals.into());
        market.set(asset, terms);
    }
    market
}

/// Three offers that each owe `FEE` and give half a token of A.
fn three_offers(market: Market, allowance: Allowance) -> Limited {
    let mut bench = Bench::usual();
    for _ in 0..3 {
        let offer = bench.fresh_offer(FEE, &[("A", 500_000)]);
        bench.admit(&[&offer]);
    }
    Limited {
        pool: bench.pool,
        market,
        allowance,
    }
}

#[test]
fn an_own_block_is_the_best_within_the_limits_and_no_algorithm_or_pin_passes_one() {
    let mut optimal = 0;
    for seed in 0..ROUNDS {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let pool = exhaustive::random_pool(&mut random).pool;
        let most_held = random.random_range(0..2_000_000);
        let limited = Limited {
            pool,
            market: with_max_held(market(Some(2_000_000)), token("A"), most_held),
            allowance: Allowance {
                sellers: per_seller(2_000_000, random.random_range(0..2_100_000)),
                ..per_day(random.random_range(0..2_000_000))
            },
        };
        let is_best = limited.check(&exact(2_500_000), |entries, block| {
            exhaustive::real_profit(entries, block, &limited.market)
        });
        optimal += u64::from(is_best);
    }
    assert!(optimal * 10 >= ROUNDS * 9, "only {optimal} were the best");
}

#[test]
fn batches_are_the_best_within_the_limits_and_locked_ada_does_not_count() {
    let mut optimal = 0;
    let mut with_offers = 0;
    for seed in 0..ROUNDS {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let offers = cardano_bound::random_offers(&mut random);
        let (pool, market) = cardano_bound::pool_of(&offers, random.random_range(900..2000));
        let most_held = random.random_range(0..200_000);
        // Each room is less than the ada that must stay with a batch's tokens.
        let limited = Limited {
            pool,
            market: with_max_held(market, cardano_bound::asset(0), most_held),
            allowance: per_day(random.random_range(150_000..900_000)),
        };
        let policy = exact(AMPLE_RESERVE);
        let is_best = limited.check(&policy, |entries, block| {
            cardano_bound::real_profit(&offers_of(entries), block)
        });
        optimal += u64::from(is_best);
        with_offers += u64::from(limited.build(&policy).unwrap().selected().len() > 0);
    }
    assert!(optimal * 10 >= ROUNDS * 9, "only {optimal} were the best");
    assert!(
        with_offers * 10 >= ROUNDS * 7,
        "only {with_offers} had offers"
    );
}

#[test]
fn a_limit_can_be_spent_to_the_lovelace_and_no_further() {
    let policy = exact(AMPLE_RESERVE);
    let chosen_within = |allowance| {
        let block = three_offers(market(None), allowance)
            .build(&policy)
            .unwrap();
        (block.selected().len(), block.reserve_used())
    };
    let (_, outlay) = chosen_within(Allowance::default());
    assert_eq!(chosen_within(per_day(outlay)), (3, outlay));
    assert_eq!(chosen_within(per_day(outlay - 1)).0, 2);
}

#[test]
fn a_left_out_offer_names_its_limit() {
    let by_seller = |paid| Allowance {
        sellers: per_seller(3 * FEE, paid),
        ..Allowance::default()
    };
    let holding = |units| with_max_held(market(None), token("A"), units);
    let cases = [
        (market(None), per_day(0), "per_day", 3),
        (market(None), per_day(3 * FEE), "per_day", 1),
        (market(None), by_seller(1), "per_seller_per_day", 1),
        (market(None), by_seller(3 * FEE), "per_seller_per_day", 3),
        (holding(1_499_999), Allowance::default(), "max_held", 1),
        (holding(499_999), Allowance::default(), "max_held", 3),
    ];
    for (market, allowance, limit, count) in cases {
        let block = three_offers(market, allowance).build(&exact(AMPLE_RESERVE));
        let export: Value = serde_json::from_str(&json_of(&block.unwrap())).unwrap();
        let left_out = export["left_out"].as_array().unwrap();
        assert_eq!(left_out.len(), count, "{limit}");
        for offer in left_out {
            assert_eq!(offer["reason"], "limit", "{limit}");
            assert_eq!(offer["limit"], limit);
        }
    }
}

#[test]
fn a_seller_whose_offers_cannot_pass_the_limit_has_no_budget() {
    let budgets_with = |paid| {
        let allowance = Allowance {
            sellers: per_seller(3 * FEE, paid),
            ..Allowance::default()
        };
        let block = three_offers(market(None), allowance).build(&exact(AMPLE_RESERVE));
        block.unwrap().valued.limits.iter().count()
    };
    assert_eq!(budgets_with(0), 0);
    assert_eq!(budgets_with(1), 1);
}

#[test]
fn projected_blocks_go_on_along_the_curve_and_end_at_the_limit() {
    let projected_profits = |allowance| {
        let limited = three_offers(market(Some(2_000_000)), allowance);
        let block = limited.build(&exact(2 * FEE)).unwrap();
        let study = Study {
            block: &block,
            cancel: Arc::default(),
        };
        let Finding::NextBlocks(trials) = study.next_blocks() else {
            panic!("another finding");
        };
        Vec::from_iter(trials.iter().map(|trial| trial.profit))
    };
    // The offer's fee comes back, and pays its liability.
    assert_eq!(projected_profits(Allowance::default()), [266_666, 190_476]);
    assert_eq!(projected_profits(per_day(4 * FEE)), [266_666]);
}
