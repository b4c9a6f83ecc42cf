//! Why a build gives no block.

use std::fmt::Display;

use super::{Bid, ValuedPool};
use crate::chain::Violation;
use crate::select::{Infeasible, ProblemError, SolveError};

/// How much of a candidate's id a message shows.
const ID_CHARS: usize = 12;

/// Why there is no block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// No block holds every pinned candidate.
    #[error("the pin on {id} cannot be met: {why}")]
    Pin {
        /// The start of the candidate's id.
        id: String,
        /// What stands in its way.
        why: String,
    },
    /// The algorithm gave up.
    #[error(transparent)]
    Solver(SolveError),
    /// The pool makes no selection problem.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// The block is not valid, and so is not given out.
    #[error("the block is not valid: {0}")]
    Invalid(#[from] Violation),
    /// The selection is not within the limits, and so is not given out.
    #[error("the selection is not valid: {0}")]
    Infeasible(String),
}

impl BuildError {
    pub(super) fn pin(bid: &Bid, why: impl Display) -> Self {
        Self::Pin {
            id: bid.short_id(ID_CHARS),
            why: why.to_string(),
        }
    }

    pub(super) fn from_solver(error: SolveError, valued: &ValuedPool) -> Self {
        match error {
            SolveError::Pins { candidate, why } => {
                Self::pin(valued.bid_of(candidate), describe_fault(&why, valued))
            }
            other => Self::Solver(other),
        }
    }
}

/// The fault in words, with the source's ids and names where the solver has numbers.
pub(super) fn describe_fault(fault: &Infeasible, valued: &ValuedPool) -> String {
    let id = |candidate: &usize| valued.bid_of(*candidate).short_id(ID_CHARS);
    match fault {
        Infeasible::Unknown(_) => fault.to_string(),
        Infeasible::Repeated(candidate) => format!("{} is chosen twice", id(candidate)),
        Infeasible::Banned(candidate) => format!("{} is banned", id(candidate)),
        Infeasible::Over(limit) => {
            format!("the {} limit would be passed", valued.limit_name(*limit))
        }
        Infeasible::Parent { candidate, parent } => format!(
            "{} stands without, or before, its parent {}",
            id(candidate),
            id(parent)
        ),
        Infeasible::Rival { candidate, rival } => {
            format!("{} and {} spend the same output", id(candidate), id(rival))
        }
    }
}
