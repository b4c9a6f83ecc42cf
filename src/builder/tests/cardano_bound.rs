//! On Cardano each byte of a collected token locks ada. These test the bound there, and how near to
//! it real batches come.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{exact, subsets, with_reserve};
use crate::asset::{AssetId, Decimal, Hash, PolicyId};
use crate::builder::{Bid, BuiltBlock, Policy, build};
use crate::chain::cardano::tests::{PREVIEW, at, held};
use crate::chain::cardano::{CardanoLedger, Draft};
use crate::chain::{Chain, Offer, Output, Params, Validity};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::Mempool;
use crate::testing::{operator, user};

const LOVELACE_PER_UNIT: u64 = 10;

#[derive(Clone, Copy)]
pub(super) struct OfferSpec {
    token: u8,
    quantity: i128,
    liability: i128,
}

/// Tokens 0 and 1 share a policy.
pub(super) fn asset(token: u8) -> AssetId {
    AssetId::new(PolicyId::of(&[token.max(1)]), &[token]).unwrap()
}

/// The operator has four outputs of 100 ada.
fn funded_pool(max_tx_size: u64) -> Mempool {
    let ledger = CardanoLedger::new(Params {
        max_tx_size,
        ..Params::cardano(PREVIEW)
    });
    let chain = Chain::resume(Arc::new(ledger), 0, Hash::default());
    let mut pool = Mempool::new(chain, 10);
    for number in 0..4 {
        let name = at(format_args!("funds {number}"));
        pool.seed(name, held(&operator(), 100_000_000, 0)).unwrap();
    }
    pool
}

fn submit_offer(pool: &mut Mempool, name: usize, offer: OfferSpec) {
    let ada_only = held(&user(), 2_000_000 - offer.liability, 0);
    let value = ada_only.value.with(asset(offer.token), offer.quantity);
    let spent = Output::new(ada_only.address, value);
    pool.seed(at(name), spent).unwrap();

    let draft = Draft {
        inputs: vec![at(name)],
        outputs: vec![held(&user(), 2_000_000, 0)],
        validity: Validity {
            from: None,
            until: Some(100),
        },
        ..Draft::default()
    };
    let decoded = pool.chain().decode(&draft.signed_by(&[&user()]));
    pool.submit(vec![decoded]);
}

pub(super) fn pool_of(offers: &[OfferSpec], max_tx_size: u64) -> (Mempool, Market) {
    let mut pool = funded_pool(max_tx_size);
    let mut market = Market::default();
    let price = Rate::Price(Decimal::from(LOVELACE_PER_UNIT));
    for (name, offer) in offers.iter().enumerate() {
        market.set(asset(offer.token), TokenTerms::new(price, 6));
        submit_offer(&mut pool, name, *offer);
    }
    assert_eq!(pool.len(), offers.len());
    (pool, market)
}

fn built(offers: &[OfferSpec], max_tx_size: u64, policy: &Policy) -> BuiltBlock {
    let (pool, market) = pool_of(offers, max_tx_size);
    build(&pool, &market, Some(&operator()), policy).unwrap()
}

/// The profit of settling these offers, from the batches alone; `None` if they pass the reserve.
pub(super) fn real_profit(offers: &[&Offer], block: &BuiltBlock) -> Option<i128> {
    let on_ledger = block.valued.ledger.as_ref().unwrap();
    let ledger = on_ledger.chain.ledger();
    let wallet = &on_ledger.funding.wallet;
    let batches = ledger.settle(offers, wallet, Some(&operator())).ok()?;

    let mut profit = 0;
    let mut reserve_used = 0;
    for batch in &batches {
        for (_, quantity) in batch.collected.tokens() {
            profit += quantity * i128::from(LOVELACE_PER_UNIT);
        }
        profit -= i128::from(batch.liabilities + batch.tx.fee());
        reserve_used += batch.pays();
    }
    (reserve_used <= block.reserve).then_some(profit)
}

pub(super) fn random_offers(random: &mut ChaCha8Rng) -> Vec<OfferSpec> {
    let mut offers = Vec::new();
    for _ in 0..7 {
        offers.push(OfferSpec {
            token: random.random_range(0..4),
            quantity: random.random_range(20_000..90_000),
            liability: random.random_range(0..150_000),
        });
    }
    offers
}

fn random_block(seed: u64) -> BuiltBlock {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let offers = random_offers(&mut random);
    let max_tx_size = random.random_range(900..2000);
    let reserve = random.random_range(1_300_000..5_000_000);
    built(&offers, max_tx_size, &exact(reserve))
}

#[test]
fn no_real_batches_beat_the_bound() {
    let rounds = 60;
    let mut optimal = 0;
    for seed in 0..rounds {
        let block = random_block(seed);
        let offers: Vec<&Offer> = block.valued.bids.iter().filter_map(Bid::offer).collect();
        assert_eq!(offers.len(), 7);
        let profits = subsets(&offers).filter_map(|subset| real_profit(&subset, &block));
        let best = profits.max().unwrap();

        let bound = block.upper_bound();
        assert!(bound >= best, "seed {seed}: bound {bound} under {best}");
        if block.utility() == best {
            optimal += 1;
        }
    }
    assert!(
        optimal * 10 >= rounds * 9,
        "only {optimal} of {rounds} blocks were the best"
    );
}

#[test]
fn no_token_is_collected_twice_where_whole_tokens_divide_among_the_batches() {
    let mut offers = Vec::new();
    for (token, count) in (2..).zip([45, 40, 25, 20, 6]) {
        let offer = OfferSpec {
            token,
            quantity: 70_000,
            liability: 0,
        };
        offers.extend(std::iter::repeat_n(offer, count));
    }
    let block = built(&offers, 16_384, &Policy::default());

    let batches = block.fee_txs();
    let collections = batches.iter().flat_map(|batch| batch.collected.tokens());
    assert_eq!(block.selected().len(), 136);
    assert_eq!(batches.len(), 2);
    assert_eq!(collections.count(), 5);
}

#[test]
fn a_reserve_for_one_batch_fills_it_and_is_certified() {
    let mut offers = Vec::new();
    for number in 0..150u8 {
        offers.push(OfferSpec {
            token: number % 8,
            quantity: 70_000 + 100 * i128::from(number),
            liability: 0,
        });
    }
    let block = built(&offers, 16_384, &with_reserve(3_200_000));

    assert!(block.is_certified(), "gap {}", block.gap());
    assert_eq!(block.fee_txs().len(), 1);
    assert!(block.fee_txs()[0].tx.size() > 16_000);
}
