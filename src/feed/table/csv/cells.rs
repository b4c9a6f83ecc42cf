//! One row's cells as a candidate.

use std::borrow::Cow;

use super::columns::{Column, CsvHeader};
use crate::feed::table::draft::{CandidateRow, TableDraft};
use crate::feed::table::names::{fold_hex, is_blank};
use crate::feed::table::number::{self, Notation, NumberError};
use crate::feed::table::{TableError, quoted};
use crate::text::clean;

pub(super) struct CsvRow<'r> {
    pub line: usize,
    pub cells: &'r [&'r str],
    pub header: &'r CsvHeader,
}

/// The items of a list such as `a;b` or `['a', 'b']`.
fn list_items(cell: &str) -> impl Iterator<Item = &str> {
    let list = cell
        .trim_start_matches(['[', '{'])
        .trim_end_matches([']', '}']);
    list.split([';', ',', '|'])
        .map(|item| item.trim().trim_matches(['\'', '"']))
        .filter(|item| !item.is_empty())
}

impl CsvRow<'_> {
    /// Empty where the table or this row has no such cell.
    pub fn text(&self, column: Column) -> &str {
        match self.header.position(column) {
            Some(position) => self.cells.get(position).unwrap_or(&""),
            None => "",
        }
    }

    /// The cells past the header's end.
    pub fn surplus(&self) -> &[&str] {
        self.cells
            .get(self.header.names.len()..)
            .unwrap_or_default()
    }

    pub fn number<T: TryFrom<i128>>(&self, column: Column) -> Result<T, TableError> {
        self.parse_number(column, self.text(column))
    }

    /// `text` is the cell of `column`, or a part of it.
    fn parse_number<T: TryFrom<i128>>(&self, column: Column, text: &str) -> Result<T, TableError> {
        number::parse(text, Notation::Typed)
            .map_err(|cause| self.number_error(column, text, &cause))
    }

    fn number_error(&self, column: Column, text: &str, cause: &NumberError) -> TableError {
        let name = clean(self.header.name(column), 40);
        if text.is_empty() {
            self.error(format!("{name} is empty"))
        } else {
            self.error(format!("{name} {} {cause}", quoted(text)))
        }
    }

    pub fn error(&self, cause: impl Into<String>) -> TableError {
        TableError::new(self.line, cause)
    }

    /// Adds the row to the draft. `more_parents` are cells that hold further parents.
    pub fn add_to(&self, draft: &mut TableDraft, more_parents: &[&str]) -> Result<(), TableError> {
        let id = self.text(Column::Id);
        if id.is_empty() {
            return Err(self.error("the id is empty"));
        }

        let liability = self.liability()?;
        let row = CandidateRow {
            value: self.value(liability)?,
            size: self.number(Column::Size)?,
            liability,
            tokens: self.worths(draft)?,
            uses: Vec::new(),
            spends: self.spends(draft),
            parents: self.parents(more_parents),
        };
        draft.push(self.line, id, row);
        Ok(())
    }

    /// Files write a liability with either sign.
    fn liability(&self) -> Result<u64, TableError> {
        let text = self.text(Column::Liability);
        if is_blank(text) {
            return Ok(0);
        }
        let signed: i128 = self.number(Column::Liability)?;
        u64::try_from(signed.unsigned_abs())
            .map_err(|_| self.number_error(Column::Liability, text, &NumberError::OutOfRange))
    }

    fn value(&self, liability: u64) -> Result<i64, TableError> {
        if self.header.has(Column::Value) {
            return self.number(Column::Value);
        }
        let fee: u64 = self.number(Column::Fee)?;
        fee.checked_signed_diff(liability)
            .ok_or_else(|| self.error("the fee less the liability is out of range"))
    }

    fn spends(&self, draft: &mut TableDraft) -> Vec<usize> {
        list_items(self.text(Column::Spends))
            .flat_map(str::split_whitespace)
            .filter(|spend| !is_blank(spend))
            .map(|spend| draft.spend_numbers.number(&fold_hex(spend)))
            .collect()
    }

    fn parents(&self, more_cells: &[&str]) -> Vec<Cow<'static, str>> {
        let more = more_cells.iter().flat_map(|cell| list_items(cell));
        list_items(self.text(Column::Parents))
            .chain(more)
            .map(|name| Cow::Owned(name.to_owned()))
            .collect()
    }

    /// The number and the face worth of each token. Several tokens are `A;B`, with their worths and
    /// depths in the same order.
    fn worths(&self, draft: &mut TableDraft) -> Result<Vec<(usize, u64)>, TableError> {
        let token_cell = self.text(Column::Token);
        if is_blank(token_cell) {
            self.expect_no_worth()?;
            return Ok(Vec::new());
        }

        let names = self.per_token(Column::Token);
        let worths = self.per_token(Column::Worth);
        let depths = self.per_token(Column::Depth);
        let needs = |what| self.error(format!("each token of {} needs {what}", quoted(token_cell)));
        if worths.len() != names.len() || self.text(Column::Worth).is_empty() {
            return Err(needs("one `worth`"));
        }
        if depths.len() != names.len() && !is_blank(self.text(Column::Depth)) {
            return Err(needs("one `depth`, which may be empty"));
        }

        let mut offered = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            let token = draft.token_number(&fold_hex(name), name);
            offered.push((token, self.parse_number(Column::Worth, worths[index])?));

            if let Some(depth) = depths.get(index)
                && !is_blank(depth)
            {
                self.set_depth(&mut draft.tokens[token].depth, name, depth)?;
            }
        }
        Ok(offered)
    }

    fn per_token(&self, column: Column) -> Vec<&str> {
        self.text(column).split([';', '|']).map(str::trim).collect()
    }

    fn expect_no_worth(&self) -> Result<(), TableError> {
        let worth = self.text(Column::Worth);
        if is_blank(worth) || self.number::<u64>(Column::Worth)? == 0 {
            return Ok(());
        }
        Err(self.error(format!(
            "the worth {} has no `token` beside it",
            quoted(worth)
        )))
    }

    /// Rows must agree on a token's depth.
    fn set_depth(&self, known: &mut Option<u64>, name: &str, text: &str) -> Result<(), TableError> {
        let depth = self.parse_number(Column::Depth, text)?;
        let earlier = *known.get_or_insert(depth);
        if earlier == depth {
            return Ok(());
        }
        let name = quoted(name);
        Err(self.error(format!(
            "the depth of {name} is {depth} here but {earlier} above"
        )))
    }
}
