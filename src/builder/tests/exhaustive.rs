//! Holds the bound against every real block of small random pools, fee transactions and all.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::exact;
use crate::builder::{BuiltBlock, Policy, build};
use crate::chain::{Offer, Params, Tx};
use crate::market::Market;
use crate::mempool::Entry;
use crate::select::diminished;
use crate::testing::{ADA, Bench, FEE, TOKENS, market, operator, output_of};

fn random_pool(random: &mut ChaCha8Rng) -> Bench {
    let fee_share = ["0", "0.5", "1"][random.random_range(0..3)]
        .parse()
        .unwrap();
    let params = Params {
        max_tx_size: [520, 16_384][random.random_range(0..2)],
        fee_share,
        ..Params::default()
    };
    let funds: &[i128] = if random.random() {
        &[100 * ADA]
    } else {
        &[500_000; 4]
    };
    let mut bench = Bench::new(params, 20, funds);
    let mut coins = vec![bench.coin()];
    while bench.pool.entries().len() < 7 {
        let coin = if random.random_bool(0.4) {
            coins[random.random_range(0..coins.len())].clone()
        } else {
            bench.coin()
        };
        coins.push(coin.clone());
        let offered = [(
            TOKENS[random.random_range(0..3)],
            random.random_range(1..900_000),
        )];
        let is_offer = random.random_bool(0.7);
        let tx = match is_offer {
            true => bench.offer(coin, random.random_range(FEE..2 * FEE), &offered),
            false => bench.plain(&[coin], random.random_range(FEE..3 * FEE)),
        };
        bench.admit(&[&tx]);
        coins.push(output_of(&tx, 0));
        if is_offer && random.random_bool(0.3) {
            let published = bench.settlement(&tx, FEE);
            bench.admit(&[&published]);
        }
    }
    bench
}

/// The profit of these entries as a real block, worked out from the transactions alone; `None` if they make none.
fn real_profit(entries: &[&Arc<Entry>], built: &BuiltBlock, market: &Market) -> Option<i128> {
    let on = built.valued.ledger.as_ref().unwrap();
    let mut txs: Vec<Arc<Tx>> = Vec::new();
    let mut waiting: Vec<Arc<Tx>> = entries.iter().flat_map(|entry| entry.txs.clone()).collect();
    while !waiting.is_empty() {
        let is_ready = |tx: &Arc<Tx>| {
            tx.inputs()
                .iter()
                .all(|input| waiting.iter().all(|other| other.id() != input.tx))
        };
        txs.push(waiting.remove(waiting.iter().position(is_ready).unwrap()));
    }
    let offers: Vec<&Offer> = entries.iter().filter_map(|entry| entry.offer()).collect();
    let mut inputs = std::collections::HashSet::new();
    txs.iter()
        .flat_map(|tx| tx.inputs())
        .all(|input| inputs.insert(*input))
        .then_some(())?;
    let fee_txs = on
        .chain
        .ledger()
        .settle(&offers, &on.funding.wallet, Some(&operator()))
        .ok()?;
    let paid: u64 = fee_txs
        .iter()
        .map(|fee_tx| fee_tx.liabilities + fee_tx.tx.fee())
        .sum();
    txs.extend(fee_txs.into_iter().map(|fee_tx| fee_tx.tx));
    on.chain
        .check_block(&txs, on.tick, built.block_size)
        .ok()
        .filter(|()| paid <= built.reserve)?;
    let fees: u64 = txs.iter().map(|tx| on.chain.params().kept(tx.fee())).sum();
    let collected = Offer::tokens_of(offers.into_iter()).unwrap();
    let worths = collected.tokens().filter_map(|(asset, quantity)| {
        Some(diminished(quantity as u128, market.terms(&asset)?.depth))
    });
    Some(i128::from(fees) + worths.sum::<u128>() as i128 - i128::from(paid))
}

#[test]
fn no_real_block_beats_the_bound_and_the_utility_is_the_real_profit() {
    let (mut optimal, rounds) = (0, 60);
    for seed in 0..rounds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (bench, market) = (random_pool(&mut random), market(Some(2_000_000)));
        let policy = Policy {
            block_size: Some(random.random_range(600..3500)),
            ..exact(random.random_range(0..2_500_000))
        };
        let block = build(&bench.pool, &market, Some(&operator()), &policy).unwrap();

        let entries: Vec<&Arc<Entry>> = bench.pool.entries().collect();
        let subset = |mask: usize| -> Vec<_> {
            (0..entries.len())
                .filter(|at| mask >> at & 1 == 1)
                .map(|at| entries[at])
                .collect()
        };
        let best = (0..1 << entries.len())
            .filter_map(|mask| real_profit(&subset(mask), &block, &market))
            .max()
            .unwrap();
        let chosen: Vec<_> = block
            .selected()
            .map(|bid| bid.entry.as_ref().unwrap())
            .collect();
        assert_eq!(
            real_profit(&chosen, &block, &market),
            Some(block.utility()),
            "seed {seed}"
        );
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
