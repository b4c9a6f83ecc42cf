//! Tables in JSON: a selection problem, or the mempool that Bitcoin Core lists.

mod bitcoind;
mod document;
mod problem;

use self::document::Document;
use super::{Table, TableError};
use crate::text::with_bare_cr_as_lf;

/// Reads either kind, as `docs/tables.md` describes them.
pub(crate) fn read_json(text: &str) -> Result<Table, TableError> {
    // A CR is white space to JSON, but messages count lines.
    let text = with_bare_cr_as_lf(text);
    let document = Document::new(&text);
    let root = document.root()?;

    match bitcoind::find_mempool(&document, &root)? {
        Some(transactions) => bitcoind::read(&document, transactions),
        None => problem::read(&document, root),
    }
}
