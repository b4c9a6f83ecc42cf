//! Builds a block at every recorded round under several policies, and compares each with the block that landed.

mod landed;
mod report;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
pub(crate) use report::Report;

use crate::asset::AssetId;
use crate::builder::{BuiltBlock, Policy, SolveControl, ValuedPool, build_from};
use crate::chain::{Block, Tick};
use crate::engine::{State, Step, play};
use crate::feed::{Change, Events};
use crate::select::{Algorithm, Epsilon};

/// An empty list is filled in from the settings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    pub algorithms: Vec<Algorithm>,
    pub reserves: Vec<u64>,
    pub epsilons: Vec<Epsilon>,
}

/// What one block did, at the operator's rates.
#[derive(Clone, Debug, Default)]
struct Figures {
    profit: i128,
    size: u64,
    block_size: u64,
    reserve_used: i128,
    tokens_worth: i128,
    tokens: BTreeMap<AssetId, i128>,
    /// A block that landed comes without a proof.
    certified: Option<bool>,
}

struct Round {
    tick: Tick,
    height: u64,
    landed: Figures,
    /// In the order of the policies. An algorithm may refuse a pool.
    built: Vec<Result<Figures, String>>,
}

/// Calls `progress` with the line of each event.
pub(crate) fn run(
    mut state: State,
    events: Events,
    grid: &Grid,
    mut progress: impl FnMut(u64),
) -> anyhow::Result<Report> {
    let (mut policies, mut rounds) = (Vec::new(), Vec::new());
    play::<anyhow::Error>(&mut state, events, |state, next| {
        progress(next.origin.line.unwrap_or(0));
        let (Change::Block { issuer, .. }, Some(pool)) = (&next.event.change, state.pool()) else {
            return Ok(Step::Apply);
        };
        let Ok(txs) = next.txs.iter().cloned().collect() else {
            return Ok(Step::Apply);
        };
        // A block out of turn, such as the faucet's, is no round of the market.
        if state.is_out_of_turn(issuer) {
            return Ok(Step::Apply);
        }
        if policies.is_empty() {
            policies = grid.policies(&state.policy(&state.settings.tuning));
        }
        let mut state = state.clone();
        state.advance_to(next.event.tick);
        let valued = state
            .valued()
            .ok_or_else(|| next.origin.error("there is no pool"))??;
        rounds.push(Round {
            tick: next.event.tick,
            height: pool.chain().height().saturating_add(1),
            landed: landed::figures(
                &Block::new(next.event.tick, issuer.clone(), txs),
                pool.chain(),
                &state.market(),
            ),
            built: policies
                .par_iter()
                .map(|policy| build(&valued, policy))
                .collect(),
        });
        Ok(Step::Apply)
    })?;
    Ok(Report {
        policies,
        rounds,
        notes: state.all_notes(),
    })
}

fn build(valued: &Arc<ValuedPool>, policy: &Policy) -> Result<Figures, String> {
    build_from(valued, policy, None, SolveControl::default())
        .map(|block| Figures::of(&block))
        .map_err(|error| error.to_string())
}

impl Figures {
    fn of(block: &BuiltBlock) -> Self {
        let taken = block
            .valued
            .tokens
            .iter()
            .zip(&block.earnings().taken)
            .filter(|(_, taken)| taken.offers > 0);
        Self {
            profit: block.profit(),
            size: block.size(),
            block_size: block.block_size,
            reserve_used: block.reserve_used().into(),
            tokens_worth: block.earnings().tokens_worth,
            tokens: taken
                .filter_map(|(token, taken)| Some((token.asset?, taken.quantity.cast_signed())))
                .collect(),
            certified: Some(block.is_certified()),
        }
    }
}

impl Grid {
    /// Only two algorithms look at epsilon, so the others run once for each reserve.
    fn policies(&self, base: &Policy) -> Vec<Policy> {
        fn or<T: Clone + PartialEq>(given: &[T], default: &[T]) -> Vec<T> {
            let mut values = if given.is_empty() { default } else { given }.to_vec();
            values.dedup();
            values
        }
        let coarse = Epsilon::from_ratio(1, 100).unwrap_or(base.epsilon);
        let (algorithms, epsilons) = (
            or(&self.algorithms, Algorithm::ALL),
            or(&self.epsilons, &[base.epsilon, coarse]),
        );
        let mut policies = Vec::new();
        for reserve in or(
            &self.reserves,
            &[
                base.reserve / 2,
                base.reserve,
                base.reserve.saturating_mul(2),
            ],
        ) {
            for &algorithm in &algorithms {
                let count = if uses_epsilon(algorithm) {
                    epsilons.len()
                } else {
                    1
                };
                policies.extend(epsilons[..count].iter().map(|&epsilon| Policy {
                    reserve,
                    algorithm,
                    epsilon,
                    ..base.clone()
                }));
            }
        }
        policies
    }
}

fn uses_epsilon(algorithm: Algorithm) -> bool {
    matches!(algorithm, Algorithm::Certified | Algorithm::PaperApprox)
}
