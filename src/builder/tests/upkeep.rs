//! The wallet's shape over many blocks.

use std::sync::Arc;

use super::{exact, json_of, verdict, with_reserve};
use crate::asset::{AssetId, Bundle, Decimal};
use crate::builder::{
    Allowance, BuiltBlock, Policy, Quarantine, Room, Scope, SolveControl, SpendingLimit,
    ValuedPool, build, build_from,
};
use crate::chain::cardano::tests::{at, chain, held};
use crate::chain::cardano::{CardanoParams, Draft, key_address, minimum_ada};
use crate::chain::paper::address_of;
use crate::chain::{Block, Output, Params, Validity};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::Mempool;
use crate::testing::{ADA, Bench, FEE, market, operator, token, user};

const RESERVE: u64 = 25_000_000;
const LIABILITY: i128 = 100_000;

/// An operator on Cardano who buys the tokens `listed(0)` to `listed(99)` at a lovelace a unit.
struct Shop {
    pool: Mempool,
    market: Market,
    seeded: usize,
}

fn listed(number: usize) -> AssetId {
    token(&format!("listed {number}"))
}

fn junk(number: usize) -> AssetId {
    token(&format!("junk {number}"))
}

fn one(asset: AssetId, quantity: i128) -> Bundle {
    Bundle::default().with(asset, quantity)
}

impl Shop {
    fn with_ada(outputs: &[i128]) -> Self {
        let mut market = Market::default();
        for number in 0..100 {
            market.set(
                listed(number),
                TokenTerms::new(Rate::Price(Decimal::ONE), 6),
            );
        }
        let mut shop = Self {
            pool: Mempool::new(chain(), 10),
            market,
            seeded: 0,
        };
        for ada in outputs {
            shop.receive(Bundle::of_primary(ada * ADA));
        }
        shop
    }

    fn receive(&mut self, value: Bundle) {
        self.seeded += 1;
        let output = Output::new(key_address(&operator().public(), 0), value);
        self.pool.seed(at(self.seeded), output).unwrap();
    }

    fn receive_piles(&mut self, count: usize) {
        for _ in 0..count {
            self.receive(one(listed(0), 500).with_primary(1_200_000));
        }
    }

    fn offer(&mut self, tokens: Bundle) {
        self.seeded += 1;
        let kept = held(&user(), 2 * ADA, 0);
        let spent = tokens.with_primary(2 * ADA - LIABILITY);
        let spent = Output::new(kept.address.clone(), spent);
        self.pool.seed(at(self.seeded), spent).unwrap();

        let draft = Draft {
            inputs: vec![at(self.seeded)],
            outputs: vec![kept],
            validity: Validity {
                from: None,
                until: Some(100),
            },
            ..Draft::default()
        };
        let decoded = self.pool.chain().decode(&draft.signed_by(&[&user()]));
        self.pool.submit(vec![decoded]);
    }

    /// A block that is valid, within its limits and true to its export.
    fn build(&self, policy: &Policy) -> BuiltBlock {
        let block = build(&self.pool, &self.market, Some(&operator()), policy).unwrap();
        let batches = block.fee_txs();
        let txs = block.transactions().len();
        assert_eq!(verdict(&json_of(&block), &self.pool), Ok(txs));
        assert!(block.reserve_used() <= policy.reserve);
        assert!(batches.iter().all(|batch| block.margin_of(batch) > 0));
        let beside_profit = block.earnings().others_fees + block.earnings().upkeep;
        assert_eq!(block.utility(), block.profit() + beside_profit);
        block
    }

    fn build_in(&self, scope: Scope) -> BuiltBlock {
        let scope = Scope {
            key: Some(operator().public()),
            ..scope
        };
        let valued = Arc::new(ValuedPool::of_pool(&self.pool, &self.market, &scope).unwrap());
        let control = SolveControl::default();
        build_from(&valued, &exact(RESERVE), Some(&operator()), control).unwrap()
    }

    /// Lands a batch of one offer of these tokens.
    fn buy(&mut self, tokens: Bundle) -> BuiltBlock {
        self.offer(tokens);
        let block = self.build(&with_reserve(RESERVE));
        let batch = &block.fee_txs()[0].tx;
        self.pool.follow_node(&[], &[], batch.inputs());
        for (name, output) in batch.outputs().filter(|(name, _)| name.tx == batch.id()) {
            self.pool.seed(name, output.clone()).unwrap();
        }
        block
    }

    fn wallet(&self) -> Vec<Bundle> {
        let address = key_address(&operator().public(), 0);
        let outputs = self.pool.chain().outputs_at(&address);
        outputs.iter().map(|(_, each)| each.value.clone()).collect()
    }

    fn piles(&self) -> Vec<Bundle> {
        let mut piles = self.wallet();
        piles.retain(|value| value.tokens().len() > 0);
        piles
    }

    fn locked(&self) -> i128 {
        self.piles().iter().map(Bundle::primary).sum()
    }
}

#[test]
fn eighty_batches_of_one_token_lock_a_few_ada_and_are_all_certified() {
    let mut shop = Shop::with_ada(&[100]);
    let mut upkeep = 0;
    for _ in 0..80 {
        let block = shop.buy(one(listed(0), ADA));
        assert!(block.is_certified(), "gap {}", block.gap());
        assert!(shop.piles().len() <= 4);
        upkeep += block.earnings().upkeep;
    }

    assert!(shop.locked() < 5 * ADA, "{}", shop.locked());
    assert!(upkeep < 80 * 2000, "{upkeep}");
    assert_eq!(shop.wallet().len() - shop.piles().len(), 4);
    let held = Bundle::sum(&shop.wallet()).unwrap();
    assert_eq!(held.quantity(&listed(0)), 80 * ADA);
}

#[test]
fn many_different_tokens_lock_little_more_than_their_names_need() {
    let mut shop = Shop::with_ada(&[100; 4]);
    let mut upkeep = 0;
    for round in 0..80 {
        let mut tokens = Bundle::default();
        for step in 0..5 {
            tokens = tokens.with(listed((round * 7 + step * 13) % 100), ADA / 2);
        }
        upkeep += shop.buy(tokens).earnings().upkeep;
        assert!(shop.piles().len() <= 12, "{}", shop.piles().len());
    }

    let held = Bundle::sum(&shop.wallet()).unwrap();
    let needed = minimum_ada(
        &key_address(&operator().public(), 0),
        &held,
        &CardanoParams::default(),
    );
    assert!(shop.locked() < 3 * i128::from(needed), "{}", shop.locked());
    assert!(upkeep < 80 * 30_000, "{upkeep}");
}

#[test]
fn one_output_is_split_so_that_batches_need_not_wait_for_each_other() {
    let mut shop = Shop::with_ada(&[100]);
    shop.buy(one(listed(0), ADA));
    for _ in 0..4 {
        shop.offer(one(listed(0), ADA));
        let block = shop.build(&with_reserve(RESERVE));
        let batch = Arc::clone(&block.real_fee_txs()[0].tx);
        assert_eq!(batch.outputs.len(), 2);
        shop.pool.submit(vec![Ok(batch)]);
    }
}

#[test]
fn a_small_wallet_is_not_split_into_crumbs() {
    let mut shop = Shop::with_ada(&[9]);
    let block = shop.buy(one(listed(0), ADA));
    assert_eq!(block.earnings().upkeep, 0);
    assert_eq!(shop.wallet().len(), 2);
}

#[test]
fn a_strangers_dust_and_junk_cost_nothing() {
    let mut shop = Shop::with_ada(&[100; 4]);
    for number in 0..100 {
        shop.receive(Bundle::of_primary(ADA));
        shop.receive(
            one(junk(number), 1)
                .with(listed(0), 1)
                .with_primary(2 * ADA),
        );
    }
    assert_eq!(shop.buy(one(listed(0), ADA)).earnings().upkeep, 0);

    // Nor do they keep the operator's own from being merged.
    for _ in 0..10 {
        assert!(shop.buy(one(listed(0), ADA)).earnings().upkeep < 7000);
    }
    assert!(shop.piles().len() <= 104);
}

#[test]
fn junk_that_comes_with_offers_is_merged_apart_from_the_clean_tokens() {
    let mut shop = Shop::with_ada(&[100; 4]);
    shop.receive(one(listed(1), 7).with_primary(1_200_000));
    for number in 0..24 {
        shop.buy(one(listed(0), 2 * ADA).with(junk(number), 1));
    }
    let piles = shop.piles();
    assert!(piles.len() <= 8, "{}", piles.len());
    assert!(piles.contains(&one(listed(1), 7).with_primary(1_200_000)));
}

#[test]
fn upkeep_takes_at_most_a_quarter_of_a_thin_margin() {
    let mut shop = Shop::with_ada(&[100; 4]);
    shop.receive_piles(10);
    let block = shop.buy(one(listed(0), 295_000));
    let upkeep = block.earnings().upkeep;
    assert!(upkeep > 0);
    assert!(upkeep <= block.utility() / 4);
    assert!(shop.piles().len() > 1);
}

#[test]
fn a_merge_fits_a_reserve_that_the_bare_batch_uses_up() {
    let mut shop = Shop::with_ada(&[100; 4]);
    shop.offer(one(listed(0), ADA));
    let bare = shop.build(&exact(RESERVE));
    shop.receive_piles(10);

    let block = shop.build(&exact(bare.reserve_used()));
    assert_eq!(block.fee_txs()[0].tx.funding_inputs().count(), 11);
    assert_eq!(block.fee_txs()[0].locked, 0);
    assert_eq!(block.utility(), bare.utility());
    assert_eq!(block.upper_bound(), bare.upper_bound());
}

#[test]
fn upkeep_stays_within_the_limits_on_spending() {
    let mut shop = Shop::with_ada(&[100; 4]);
    shop.offer(one(listed(0), ADA));
    let bare = shop.build(&exact(RESERVE));
    shop.receive_piles(10);

    // An input costs 1,584 lovelace, so this is enough for three.
    let room = Room {
        limit: SpendingLimit::PerHour,
        lovelace: bare.reserve_used() - bare.fee_txs()[0].locked + 5000,
    };
    let allowance = Allowance {
        rooms: vec![room],
        sellers: None,
    };
    let block = shop.build_in(Scope {
        allowance: Some(&allowance),
        ..Scope::default()
    });
    assert_eq!(block.earnings().upkeep, 3 * 1584);
}

#[test]
fn an_output_that_the_node_calls_spent_rests_until_the_chain_moves() {
    let mut shop = Shop::with_ada(&[200, 100, 100, 100]);
    shop.receive_piles(5);
    shop.offer(one(listed(0), ADA));
    let largest = at(1);
    let pile = at(5);
    let mut quarantine = Quarantine::default();
    quarantine.doubt(&[largest, pile], 10);

    let spent_of_the_two = |shop: &Shop| {
        let block = shop.build_in(Scope {
            quarantine: Some(&quarantine),
            ..Scope::default()
        });
        let inputs = block.fee_txs()[0].tx.inputs();
        [largest, pile].map(|output| inputs.contains(&output))
    };
    assert_eq!(spent_of_the_two(&shop), [false, false]);
    shop.pool.advance_to(30);
    assert_eq!(spent_of_the_two(&shop), [true, true]);
}

#[test]
fn a_full_block_makes_room_only_once_merging_is_overdue() {
    let mut shop = Shop::with_ada(&[100; 4]);
    for _ in 0..60 {
        shop.offer(one(listed(0), ADA));
    }
    let policy = Policy {
        block_size: Some(9000),
        ..with_reserve(RESERVE)
    };
    let bare = shop.build(&policy);

    shop.receive_piles(15);
    assert_eq!(shop.build(&policy).utility(), bare.utility());

    shop.receive_piles(15);
    let block = shop.build(&policy);
    assert!(block.fee_txs()[0].tx.funding_inputs().count() > 20);
    assert!(block.size() <= 9000);
    assert!(block.upper_bound() >= bare.utility());
}

#[test]
fn an_export_may_not_claim_more_freed_ada_than_its_batch_spends() {
    let mut shop = Shop::with_ada(&[100; 4]);
    shop.offer(one(listed(0), ADA));
    let block = shop.build(&exact(RESERVE));
    let batch = &block.fee_txs()[0];

    let mut json: serde_json::Value = serde_json::from_str(&json_of(&block)).unwrap();
    let pays = (batch.pays() - batch.locked).to_string();
    json["batches"][0]["locked"] = "0".into();
    json["batches"][0]["pays"] = pays.as_str().into();
    json["reserve_used"] = pays.into();
    assert!(verdict(&json.to_string(), &shop.pool).is_err());
}

#[test]
fn rewards_and_tokens_do_not_pile_up_on_the_papers_ledger() {
    let rounds = 110;
    let mut bench = Bench::new(Params::default(), rounds, &[100 * ADA]);
    let address = address_of(&operator().public());
    for _ in 0..rounds {
        let offer = bench.fresh_offer(FEE, &[("A", 900_000)]);
        bench.admit(&[&offer]);
        let policy = exact(RESERVE);
        let block = build(&bench.pool, &market(None), Some(&operator()), &policy).unwrap();
        assert_eq!(verdict(&json_of(&block), &bench.pool), Ok(2));
        assert_eq!(block.profit(), 900_000);
        assert!(block.is_certified());

        let made = Block::new(bench.pool.tick(), address.clone(), block.transactions());
        bench.pool.confirm(&made).unwrap();
        assert!(bench.pool.chain().outputs_at(&address).len() < 100);
    }
}
