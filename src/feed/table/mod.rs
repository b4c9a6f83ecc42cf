//! Tables of candidates that need no ledger: selection problems, bitcoind's mempool, and CSV.

mod csv;
mod draft;
mod json;
mod limits;
mod lines;
mod links;
mod names;
mod notes;
mod number;
#[cfg(test)]
mod testing;

use std::sync::Arc;

pub(crate) use self::csv::{has_header, read_csv};
pub(crate) use self::json::{is_json, read_json as read_problem};
use self::limits::AmountScale;
use crate::select::Problem;
use crate::text::clean;

/// Enough for a 64-digit id to be shown whole.
const MOST_QUOTED_CHARS: usize = 72;

/// A selection problem with the names that its file uses. The names are not cleaned.
#[derive(Debug)]
pub(crate) struct Table {
    /// Its block size and reserve are 0 where the file does not give them.
    pub(crate) problem: Problem,
    pub(crate) ids: Vec<Arc<str>>,
    pub(crate) token_names: Vec<String>,
    pub(crate) budget_names: Vec<String>,
    /// `None` if the format has no place for it.
    pub(crate) block_size: Option<u64>,
    /// `None` if the format has no place for it, and 0 if a problem leaves it out.
    pub(crate) reserve: Option<u64>,
    /// What was assumed or skipped, cleaned and ready to show.
    pub(crate) notes: Vec<String>,
    is_reserve_written: bool,
    scale: AmountScale,
}

/// Why a file gives no table.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub(crate) struct TableError {
    line: usize,
    cause: String,
}

impl TableError {
    fn new(line: usize, cause: impl Into<String>) -> Self {
        Self {
            line,
            cause: cause.into(),
        }
    }
}

/// The file's own text as a message shows it.
fn quoted(text: &str) -> String {
    format!("`{}`", clean(text, MOST_QUOTED_CHARS))
}
