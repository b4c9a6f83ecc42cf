//! Runs several policies over a recording, and compares each with what landed.
//!
//! ```text
//! recording ──► Script ──► cues ──► PolicyRun (one for each policy) ──► report
//! ```
//!
//! `script` follows the recording as it happened, and says what each event asks of a policy. A
//! `PolicyRun` has a `State` and a treasury of its own, as a service does, and its blocks and
//! batches enter that state as events. In `independent`, nothing is carried from round to round.

mod assumptions;
mod carried;
mod collector;
mod cue;
mod figures;
mod grid;
mod independent;
mod landed;
mod others;
mod policy_run;
mod recorded_batches;
mod report;
mod script;
mod stand_in;
mod tally;
mod turns;

pub(crate) use grid::Grid;
pub(crate) use report::BacktestReport;
pub(crate) use turns::Turns;

use crate::builder::{BuildError, PlanReason};
use crate::chain::{Tick, Violation};
use crate::engine::{SpendingRefusal, State};
use crate::feed::{Events, FeedError};
use figures::Figures;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    /// Each policy keeps its pool, wallet and books. A seed draws a share of the turns at random.
    Carried { turns: Turns, seed: Option<u64> },
    /// Every round starts from the recording's own pool and wallet.
    Independent,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum BacktestError {
    #[error(transparent)]
    Feed(#[from] FeedError),
    /// A round's pool cannot be valued, so no policy can be tried on it.
    #[error(transparent)]
    Valuing(#[from] BuildError),
    #[error("a stand-in cannot be given funds: {0}")]
    StandIn(#[from] Violation),
    #[error("--turns recorded needs the key with which the run was made; give --key")]
    NoOperator,
}

/// Why a policy made nothing of its turn.
#[derive(Debug, thiserror::Error)]
enum MissedTurn {
    #[error(transparent)]
    Build(#[from] BuildError),
    #[error("{0}")]
    Plan(PlanReason),
    #[error(transparent)]
    Refused(#[from] SpendingRefusal),
}

/// A block that landed, and what each policy did in its place.
struct Round {
    tick: Tick,
    height: u64,
    landed: Figures,
    /// In the order of the policies.
    built: Vec<Result<Figures, MissedTurn>>,
}

/// `state` has had no event. Calls `progress` with the line of each.
pub(crate) fn run(
    state: State,
    events: Events,
    grid: &Grid,
    method: Method,
    progress: impl FnMut(u64),
) -> Result<BacktestReport, BacktestError> {
    match method {
        Method::Carried { turns, seed } => {
            let draw = turns::TurnDraw::new(turns, seed);
            carried::run(state, events, grid, draw, progress)
        }
        Method::Independent => independent::run(state, events, grid, progress),
    }
}
