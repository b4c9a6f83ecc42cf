//! Tables of candidates that need no ledger: the selection problem JSON, and CSV.

mod csv;
mod draft;
mod json;
mod lines;
mod links;
mod notes;
mod number;

use std::sync::Arc;

pub(crate) use self::csv::{has_header, read_csv};
pub(crate) use self::json::read_problem;
use crate::select::Problem;
use crate::text::clean;

/// A selection problem with the names that its file uses. The names are not cleaned.
#[derive(Debug)]
pub(crate) struct Table {
    /// Its block size and reserve are 0 where the file does not give them.
    pub(crate) problem: Problem,
    pub(crate) ids: Vec<Arc<str>>,
    pub(crate) token_names: Vec<String>,
    pub(crate) budget_names: Vec<String>,
    pub(crate) block_size: Option<u64>,
    pub(crate) reserve: Option<u64>,
    /// What was assumed or skipped, cleaned and ready to show.
    pub(crate) notes: Vec<String>,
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

/// The file's own text as a message shows it; a 64-digit id fits whole.
fn quoted(text: &str) -> String {
    format!("`{}`", clean(text, 72))
}
