//! What keeps a bid out of every block, whatever it offers.

use super::OperatorLimit;
use crate::chain::Unsettleable;

/// Why a bid has no candidate in the selection problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Exclusion {
    #[error(transparent)]
    Unsettleable(Unsettleable),
    #[error("it owes a token that the config does not `sell`, or that has no rate")]
    NotSold,
    #[error("it is not valid yet")]
    TooEarly,
    #[error("the node's pool already spends its input")]
    Taken,
    #[error("it may expire before the next block")]
    Expiring,
    #[error("the node rejected a batch with it, so it sits out for a while")]
    Rejected,
    #[error("a parent cannot be in this block")]
    ParentExcluded,
    #[error("it would pass `{0}`")]
    OverLimit(OperatorLimit),
}

impl Exclusion {
    /// One or two words, for a column and for scripts.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Unsettleable(_) => "unsettleable",
            Self::NotSold => "not sold",
            Self::TooEarly => "too early",
            Self::Taken => "taken",
            Self::Expiring => "expiring",
            Self::Rejected => "rejected",
            Self::ParentExcluded => "parent",
            Self::OverLimit(_) => "limit",
        }
    }
}
