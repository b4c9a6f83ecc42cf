//! One row's cells as a candidate.

use std::borrow::Cow;

use super::columns::{Column, Columns};
use crate::feed::table::draft::{Draft, Row};
use crate::feed::table::links::{fold_hex, is_blank};
use crate::feed::table::number::{self, Notation, NumberError};
use crate::feed::table::{TableError, quoted};
use crate::text::clean;

pub(super) struct Cells<'r> {
    pub line: usize,
    pub cells: &'r [&'r str],
    pub columns: &'r Columns,
}

/// The items of a list such as `a;b` or `['a', 'b']`.
fn items(cell: &str) -> impl Iterator<Item = &str> {
    let list = cell
        .trim_start_matches(['[', '{'])
        .trim_end_matches([']', '}']);
    list.split([';', ',', '|'])
        .map(|item| item.trim().trim_matches(['\'', '"']))
        .filter(|item| !item.is_empty())
}

impl Cells<'_> {
    /// Empty where the table or this row has no such cell.
    pub fn text(&self, column: Column) -> &str {
        self.columns
            .place(column)
            .and_then(|place| self.cells.get(place))
            .copied()
            .unwrap_or_default()
    }

    pub fn number<T: TryFrom<i128>>(&self, column: Column) -> Result<T, TableError> {
        self.number_in(column, self.text(column))
    }

    fn number_in<T: TryFrom<i128>>(&self, column: Column, text: &str) -> Result<T, TableError> {
        number::parse(text, Notation::Typed).map_err(|cause| self.refusal(column, text, &cause))
    }

    fn refusal(&self, column: Column, text: &str, cause: &NumberError) -> TableError {
        let name = clean(
            self.columns
                .place(column)
                .map_or("", |place| &self.columns.names[place]),
            40,
        );
        self.error(if text.is_empty() {
            format!("{name} is empty")
        } else {
            format!("{name} {} {cause}", quoted(text))
        })
    }

    fn error(&self, cause: impl Into<String>) -> TableError {
        TableError::new(self.line, cause)
    }

    /// Adds the row to the draft. `more_parents` are the cells past the header's end.
    pub fn add_to(&self, draft: &mut Draft, more_parents: &[&str]) -> Result<(), TableError> {
        let id = self.text(Column::Id);
        if id.is_empty() {
            return Err(self.error("the id is empty"));
        }
        let liability = self.liability()?;
        let parents = more_parents.iter().flat_map(|cell| items(cell));
        let spends = items(self.text(Column::Spends))
            .flat_map(str::split_whitespace)
            .filter(|spend| !is_blank(spend));
        let row = Row {
            value: self.value(liability)?,
            size: self.number(Column::Size)?,
            liability,
            tokens: self.tokens(draft)?,
            uses: Vec::new(),
            spends: spends
                .map(|spend| draft.spend_numbers.number(&fold_hex(spend)))
                .collect(),
            parents: items(self.text(Column::Parents))
                .chain(parents)
                .map(|name| Cow::Owned(name.into()))
                .collect(),
        };
        draft.push(self.line, id, row);
        Ok(())
    }

    fn liability(&self) -> Result<u64, TableError> {
        let text = self.text(Column::Liability);
        let signed: i128 = if is_blank(text) {
            0
        } else {
            self.number(Column::Liability)?
        };
        u64::try_from(signed.unsigned_abs())
            .map_err(|_| self.refusal(Column::Liability, text, &NumberError::OutOfRange))
    }

    fn value(&self, liability: u64) -> Result<i64, TableError> {
        if self.columns.place(Column::Value).is_some() {
            return self.number(Column::Value);
        }
        let fee: u64 = self.number(Column::Fee)?;
        fee.checked_signed_diff(liability)
            .ok_or_else(|| self.error("the fee less the liability is out of range"))
    }

    /// Several tokens are `A;B`, with their worths and depths in the same order.
    fn tokens(&self, draft: &mut Draft) -> Result<Vec<(usize, u64)>, TableError> {
        let parts = |column| {
            self.text(column)
                .split([';', '|'])
                .map(str::trim)
                .collect::<Vec<_>>()
        };
        let (token, worth) = (self.text(Column::Token), self.text(Column::Worth));
        if is_blank(token) {
            if is_blank(worth) || self.number::<u64>(Column::Worth)? == 0 {
                return Ok(Vec::new());
            }
            return Err(self.error(format!(
                "the worth {} has no `token` beside it",
                quoted(worth)
            )));
        }
        let (names, worths, depths) = (
            parts(Column::Token),
            parts(Column::Worth),
            parts(Column::Depth),
        );
        if worth.is_empty() || worths.len() != names.len() {
            return Err(self.error(format!("each token of {} needs one `worth`", quoted(token))));
        }
        if depths.len() != names.len() && !is_blank(self.text(Column::Depth)) {
            return Err(self.error(format!(
                "each token of {} needs one `depth`, which may be empty",
                quoted(token)
            )));
        }
        let mut offers = Vec::new();
        for (at, name) in names.into_iter().enumerate() {
            let token = draft.token(&fold_hex(name), name);
            offers.push((token, self.number_in(Column::Worth, worths[at])?));
            if let Some(depth) = depths.get(at).filter(|depth| !is_blank(depth)) {
                let depth = self.number_in(Column::Depth, depth)?;
                let earlier = *draft.tokens[token].1.get_or_insert(depth);
                if earlier != depth {
                    return Err(self.error(format!(
                        "the depth of {} is {depth} here but {earlier} above",
                        quoted(name)
                    )));
                }
            }
        }
        Ok(offers)
    }
}
