//! On Cardano, where each byte of a collected token locks ada: the bound, and how near to it real batches come.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::exact;
use crate::asset::{AssetId, Decimal, Hash, PolicyId};
use crate::builder::{BuiltBlock, Policy, build};
use crate::chain::cardano::tests::{PREVIEW, at, held};
use crate::chain::cardano::{CardanoLedger, Draft};
use crate::chain::{Chain, FeeTx, Offer, Output, Params, Validity};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::Mempool;
use crate::testing::{operator, user};

/// Tokens 0 and 1 share a policy. A unit of each is worth ten lovelace.
fn asset(number: u8) -> AssetId {
    AssetId::new(PolicyId::of(&[number.max(1)]), &[number]).unwrap()
}

/// Each offer is a token, its quantity, and the lovelace that it owes.
fn built(offers: &[(u8, i128, i128)], max_tx_size: u64, policy: &Policy) -> BuiltBlock {
    let ledger = CardanoLedger::new(Params {
        max_tx_size,
        ..Params::cardano(PREVIEW)
    });
    let (mut pool, mut market) = (
        Mempool::new(Chain::resume(Arc::new(ledger), 0, Hash::default()), 10),
        Market::default(),
    );
    (0..4).for_each(|number| {
        pool.seed(
            at(format_args!("funds {number}")),
            held(&operator(), 100_000_000, 0),
        )
        .unwrap()
    });
    for (name, &(token, quantity, owed)) in offers.iter().enumerate() {
        market.set(
            asset(token),
            TokenTerms::new(Rate::Price(Decimal::from(10)), 6),
        );
        let spent = held(&user(), 2_000_000 - owed, 0);
        pool.seed(
            at(name),
            Output::new(spent.address, spent.value.with(asset(token), quantity)),
        )
        .unwrap();
        let (outputs, validity) = (
            vec![held(&user(), 2_000_000, 0)],
            Validity {
                from: None,
                until: Some(100),
            },
        );
        let draft = Draft {
            inputs: vec![at(name)],
            outputs,
            validity,
            ..Draft::default()
        };
        pool.submit(vec![pool.chain().decode(&draft.signed_by(&[&user()]))]);
    }
    assert_eq!(pool.len(), offers.len());
    build(&pool, &market, Some(&operator()), policy).unwrap()
}

/// The profit of settling these offers, from the batches alone; `None` if they pass the reserve.
fn real_profit(offers: &[&Offer], block: &BuiltBlock) -> Option<i128> {
    let on = block.valued.ledger.as_ref().unwrap();
    let batches = on
        .chain
        .ledger()
        .settle(offers, &on.funding.wallet, Some(&operator()))
        .ok()?;
    let worth: i128 = batches
        .iter()
        .flat_map(|batch| batch.collected.tokens())
        .map(|(_, quantity)| 10 * quantity)
        .sum();
    let spent: u64 = batches
        .iter()
        .map(|batch| batch.liabilities + batch.tx.fee())
        .sum();
    (batches.iter().map(FeeTx::pays).sum::<u64>() <= block.reserve)
        .then(|| worth - i128::from(spent))
}

#[test]
fn no_real_batches_beat_the_bound() {
    let (mut optimal, rounds) = (0, 60);
    for seed in 0..rounds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut offer = || {
            (
                random.random_range(0..4),
                random.random_range(20_000..90_000),
                random.random_range(0..150_000),
            )
        };
        let offers: Vec<_> = (0..7).map(|_| offer()).collect();
        let block = built(
            &offers,
            random.random_range(900..2000),
            &exact(random.random_range(1_300_000..5_000_000)),
        );
        let offers: Vec<&Offer> = block
            .valued
            .bids
            .iter()
            .filter_map(|bid| bid.offer())
            .collect();
        let subset = |mask: usize| -> Vec<_> {
            (0..7)
                .filter(|at| mask >> at & 1 == 1)
                .map(|at| offers[at])
                .collect()
        };
        let best = (0..1 << 7)
            .filter_map(|mask| real_profit(&subset(mask), &block))
            .max()
            .unwrap();
        assert!(
            block.upper_bound() >= best,
            "seed {seed}: bound {} under {best}",
            block.upper_bound()
        );
        optimal += u64::from(block.utility() == best);
    }
    assert!(
        optimal * 10 >= rounds * 9,
        "only {optimal} of {rounds} blocks were the best"
    );
}

#[test]
fn no_token_is_collected_twice_where_whole_tokens_divide_among_the_batches() {
    let offers_of = |(token, count): (u8, usize)| std::iter::repeat_n((token, 70_000, 0), count);
    let offers: Vec<_> = (2..).zip([45, 40, 25, 20, 6]).flat_map(offers_of).collect();
    let block = built(&offers, 16_384, &Policy::default());
    let collections: usize = block
        .fee_txs()
        .iter()
        .map(|batch| batch.collected.tokens().len())
        .sum();
    assert_eq!(
        (block.selected().len(), block.fee_txs().len(), collections),
        (136, 2, 5)
    );
}

#[test]
fn a_reserve_for_one_batch_fills_it_and_is_certified() {
    let offers: Vec<_> = (0..150u8)
        .map(|name| (name % 8, 70_000 + 100 * i128::from(name), 0))
        .collect();
    let block = built(
        &offers,
        16_384,
        &Policy {
            reserve: 3_200_000,
            ..Policy::default()
        },
    );
    assert!(block.is_certified(), "gap {}", block.gap());
    assert!(matches!(block.fee_txs(), [batch] if batch.tx.size() > 16_000));
}
