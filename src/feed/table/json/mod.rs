//! Tables in JSON: a selection problem, or the mempool that Bitcoin Core lists.

mod bitcoind;
mod document;
mod problem;

use self::document::Document;
use super::{Table, TableError, has_header};
use crate::text::{after_comment_lines, with_bare_cr_as_lf, without_wrapping};

/// Below comments, a bracket may also begin the title of a CSV table.
pub(crate) fn is_json(text: &str) -> bool {
    if text.trim_start().starts_with(['{', '[']) {
        return true;
    }
    let first = after_comment_lines(text.as_bytes()).first();
    matches!(first, Some(b'{' | b'[')) && !has_header(text)
}

/// Reads either kind, as `docs/tables.md` describes them.
pub(crate) fn read_json(text: &str) -> Result<Table, TableError> {
    // A CR is white space to JSON, but messages count lines.
    let text = with_bare_cr_as_lf(text);
    let text = without_wrapping(&text);
    let document = Document::new(&text);
    let root = document.root()?;

    match bitcoind::find_mempool(&document, &root)? {
        Some(transactions) => bitcoind::read(&document, transactions),
        None => problem::read(&document, root),
    }
}
