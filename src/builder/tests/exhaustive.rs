//! Holds the bound against every real block of small random pools, fee transactions and all.

use std::collections::HashSet;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{exact, subsets};
use crate::builder::{BuiltBlock, Policy, build};
use crate::chain::{Offer, Params, Tx};
use crate::market::Market;
use crate::mempool::Entry;
use crate::select::diminished;
use crate::testing::{ADA, Bench, FEE, TOKENS, market, operator, output_of};

pub(super) fn random_pool(random: &mut ChaCha8Rng) -> Bench {
    let fee_shares = ["0", "0.5", "1"];
    let fee_share = fee_shares[random.random_range(0..3)].parse().unwrap();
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
        // A coin that was seen before makes a rival or a child.
        let coin = if random.random_bool(0.4) {
            coins[random.random_range(0..coins.len())].clone()
        } else {
            bench.coin()
        };
        coins.push(coin.clone());

        let token = TOKENS[random.random_range(0..3)];
        let quantity = random.random_range(1..900_000);
        let is_offer = random.random_bool(0.7);
        let tx = if is_offer {
            let liability = random.random_range(FEE..2 * FEE);
            bench.offer(coin, liability, &[(token, quantity)])
        } else {
            let fee = random.random_range(FEE..3 * FEE);
            bench.plain(&[coin], fee)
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

fn parents_first(entries: &[&Arc<Entry>]) -> Vec<Arc<Tx>> {
    let mut ordered = Vec::new();
    let mut waiting: Vec<Arc<Tx>> = entries.iter().flat_map(|entry| entry.txs.clone()).collect();
    while !waiting.is_empty() {
        let is_waiting = |id| waiting.iter().any(|tx| tx.id() == id);
        let is_ready = |tx: &Arc<Tx>| !tx.inputs().iter().any(|input| is_waiting(input.tx));
        let next = waiting.iter().position(is_ready).unwrap();
        ordered.push(waiting.remove(next));
    }
    ordered
}

fn has_double_spend(txs: &[Arc<Tx>]) -> bool {
    let inputs: Vec<_> = txs.iter().flat_map(|tx| tx.inputs()).collect();
    let distinct: HashSet<_> = inputs.iter().collect();
    distinct.len() < inputs.len()
}

/// Every token that has a rate is worth a lovelace a unit, before it diminishes.
fn worth_of_tokens(offers: Vec<&Offer>, market: &Market) -> i128 {
    let collected = Offer::tokens_of(offers.into_iter()).unwrap();
    let mut worth = 0;
    for (asset, quantity) in collected.tokens() {
        if let Some(terms) = market.terms(&asset) {
            worth += diminished(quantity as u128, terms.depth) as i128;
        }
    }
    worth
}

/// The profit of these entries as a real block, worked out from the transactions alone; `None` if
/// they make none.
pub(super) fn real_profit(
    entries: &[&Arc<Entry>],
    built: &BuiltBlock,
    market: &Market,
) -> Option<i128> {
    let mut txs = parents_first(entries);
    if has_double_spend(&txs) {
        return None;
    }

    let on_ledger = built.valued.ledger.as_ref().unwrap();
    let chain = &on_ledger.chain;
    let wallet = &on_ledger.funding.wallet;
    let offers: Vec<&Offer> = entries.iter().filter_map(|entry| entry.offer()).collect();
    let settled = chain.ledger().settle(&offers, wallet, Some(&operator()));
    let mut paid = 0;
    for fee_tx in settled.ok()? {
        paid += fee_tx.liabilities + fee_tx.tx.fee();
        txs.push(fee_tx.tx);
    }

    let verdict = chain.check_block(&txs, on_ledger.tick, built.block_size);
    if verdict.is_err() || paid > built.reserve {
        return None;
    }
    let fees: u64 = txs.iter().map(|tx| chain.params().kept(tx.fee())).sum();
    Some(i128::from(fees) + worth_of_tokens(offers, market) - i128::from(paid))
}

#[test]
fn no_real_block_beats_the_bound_and_the_utility_is_the_real_profit() {
    let mut optimal = 0;
    let rounds = 60;
    for seed in 0..rounds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let bench = random_pool(&mut random);
        let market = market(Some(2_000_000));
        let policy = Policy {
            block_size: Some(random.random_range(600..3500)),
            ..exact(random.random_range(0..2_500_000))
        };
        let block = build(&bench.pool, &market, Some(&operator()), &policy).unwrap();

        let entries: Vec<&Arc<Entry>> = bench.pool.entries().collect();
        let profits = subsets(&entries).filter_map(|subset| real_profit(&subset, &block, &market));
        let best = profits.max().unwrap();
        let bound = block.upper_bound();
        assert!(bound >= best, "seed {seed}: bound {bound} under {best}");

        let bids = block.selected();
        let chosen: Vec<_> = bids.map(|bid| bid.entry.as_ref().unwrap()).collect();
        let profit = real_profit(&chosen, &block, &market);
        assert_eq!(profit, Some(block.utility()), "seed {seed}");
        if block.utility() == best {
            optimal += 1;
        }
    }
    assert!(
        optimal * 10 >= rounds * 9,
        "only {optimal} of {rounds} blocks were the best"
    );
}
