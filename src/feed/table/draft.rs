//! Candidates as a file names them, held until every id is known.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::limits::AmountScale;
use super::links::Links;
use super::names::{Numbering, skeleton};
use super::notes::Notes;
use super::{Table, TableError, quoted};
use crate::select::{Candidate, ProblemBuilder};

/// What kind of file a table comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Ids match exactly, and a candidate whose parent is missing can never be chosen.
    Problem {
        block_size: u64,
        reserve: Option<u64>,
    },
    /// A CSV file or a mempool, which has no limits of its own. Ids match as a spreadsheet leaves
    /// them, and a missing parent is already confirmed.
    Dump,
}

impl Dialect {
    fn block_size(self) -> Option<u64> {
        match self {
            Self::Problem { block_size, .. } => Some(block_size),
            Self::Dump => None,
        }
    }

    fn reserve(self) -> Option<u64> {
        match self {
            Self::Problem { reserve, .. } => Some(reserve.unwrap_or(0)),
            Self::Dump => None,
        }
    }

    fn has_written_reserve(self) -> bool {
        matches!(self, Self::Problem { reserve, .. } if reserve.is_some())
    }
}

/// One candidate. Tokens, budgets and spends are numbered already. Parents are still names, since a
/// parent may come later in the file.
#[derive(Default)]
pub(super) struct CandidateRow<'a> {
    pub size: u64,
    pub value: i64,
    pub liability: u64,
    pub tokens: Vec<(usize, u64)>,
    pub uses: Vec<(usize, u64)>,
    pub spends: Vec<usize>,
    pub parents: Vec<Cow<'a, str>>,
}

/// A list for each row, in two allocations: a million small vectors would triple the memory.
pub(super) struct RowLists<T> {
    items: Vec<T>,
    ends: Vec<usize>,
}

impl<T> Default for RowLists<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl<T> RowLists<T> {
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.ends.push(self.items.len());
    }

    pub fn get(&self, row: usize) -> &[T] {
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        &self.items[start..self.ends[row]]
    }
}

pub(super) struct NamedToken {
    name: String,
    pub depth: Option<u64>,
}

pub(super) struct NamedBudget {
    pub name: String,
    pub limit: u64,
}

struct RowAmounts {
    size: u64,
    value: i64,
    liability: u64,
}

/// The rows read so far, stored by column.
#[derive(Default)]
pub(super) struct TableDraft<'a> {
    pub ids: Vec<Arc<str>>,
    /// The line of the file that each row is on.
    pub lines: Vec<usize>,
    pub parents: RowLists<Cow<'a, str>>,
    amounts: Vec<RowAmounts>,
    worths: RowLists<(usize, u64)>,
    uses: RowLists<(usize, u64)>,
    spends: RowLists<usize>,

    pub tokens: Vec<NamedToken>,
    pub budgets: Vec<NamedBudget>,
    pub token_numbers: Numbering,
    pub spend_numbers: Numbering,
}

impl<'a> TableDraft<'a> {
    /// The number of the token that is known by `key`. A new one has no depth.
    pub fn token_number(&mut self, key: &str, name: &str) -> usize {
        let number = self.token_numbers.number(key);
        if number == self.tokens.len() {
            self.tokens.push(NamedToken {
                name: name.to_owned(),
                depth: None,
            });
        }
        number
    }

    pub fn push(&mut self, line: usize, id: &str, row: CandidateRow<'a>) {
        self.ids.push(id.into());
        self.lines.push(line);
        self.amounts.push(RowAmounts {
            size: row.size,
            value: row.value,
            liability: row.liability,
        });
        self.worths.push(row.tokens);
        self.uses.push(row.uses);
        self.spends.push(row.spends);
        self.parents.push(row.parents);
    }

    /// Everything about a row but its parents.
    pub fn candidate(&self, row: usize) -> Candidate<'_> {
        let amounts = &self.amounts[row];
        let mut candidate = Candidate::new(amounts.size, amounts.value);
        candidate.liability = amounts.liability;
        candidate.tokens = self.worths.get(row);
        candidate.uses = self.uses.get(row);
        candidate.spends = self.spends.get(row);
        candidate
    }

    pub fn finish(self, dialect: Dialect, mut notes: Notes) -> Result<Table, TableError> {
        let links = Links::resolve(&self, dialect, &mut notes)?;
        self.note_look_alike_tokens(&mut notes);

        let block_size = dialect.block_size();
        let reserve = dialect.reserve();
        let mut scale = AmountScale::default();
        let last_line = self.lines.last().copied().unwrap_or(1);
        let problem = self
            .kept_rows_as_problem(&links, &mut scale)
            .finish(block_size.unwrap_or(0), reserve.unwrap_or(0))
            .map_err(|error| TableError::new(last_line, error.to_string()))?;

        let rows = self.ids.into_iter().enumerate();
        let kept_rows = rows.filter(|&(row, _)| links.keeps(row));
        Ok(Table {
            problem,
            ids: kept_rows.map(|(_, id)| id).collect(),
            token_names: self.tokens.into_iter().map(|token| token.name).collect(),
            budget_names: self.budgets.into_iter().map(|budget| budget.name).collect(),
            block_size,
            reserve,
            notes: notes.finish(),
            is_reserve_written: dialect.has_written_reserve(),
            scale,
        })
    }

    fn kept_rows_as_problem(&self, links: &Links, scale: &mut AmountScale) -> ProblemBuilder {
        let mut builder = ProblemBuilder::new();
        for token in &self.tokens {
            builder.add_token(token.depth);
        }
        for budget in &self.budgets {
            builder.add_budget(budget.limit);
        }

        // A candidate's index is its place among the kept rows. A kept row's parents are all kept.
        let kept: Vec<usize> = (0..self.ids.len())
            .filter(|&row| links.keeps(row))
            .collect();
        for &row in &kept {
            let parents: Vec<usize> = links
                .parents(row)
                .iter()
                .filter_map(|parent| kept.binary_search(parent).ok())
                .collect();
            let mut candidate = self.candidate(row);
            candidate.parents = &parents;
            scale.include(&candidate);
            builder.push(candidate);
        }
        builder
    }

    /// A token that is spelt in two ways has two markets, and so diminishes less than it should.
    fn note_look_alike_tokens(&self, notes: &mut Notes) {
        let mut seen = HashMap::new();
        for NamedToken { name, .. } in &self.tokens {
            if let Some(earlier) = seen.insert(skeleton(name), name) {
                notes.add_for_file(format!(
                    "took {} and {} to be different tokens",
                    quoted(earlier),
                    quoted(name)
                ));
                return;
            }
        }
    }
}
