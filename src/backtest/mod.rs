//! Builds a block at every recorded round under several policies, and compares each with the block
//! that landed.

mod figures;
mod grid;
mod landed;
mod report;
mod tally;

use rayon::prelude::*;

pub(crate) use grid::Grid;
pub(crate) use report::BacktestReport;

use crate::builder::{BuildError, Policy, SolveControl, build_from};
use crate::chain::{Block, Tick};
use crate::engine::{State, Step, play};
use crate::feed::{Change, Decoded, Events, FeedError};
use figures::Figures;

#[derive(Debug, thiserror::Error)]
pub(crate) enum BacktestError {
    #[error(transparent)]
    Feed(#[from] FeedError),
    /// A round's pool cannot be valued, so no policy can be tried on it.
    #[error(transparent)]
    Valuing(#[from] BuildError),
}

/// A block that landed, and the blocks that could have stood in its place.
struct Round {
    tick: Tick,
    height: u64,
    landed: Figures,
    /// In the order of the policies. An algorithm may refuse a pool.
    built: Vec<Result<Figures, BuildError>>,
}

/// Calls `progress` with the line of each event.
pub(crate) fn run(
    mut state: State,
    events: Events,
    grid: &Grid,
    mut progress: impl FnMut(u64),
) -> Result<BacktestReport, BacktestError> {
    let mut policies = Vec::new();
    let mut rounds = Vec::new();
    play::<BacktestError>(&mut state, events, |state, next| {
        progress(next.origin.line.unwrap_or(0));
        if let Some(landed) = landed_block(state, next) {
            // A recording may suggest the usual reserve, so that is known only once it has begun.
            if policies.is_empty() {
                policies = grid.policies(&state.policy(&state.settings.tuning));
            }
            rounds.extend(play_round(state, &landed, &policies)?);
        }
        Ok(Step::Apply)
    })?;

    Ok(BacktestReport {
        policies,
        rounds,
        notes: state.all_notes(),
    })
}

/// The block that ends a round, if `next` is one.
fn landed_block(state: &State, next: &Decoded) -> Option<Block> {
    let Change::Block { issuer, .. } = &next.event.change else {
        return None;
    };
    // A block out of turn, such as the faucet's, is no round of the market.
    if state.is_out_of_turn(issuer) {
        return None;
    }
    // A block that does not decode is reported when it is applied.
    let txs: Result<Vec<_>, _> = next.txs.iter().cloned().collect();
    Some(Block::new(next.event.tick, issuer.clone(), txs.ok()?))
}

/// `before` is the state just before the block landed. `None` if the chain has not begun by then.
fn play_round(
    before: &State,
    landed: &Block,
    policies: &[Policy],
) -> Result<Option<Round>, BuildError> {
    let mut state = before.clone();
    state.advance_to(landed.tick);
    let (Some(pool), Some(valued)) = (before.pool(), state.valued()) else {
        return Ok(None);
    };
    let valued = valued?;

    // Only figures are needed, so the blocks are built without the operator's key.
    let build = |policy| {
        let block = build_from(&valued, policy, None, SolveControl::default())?;
        Ok(Figures::of_built(&block))
    };
    let chain = pool.chain();
    Ok(Some(Round {
        tick: landed.tick,
        height: chain.height().saturating_add(1),
        landed: Figures::of_landed(landed, chain, &state.market()),
        built: policies.par_iter().map(build).collect(),
    }))
}
