//! The whole engine under random arrivals, rivals, blocks, rollbacks and changes of policy.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::mutation::effort;
use crate::asset::{Address, Bundle, SecretKey};
use crate::builder::{BuildError, BuiltBlock, Claim, verify_on_chain};
use crate::chain::paper::address_of;
use crate::chain::{Block, Chain, LedgerModel, Output, Tx};
use crate::engine::{State, Tuning};
use crate::feed::Change;
use crate::market::{TokenOverride, Valuation};
use crate::mempool::Mempool;
use crate::select::Algorithm;
use crate::synthetic::{Scenario, Simulation, faucet_key};

/// One for each ledger with each key.
const MARKETS: u64 = 4;
const TICKS: u64 = 45;
const DEEPEST_ROLLBACK: u64 = 3;
/// The lovelace in each of the operator's outputs.
const FUNDS: [i128; 3] = [4_000_000, 900_000, 200_000];
/// The most that the operator sells in one block.
const DJED_FOR_SALE: u64 = 15;
const UNITS_PER_DJED: u64 = 1_000_000;

const EPSILONS: [&str; 3] = ["0.1%", "1%", "30%"];
/// The default is drawn half of the time.
const ALGORITHMS: [Algorithm; 4] = [
    Algorithm::Certified,
    Algorithm::Certified,
    Algorithm::Greedy,
    Algorithm::Fifo,
];

#[test]
fn every_exported_block_verifies_and_the_reserve_is_never_overspent() {
    let first_seed = 1000 * effort();
    let mut checked = 0;
    for run in 0..MARKETS * effort() {
        checked += run_market(first_seed + run);
    }
    assert!(checked > 20, "only {checked} fee transactions were checked");
}

/// Builds and checks a block at each tick. Gives the number of fee transactions in them.
fn run_market(seed: u64) -> usize {
    // The faucet's key has every token to sell, and the other has little of anything.
    let key = match seed % 4 {
        0 | 1 => faucet_key(),
        _ => SecretKey::demo(),
    };
    let operator = address_of(&key.public());
    let mut market = new_market(seed, &operator);
    let mut random = ChaCha8Rng::seed_from_u64(seed);

    let mut fee_txs = 0;
    for _ in 0..TICKS {
        market.next_tick().unwrap();
        let mut state = market.state().clone();
        state.settings.tuning = any_tuning(market.pool(), &mut random);
        state.settings.key = random.random_bool(0.9).then(|| key.clone());

        let block = match state.build() {
            Ok(block) if block.is_plan() => continue,
            Ok(block) => block,
            Err(error) if matches!(error.downcast_ref(), Some(BuildError::Pin { .. })) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        };
        check_export(&block, &state, &operator);
        fee_txs += block.fee_txs().len();

        if let Some(change) = any_change(market.pool(), &block, &operator, &mut random) {
            market.happen(change).unwrap();
        }
    }
    fee_txs
}

fn new_market(seed: u64, operator: &Address) -> Simulation {
    let model = match seed % 2 {
        0 => LedgerModel::Outputs,
        _ => LedgerModel::Accounts,
    };
    let scenario = Scenario {
        seed,
        backlog: 60,
        load: 120,
        buyers: 3,
        rollbacks: 50,
        model,
        ..Scenario::default()
    };
    let funds = FUNDS.map(|lovelace| Output::new(operator.clone(), Bundle::of_primary(lovelace)));
    Simulation::new(&scenario, funds.into()).unwrap()
}

fn any_tuning(pool: &Mempool, random: &mut ChaCha8Rng) -> Tuning {
    let pins = usize::from(random.random_bool(0.2));
    let valuation = if random.random_bool(0.2) {
        Valuation::Paper
    } else {
        Valuation::Profit
    };
    let sale = TokenOverride {
        name: "DJED".into(),
        sell: Some(DJED_FOR_SALE.into()),
        ..TokenOverride::default()
    };

    Tuning {
        // A product, so that it is often 0.
        reserve: Some(random.random_range(0..4) * random.random_range(0..3_000_000)),
        block_size: Some(random.random_range(0..30_000)),
        epsilon: EPSILONS.choose(random).unwrap().parse().unwrap(),
        time_limit: Duration::from_millis(100),
        algorithm: *ALGORITHMS.choose(random).unwrap(),
        valuation,
        tokens: vec![sale],
        pinned: any_ids(pool, pins, random),
        banned: any_ids(pool, 3, random),
    }
}

fn any_ids(pool: &Mempool, count: usize, random: &mut ChaCha8Rng) -> BTreeSet<Arc<str>> {
    let ids = pool.entries().map(|entry| entry.id.to_string().into());
    ids.sample(random, count).into_iter().collect()
}

/// Now and then the operator's block lands, or the chain rolls back.
fn any_change(
    pool: &Mempool,
    built: &BuiltBlock,
    operator: &Address,
    random: &mut ChaCha8Rng,
) -> Option<Change> {
    let height = pool.chain().height();
    match random.random_range(0..10) {
        0 | 1 => {
            let block = Block::new(pool.tick(), operator.clone(), built.transactions());
            Some(Change::block(&block))
        }
        2 if height > 0 => {
            let depth = random.random_range(1..=height.min(DEEPEST_ROLLBACK));
            Some(Change::Rollback {
                height: height - depth,
            })
        }
        _ => None,
    }
}

/// Takes nothing on the builder's word: the export is read back, and verified from its bytes.
fn check_export(block: &BuiltBlock, state: &State, operator: &Address) {
    let pool = state.pool().unwrap();
    let tuning = &state.settings.tuning;

    let mut json = Vec::new();
    block.write_json(&mut json).unwrap();
    let claim = Claim::parse(str::from_utf8(&json).unwrap()).unwrap();
    let txs = verify_on_chain(&claim, pool, pool.tick(), tuning.block_size.unwrap()).unwrap();

    for id in &claim.selected {
        assert!(!tuning.banned.contains(id.as_str()), "{id} is banned");
    }
    for id in candidates_of(block, pool) {
        if tuning.pinned.contains(id.as_str()) {
            assert!(claim.selected.contains(&id), "{id} is pinned");
        }
    }

    let spent = spent_from(operator, txs, pool);
    assert!(spent.primary() <= tuning.reserve.unwrap().into(), "{spent}");
    let for_sale = DJED_FOR_SALE * UNITS_PER_DJED;
    for (_, quantity) in spent.tokens() {
        assert!(quantity <= for_sale.into(), "{spent}");
    }
}

/// The operator's own fee transactions, back in the pool after a rollback, are no candidates.
fn candidates_of(block: &BuiltBlock, pool: &Mempool) -> Vec<String> {
    let funding = &block.valued.ledger.as_ref().unwrap().funding;
    pool.entries()
        .filter(|entry| !funding.replaces(entry, pool))
        .map(|entry| entry.id.to_string())
        .collect()
}

/// What leaves the operator's address if somebody else issues the block, and so keeps its fees.
fn spent_from(operator: &Address, txs: Vec<Arc<Tx>>, pool: &Mempool) -> Bundle {
    let stranger = Address::from_bytes(&[7; 28]);
    let mut chain = pool.chain().clone();

    let before = holdings(&chain, operator);
    chain
        .apply(&Block::new(pool.tick(), stranger, txs))
        .unwrap();
    let after = holdings(&chain, operator);
    before.checked_sub(&after).unwrap()
}

fn holdings(chain: &Chain, address: &Address) -> Bundle {
    let outputs = chain.outputs_at(address);
    Bundle::sum(outputs.iter().map(|(_, output)| &output.value)).unwrap()
}
