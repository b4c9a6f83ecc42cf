//! Candidates as a file names them, held until every id is known.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::links::{Dialect, Links};
use super::notes::Notes;
use super::{Table, TableError, quoted};
use crate::select::{Candidate, ProblemBuilder};

/// One candidate. Tokens, budgets and spends are already numbered; a parent may come later in the file.
#[derive(Default)]
pub(super) struct Row<'a> {
    pub size: u64,
    pub value: i64,
    pub liability: u64,
    pub tokens: Vec<(usize, u64)>,
    pub uses: Vec<(usize, u64)>,
    pub spends: Vec<usize>,
    pub parents: Vec<Cow<'a, str>>,
}

/// Numbers names in the order of their first mention.
#[derive(Default)]
pub(super) struct Names(HashMap<Box<str>, usize>);

impl Names {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.0.get(name).copied()
    }

    pub fn number(&mut self, name: &str) -> usize {
        self.find(name).unwrap_or_else(|| {
            let next = self.0.len();
            self.0.insert(name.into(), next);
            next
        })
    }
}

/// A list for each row, in two allocations: a million small vectors would triple the memory.
pub(super) struct Ragged<T> {
    items: Vec<T>,
    ends: Vec<usize>,
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            ends: Vec::new(),
        }
    }
}

impl<T> Ragged<T> {
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.ends.push(self.items.len());
    }

    pub fn get(&self, row: usize) -> &[T] {
        let start = row.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.items[start..self.ends[row]]
    }
}

#[derive(Default)]
pub(super) struct Draft<'a> {
    pub ids: Vec<Arc<str>>,
    pub lines: Vec<usize>,
    pub parents: Ragged<Cow<'a, str>>,
    /// Each token's name and depth.
    pub tokens: Vec<(String, Option<u64>)>,
    /// Each budget's name and limit.
    pub budgets: Vec<(String, u64)>,
    pub spend_numbers: Names,
    token_numbers: Names,
    amounts: Vec<(u64, i64, u64)>,
    offers: Ragged<(usize, u64)>,
    uses: Ragged<(usize, u64)>,
    spends: Ragged<usize>,
}

impl<'a> Draft<'a> {
    /// The number of the token that is known by `key`. A new one is flat.
    pub fn token(&mut self, key: &str, name: &str) -> usize {
        let token = self.token_numbers.number(key);
        if token == self.tokens.len() {
            self.tokens.push((name.to_owned(), None));
        }
        token
    }

    pub fn push(&mut self, line: usize, id: &str, row: Row<'a>) {
        self.ids.push(id.into());
        self.lines.push(line);
        self.amounts.push((row.size, row.value, row.liability));
        self.offers.push(row.tokens);
        self.uses.push(row.uses);
        self.spends.push(row.spends);
        self.parents.push(row.parents);
    }

    /// Everything about a row but its parents.
    pub fn candidate(&self, row: usize) -> Candidate<'_> {
        let (size, value, liability) = self.amounts[row];
        let mut candidate = Candidate::new(size, value);
        candidate.liability = liability;
        candidate.tokens = self.offers.get(row);
        candidate.uses = self.uses.get(row);
        candidate.spends = self.spends.get(row);
        candidate
    }

    /// A token that is spelt in two ways has two markets, and so diminishes less than it should.
    fn note_look_alike_tokens(&self, notes: &mut Notes) {
        let mut seen = HashMap::new();
        let pair = self.tokens.iter().find_map(|(name, _)| {
            let letters: String = name
                .nfkd()
                .filter(|it| it.is_alphanumeric())
                .flat_map(char::to_lowercase)
                .collect();
            Some((seen.insert(letters, name)?, name))
        });
        if let Some((first, second)) = pair {
            notes.add_for_file(format!(
                "took {} and {} to be different tokens",
                quoted(first),
                quoted(second)
            ));
        }
    }

    pub fn finish(
        self,
        dialect: Dialect,
        block_size: Option<u64>,
        reserve: Option<u64>,
        mut notes: Notes,
    ) -> Result<Table, TableError> {
        let links = Links::resolve(&self, dialect, &mut notes)?;
        self.note_look_alike_tokens(&mut notes);
        let mut builder = ProblemBuilder::new();
        for &(_, depth) in &self.tokens {
            builder.add_token(depth);
        }
        for &(_, limit) in &self.budgets {
            builder.add_budget(limit);
        }
        let kept: Vec<usize> = (0..self.ids.len())
            .filter(|&row| links.keeps(row))
            .collect();
        for &row in &kept {
            let parents: Vec<usize> = links
                .parents(row)
                .iter()
                .flat_map(|row| kept.binary_search(row))
                .collect();
            let mut candidate = self.candidate(row);
            candidate.parents = &parents;
            builder.push(candidate);
        }
        let problem = builder
            .finish(block_size.unwrap_or(0), reserve.unwrap_or(0))
            .map_err(|error| {
                TableError::new(self.lines.last().copied().unwrap_or(1), error.to_string())
            })?;
        Ok(Table {
            problem,
            ids: self
                .ids
                .into_iter()
                .enumerate()
                .filter(|&(row, _)| links.keeps(row))
                .map(|(_, id)| id)
                .collect(),
            token_names: self.tokens.into_iter().map(|(name, _)| name).collect(),
            budget_names: self.budgets.into_iter().map(|(name, _)| name).collect(),
            block_size,
            reserve,
            notes: notes.finish(),
        })
    }
}
