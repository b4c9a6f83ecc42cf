//! Builds each round from the recording's own pool and wallet, whatever a policy took before.

use rayon::prelude::*;

use super::landed::{confirm_carriers, is_nodes_block, recorded_block};
use super::{BacktestError, BacktestReport, Figures, Grid, Round};
use crate::builder::{BuildError, Policy, SolveControl, build_from};
use crate::engine::{State, Step, play};
use crate::feed::{Decoded, Events};

const ASSUMPTION: &str =
    "Rounds are independent: an offer that waits is counted in each, so the sums are no profit.";

pub(super) fn run(
    mut state: State,
    events: Events,
    grid: &Grid,
    mut progress: impl FnMut(u64),
) -> Result<BacktestReport, BacktestError> {
    let mut policies = Vec::new();
    let mut rounds = Vec::new();
    play::<BacktestError>(&mut state, events, |state, next| {
        progress(next.origin.line.unwrap_or(0));
        if let Some(mut round) = round_ended_by(next, state, rounds.len()) {
            // A recording may suggest the usual reserve, so that is known only once it has begun.
            if policies.is_empty() {
                policies = grid.policies(&state.policy(&state.settings.tuning));
            }
            build_each(&mut round, state, &policies)?;
            rounds.push(round);
        }
        Ok(Step::Apply)
    })?;

    Ok(BacktestReport {
        policies,
        recorded_rounds: rounds.len(),
        rounds,
        out_of_reach: Vec::new(),
        assumptions: vec![ASSUMPTION.into()],
        notes: state.all_notes(),
    })
}

/// The round that `next` ends, if it ends one, with nothing built yet.
fn round_ended_by(next: &Decoded, before: &State, earlier_rounds: usize) -> Option<Round> {
    let pool = before.pool()?;
    let change = &next.event.change;
    if is_nodes_block(change, before) {
        let mut settled = change.clone();
        confirm_carriers(&mut settled, before, pool);
        return Some(Round {
            tick: next.event.tick,
            height: earlier_rounds as u64 + 1,
            landed: Figures::of_confirmed(&settled, before, pool),
            built: Vec::new(),
        });
    }

    // A block out of turn, such as the faucet's, is no round of the market.
    let block = recorded_block(next).filter(|block| !before.is_out_of_turn(&block.issuer))?;
    Some(Round {
        tick: block.tick,
        height: pool.chain().height().saturating_add(1),
        landed: Figures::of_landed(&block, pool.chain(), &before.market()),
        built: Vec::new(),
    })
}

fn build_each(round: &mut Round, before: &State, policies: &[Policy]) -> Result<(), BuildError> {
    let mut state = before.clone();
    state.advance_to(round.tick);
    let Some(valued) = state.valued() else {
        return Ok(());
    };
    let valued = valued?;

    // Only figures are needed, so the blocks are built without the operator's key.
    let build = |policy| {
        let block = build_from(&valued, policy, None, SolveControl::default())?;
        Ok(Figures::of_built(&block))
    };
    round.built = policies.par_iter().map(build).collect();
    Ok(())
}
