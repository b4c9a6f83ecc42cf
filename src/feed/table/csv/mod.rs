//! CSV tables and mempool dumps, as people save them.

mod cells;
mod columns;
mod layout;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use self::cells::Cells;
use self::columns::Column;
use self::layout::Layout;
use super::draft::Draft;
use super::links::Dialect;
use super::notes::{Notes, counted};
use super::{Table, TableError};

/// Reads a table of candidates, as `docs/tables.md` describes it.
pub(crate) fn read_csv(text: &str) -> Result<Table, TableError> {
    // DOS tools end a file with Ctrl-Z, and Excel for Mac ends its lines with a bare CR.
    let text = text.trim_end_matches('\x1a');
    let text = if text.trim_end().contains('\n') {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.replace('\r', "\n"))
    };
    let mut notes = Notes::default();
    let layout = Layout::find(&text, &mut notes)?;
    layout.columns.review(layout.header_line, &mut notes)?;
    let mut body = Body {
        layout: &layout,
        draft: Draft::default(),
        skipped: Vec::new(),
        first: None,
        total_size: 0,
    };
    layout.for_each_row(&text, |line, cells| {
        body.read(&Cells {
            line,
            cells,
            columns: &layout.columns,
        })
    })?;
    if let Some(&line) = body.skipped.first() {
        let rows = counted(body.skipped.len(), "row");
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
    body.draft.finish(Dialect::Dump, None, None, notes)
}

/// Whether some line names the columns that a table of candidates needs.
pub(crate) fn has_header(text: &str) -> bool {
    Layout::find(text, &mut Notes::default()).is_ok()
}

/// The rows below the header, so far.
struct Body<'l> {
    layout: &'l Layout,
    draft: Draft<'static>,
    skipped: Vec<usize>,
    /// The line and the width of the first candidate's row.
    first: Option<(usize, usize)>,
    total_size: u128,
}

impl Body<'_> {
    fn read(&mut self, row: &Cells) -> Result<(), TableError> {
        let size = row.number::<u128>(Column::Size).ok();
        if self.is_no_candidate(row, size) {
            self.skipped.push(row.line);
            return Ok(());
        }
        let names = [Column::Id, Column::Parents, Column::Token, Column::Spends];
        if names
            .into_iter()
            .any(|column| row.text(column).contains('\n'))
        {
            return Err(TableError::new(
                row.line,
                "a cell runs over several lines; is a quote misplaced?",
            ));
        }
        let more_parents = self.surplus(row)?;
        row.add_to(&mut self.draft, more_parents)?;
        self.total_size += size.unwrap_or(0);
        Ok(())
    }

    fn is_no_candidate(&self, row: &Cells, size: Option<u128>) -> bool {
        let id = row.text(Column::Id);
        let is_total = ["total", "totals", "grand total", "sum"]
            .iter()
            .any(|label| id.eq_ignore_ascii_case(label));
        match size {
            Some(size) => is_total && size == self.total_size,
            None => {
                is_total || row.cells[0].starts_with(['#', '`']) || row.cells == row.columns.names
            }
        }
    }

    /// The cells past the header's end, where they are further parents. Elsewhere they show that a
    /// separator stands inside a value, as in `1,500`, and has shifted the row.
    fn surplus<'r>(&mut self, row: &Cells<'r>) -> Result<&'r [&'r str], TableError> {
        let columns = row.columns.names.len();
        let surplus = row.cells.get(columns..).unwrap_or_default();
        if self.layout.separator != b',' && row.columns.place(Column::Parents) == Some(columns - 1)
        {
            return Ok(surplus);
        }
        let this = (row.line, row.cells.len());
        let first = *self.first.get_or_insert(this);
        let (line, width) = if first.1 > this.1 { first } else { this };
        // Some tools end every row with a separator.
        if width <= columns || first.1 == this.1 && surplus.iter().all(|cell| cell.is_empty()) {
            return Ok(&[]);
        }
        let cause = format!(
            "{width} cells under {columns} columns; quote any value that holds the separator"
        );
        Err(TableError::new(line, cause))
    }
}
