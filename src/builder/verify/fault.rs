//! The ways in which an export can fail to verify.

use std::fmt::Display;

use crate::asset::TxId;
use crate::builder::export::claim::UnreadableExport;
use crate::chain::Violation;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ExportFault {
    #[error(transparent)]
    Unreadable(#[from] UnreadableExport),
    #[error("it names no place on a chain: `ledger`, `tick`, `height` and `previous`")]
    NoPosition,
    /// Its transactions break a rule of the ledger.
    #[error(transparent)]
    Rule(#[from] Violation),
    #[error("rule selection: {0}")]
    Selection(#[from] BadSelection),
    #[error("rule true-claims: {0}")]
    Claim(#[from] FalseClaim),
}

/// The block could not have been chosen from the source.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadSelection {
    #[error("the source has no such transaction as {0}")]
    UnknownTx(TxId),
    /// With the id, safe to print.
    #[error("the source has no candidate {0}")]
    UnknownCandidate(String),
    /// With the solver's complaint, in the source's own names.
    #[error("{0}")]
    Infeasible(String),
    #[error("it uses {used} lovelace, over the reserve")]
    OverReserve { used: u64 },
}

/// The block may be valid, but the export does not tell the truth about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FalseClaim {
    #[error("{what} is given as {claimed}, and is {actual}")]
    Differs {
        what: &'static str,
        claimed: String,
        actual: String,
    },
    #[error("`{figure}` is over `{limit}`")]
    OverLimit {
        figure: &'static str,
        limit: &'static str,
    },
    #[error("its `ledger` or `height` is not the source's")]
    Position,
    #[error("the readable form of {0} differs from its bytes")]
    ReadableForm(TxId),
    #[error("{tx} is of kind {actual}")]
    Kind { tx: TxId, actual: &'static str },
    #[error("{0} is not part of the candidate that it names")]
    Candidate(TxId),
    #[error("`selected` does not list the block's transactions")]
    Selected,
    #[error("the batch of {0} differs from what that transaction does")]
    Batch(TxId),
    #[error("the fee transaction {0} does not pay to `issuer`")]
    Issuer(TxId),
}

/// Passes if what is `claimed` for `what` is so.
pub(super) fn agree<T: PartialEq + Display>(
    what: &'static str,
    claimed: T,
    actual: T,
) -> Result<(), FalseClaim> {
    if claimed == actual {
        return Ok(());
    }
    Err(FalseClaim::Differs {
        what,
        claimed: claimed.to_string(),
        actual: actual.to_string(),
    })
}
