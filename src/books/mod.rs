//! The operator's books: each batch from before it is sent until it is final, lost or rolled back.
//!
//! The chain is the truth, and the books are a record of it. All here is arithmetic, with no clock
//! or file, so a backtest keeps its books with the code that the service uses. `store` saves them.

mod batch;
mod entering;
mod evidence;
mod halt;
mod journal;
mod limits;
mod refilling;
#[cfg(test)]
mod tests;
mod totals;
mod worth;

pub(crate) use batch::{Batch, BatchId, BatchKind, BatchState, BlockTrace, Purchase, Trace};
pub(crate) use entering::Appraiser;
pub(crate) use evidence::{Verdict, WatchedBatch, judge};
pub(crate) use halt::Halt;
pub(crate) use journal::{Books, BooksChange, SavedBooks};
pub(crate) use limits::{DAY_MS, Limits, Spending};
pub(crate) use refilling::{ChainMove, RefillClock, Refilling};
pub(crate) use totals::{TokenTotal, Totals};
pub(crate) use worth::{Holding, TokenWorth, profit_now, share};

/// Milliseconds since 1970. In a replay or a backtest, since the recording began.
pub(crate) type UnixMs = u64;
