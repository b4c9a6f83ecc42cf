//! The whole engine under random arrivals, rivals, blocks, rollbacks and changes of policy.

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::effort;
use crate::asset::{Address, Bundle, SecretKey};
use crate::builder::{BuildError, BuiltBlock, Claim, verify_on_chain};
use crate::chain::paper::address_of;
use crate::chain::{Block, Chain, LedgerModel, Output};
use crate::engine::{State, Tuning};
use crate::feed::Change;
use crate::market::{TokenOverride, Valuation};
use crate::select::Algorithm;
use crate::synthetic::{Scenario, Simulation, faucet_key};

const TICKS: u64 = 45;
const SOLD: u64 = 15;

fn any_tuning(state: &State, random: &mut ChaCha8Rng) -> Tuning {
    let mut any_id = |count| {
        let ids = state
            .pool()
            .unwrap()
            .entries()
            .map(|entry| entry.id.to_string().into());
        ids.sample(random, count).into_iter().collect()
    };
    let (pinned, banned) = (any_id(1), any_id(3));
    Tuning {
        reserve: Some(random.random_range(0..4) * random.random_range(0..3_000_000)),
        block_size: Some(random.random_range(0..30_000)),
        epsilon: ["0.1%", "1%", "30%"]
            .choose(random)
            .unwrap()
            .parse()
            .unwrap(),
        time_limit: std::time::Duration::from_millis(100),
        algorithm: *[
            Algorithm::Certified,
            Algorithm::Certified,
            Algorithm::Greedy,
            Algorithm::Fifo,
        ]
        .choose(random)
        .unwrap(),
        valuation: if random.random_bool(0.2) {
            Valuation::Paper
        } else {
            Valuation::Profit
        },
        tokens: vec![TokenOverride {
            name: "DJED".into(),
            sell: Some(SOLD.into()),
            ..TokenOverride::default()
        }],
        pinned: if random.random_bool(0.2) {
            pinned
        } else {
            Default::default()
        },
        banned,
    }
}

fn holdings(chain: &Chain, address: &Address) -> Bundle {
    Bundle::sum(
        chain
            .outputs_at(address)
            .iter()
            .map(|(_, output)| &output.value),
    )
    .unwrap()
}

/// The reserve is checked by what leaves the operator's address when somebody else issues the block.
fn hold_to_account(block: &BuiltBlock, state: &State, operator: &Address) {
    let (pool, tuning) = (state.pool().unwrap(), &state.settings.tuning);
    let mut json = Vec::new();
    block.write_json(&mut json).unwrap();
    let claim = Claim::parse(std::str::from_utf8(&json).unwrap()).unwrap();
    let txs = verify_on_chain(&claim, pool, pool.tick(), tuning.block_size.unwrap()).unwrap();
    assert!(
        claim
            .selected
            .iter()
            .all(|id| !tuning.banned.contains(id.as_str()))
    );
    // The operator's own fee transactions, back after a rollback, are never listed and so cannot be pinned.
    let funding = &block.valued.ledger.as_ref().unwrap().funding;
    let listed = pool
        .entries()
        .filter(|entry| !funding.replaces(entry, pool))
        .map(|entry| entry.id.to_string());
    assert!(
        listed
            .filter(|id| tuning.pinned.contains(id.as_str()))
            .all(|id| claim.selected.contains(&id))
    );
    let mut after = pool.chain().clone();
    after
        .apply(&Block::new(pool.tick(), Address::from_bytes(&[7; 28]), txs))
        .unwrap();
    let spent = holdings(pool.chain(), operator)
        .checked_sub(&holdings(&after, operator))
        .unwrap();
    assert!(spent.primary() <= tuning.reserve.unwrap().into(), "{spent}");
    assert!(
        spent
            .tokens()
            .all(|(_, quantity)| quantity <= (SOLD * 1_000_000).into()),
        "{spent}"
    );
}

#[test]
fn every_exported_block_verifies_and_the_reserve_is_never_overspent() {
    let mut settled = 0;
    for seed in (0..4 * effort()).map(|run| 1000 * effort() + run) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let model = if seed % 2 == 0 {
            LedgerModel::Outputs
        } else {
            LedgerModel::Accounts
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
        // The faucet's key has every token to sell, and the other has little of anything.
        let key = if seed % 4 < 2 {
            faucet_key()
        } else {
            SecretKey::demo()
        };
        let operator = address_of(&key.public());
        let funds = [4_000_000, 900_000, 200_000]
            .map(|ada| Output::new(operator.clone(), Bundle::of_primary(ada)));
        let mut market = Simulation::new(&scenario, funds.into()).unwrap();
        for _ in 0..TICKS {
            market.next_tick().unwrap();
            let mut state = market.state().clone();
            (state.settings.tuning, state.settings.key) = (
                any_tuning(&state, &mut random),
                random.random_bool(0.9).then(|| key.clone()),
            );
            let block = match state.build() {
                Err(error) if matches!(error.downcast_ref(), Some(BuildError::Pin { .. })) => {
                    continue;
                }
                built => built.unwrap_or_else(|error| panic!("seed {seed}: {error}")),
            };
            if block.is_plan() {
                continue;
            }
            hold_to_account(&block, &state, &operator);
            settled += block.fee_txs().len();
            let (tick, height) = (market.pool().tick(), market.pool().chain().height());
            match random.random_range(0..10) {
                0 | 1 => drop(
                    market
                        .happen(Change::block(&Block::new(
                            tick,
                            operator.clone(),
                            block.transactions(),
                        )))
                        .unwrap(),
                ),
                2 if height > 0 => {
                    let height = height - random.random_range(1..=height.min(3));
                    market.happen(Change::Rollback { height }).unwrap();
                }
                _ => {}
            }
        }
    }
    assert!(settled > 20, "only {settled} fee transactions were checked");
}
