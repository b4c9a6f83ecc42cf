//! CSV tables and mempool dumps, as people save them.

mod cells;
mod columns;
mod layout;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::cells::CsvRow;
use self::columns::Column;
use self::layout::CsvLayout;
use super::draft::{Dialect, TableDraft};
use super::notes::{Notes, counted};
use super::{Table, TableError};
use crate::text::with_bare_cr_as_lf;

/// DOS tools end a file with it.
const CTRL_Z: char = '\x1a';
/// What stands in the id column of a row of totals.
const TOTAL_LABELS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// Reads a table of candidates, as `docs/tables.md` describes it.
pub(crate) fn read_csv(text: &str) -> Result<Table, TableError> {
    let text = with_plain_line_ends(text);
    let mut notes = Notes::default();
    let layout = CsvLayout::find(&text, &mut notes)?;
    layout.header.review(layout.header_line, &mut notes)?;

    let mut body = CsvBody {
        layout: &layout,
        draft: TableDraft::default(),
        skipped_lines: Vec::new(),
        first_row: None,
        total_size: 0,
    };
    layout.visit_rows(&text, |row| body.read(row))?;

    if let Some(&line) = body.skipped_lines.first() {
        let rows = counted(body.skipped_lines.len(), "row");
        notes.add(
            line,
            format!("skipped {rows} holding a comment, a total or the header again"),
        );
    }
    if body.draft.ids.is_empty() {
        notes.add(
            layout.header_line,
            "there are no candidates below the header",
        );
    }
    body.draft.finish(Dialect::Dump, notes)
}

/// Whether some line names the columns that a table of candidates needs.
pub(crate) fn has_header(text: &str) -> bool {
    CsvLayout::find(&with_plain_line_ends(text), &mut Notes::default()).is_ok()
}

/// The first line tells whether lines end in a bare CR. In any other file a CR is left to the CSV
/// parser, to which it ends a row or is a part of a quoted cell.
fn with_plain_line_ends(text: &str) -> Cow<'_, str> {
    let text = text.trim_end_matches(CTRL_Z);
    let from_first_line_end = text.trim_start_matches(|letter| letter != '\r' && letter != '\n');
    if from_first_line_end
        .trim_start_matches('\r')
        .starts_with('\n')
    {
        Cow::Borrowed(text)
    } else {
        with_bare_cr_as_lf(text)
    }
}

#[derive(Clone, Copy)]
struct RowWidth {
    line: usize,
    cells: usize,
}

/// The rows below the header, so far.
struct CsvBody<'l> {
    layout: &'l CsvLayout,
    draft: TableDraft<'static>,
    skipped_lines: Vec<usize>,
    /// The first candidate's row, which the others are compared with.
    first_row: Option<RowWidth>,
    /// By this a row of totals is told from a candidate named "total".
    total_size: u128,
}

impl CsvBody<'_> {
    fn read(&mut self, row: &CsvRow) -> Result<(), TableError> {
        let size = row.number::<u128>(Column::Size).ok();
        if self.is_no_candidate(row, size) {
            self.skipped_lines.push(row.line);
            return Ok(());
        }

        for column in Column::OF_NAMES {
            if row.text(column).contains('\n') {
                return Err(row.error("a cell runs over several lines; is a quote misplaced?"));
            }
        }
        if self.layout.has_open_ended_parents() {
            row.add_to(&mut self.draft, row.surplus())?;
        } else {
            self.check_width(row)?;
            row.add_to(&mut self.draft, &[])?;
        }

        self.total_size += size.unwrap_or(0);
        Ok(())
    }

    fn is_no_candidate(&self, row: &CsvRow, size: Option<u128>) -> bool {
        let id = row.text(Column::Id);
        let is_total = TOTAL_LABELS
            .iter()
            .any(|label| id.eq_ignore_ascii_case(label));
        if let Some(size) = size {
            return is_total && size == self.total_size;
        }

        let is_comment_or_fence = row.cells[0].starts_with(['#', '`']);
        is_total || is_comment_or_fence || row.cells == row.header.names
    }

    /// Cells past the header's end show that a separator stands inside a value, as in `1,500`, and
    /// has shifted the row.
    fn check_width(&mut self, row: &CsvRow) -> Result<(), TableError> {
        let this = RowWidth {
            line: row.line,
            cells: row.cells.len(),
        };
        let first = *self.first_row.get_or_insert(this);
        let wider = if first.cells > this.cells {
            first
        } else {
            this
        };
        let columns = row.header.names.len();
        if wider.cells <= columns {
            return Ok(());
        }

        // Some tools end every row with a separator.
        if first.cells == this.cells && row.surplus().iter().all(|cell| cell.is_empty()) {
            return Ok(());
        }
        let cause = format!(
            "{} cells under {columns} columns; quote any value that holds the separator",
            wider.cells
        );
        Err(TableError::new(wider.line, cause))
    }
}
