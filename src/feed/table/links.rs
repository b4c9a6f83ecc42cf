//! Ties rows to their parents, and deals with repeated ids, missing parents and cycles.

use std::borrow::Cow;
use std::collections::HashMap;

use super::draft::{Dialect, RowLists, TableDraft};
use super::names::{fold_hex, is_blank};
use super::notes::{Notes, counted};
use super::{TableError, quoted};

const MOST_SHOWN_OF_CYCLE: usize = 6;

/// The first row of each id.
struct RowsById<'a> {
    rows: HashMap<Cow<'a, str>, usize>,
    dialect: Dialect,
}

impl RowsById<'_> {
    fn key<'k>(&self, id: &'k str) -> Cow<'k, str> {
        match self.dialect {
            Dialect::Dump => fold_hex(id),
            Dialect::Problem { .. } => Cow::Borrowed(id),
        }
    }

    fn find(&self, id: &str) -> Option<usize> {
        self.rows.get(&*self.key(id)).copied()
    }

    /// A column of numeric ids turns into floats once it has an empty cell.
    fn find_even_as_float(&self, id: &str) -> Option<usize> {
        self.find(id).or_else(|| self.find(id.strip_suffix(".0")?))
    }
}

/// A row names a parent that no row is.
struct MissingParent<'a> {
    row: usize,
    name: &'a str,
}

/// Rows of which each needs the next, and the last needs the first.
struct Cycle(Vec<usize>);

/// Each row's parents, and which rows are left out of the table.
pub(super) struct Links {
    parents: RowLists<usize>,
    dropped: Vec<bool>,
}

impl Links {
    pub fn resolve(
        draft: &TableDraft,
        dialect: Dialect,
        notes: &mut Notes,
    ) -> Result<Self, TableError> {
        let mut links = Self {
            parents: RowLists::default(),
            dropped: vec![false; draft.ids.len()],
        };

        let index = links.index_and_drop_repeats(draft, dialect)?;
        let repeat_count = links.dropped_count();
        if let Some(row) = links.dropped.iter().position(|&dropped| dropped) {
            let id = quoted(&draft.ids[row]);
            let repeats = counted(repeat_count, "exact repeat");
            notes.add(
                draft.lines[row],
                format!("{id} is repeated; dropped {repeats}"),
            );
        }

        let missing = links.find_parents(draft, &index);
        if dialect != Dialect::Dump {
            for parent in &missing {
                links.dropped[parent.row] = true;
            }
        }
        links
            .drop_descendants()
            .map_err(|cycle| cycle.error(draft))?;

        if let Some(first) = missing.first() {
            let outcome = if dialect == Dialect::Dump {
                let parents = counted(count_distinct(&missing), "missing parent");
                format!("took {parents} as already confirmed")
            } else {
                let orphans = counted(links.dropped_count() - repeat_count, "candidate");
                format!("left out {orphans} with a missing ancestor")
            };
            let name = quoted(first.name);
            notes.add(
                draft.lines[first.row],
                format!("the parent {name} is not in the file; {outcome}"),
            );
        }
        Ok(links)
    }

    pub fn keeps(&self, row: usize) -> bool {
        !self.dropped[row]
    }

    pub fn parents(&self, row: usize) -> &[usize] {
        self.parents.get(row)
    }

    fn dropped_count(&self) -> usize {
        self.dropped.iter().filter(|&&dropped| dropped).count()
    }

    /// An id that comes again with other values is an error.
    fn index_and_drop_repeats<'d>(
        &mut self,
        draft: &'d TableDraft,
        dialect: Dialect,
    ) -> Result<RowsById<'d>, TableError> {
        let mut index = RowsById {
            rows: HashMap::with_capacity(draft.ids.len()),
            dialect,
        };
        for (row, id) in draft.ids.iter().enumerate() {
            let first = *index.rows.entry(index.key(id)).or_insert(row);
            if first == row {
                continue;
            }

            let is_exact_repeat = draft.candidate(first) == draft.candidate(row)
                && draft.parents.get(first) == draft.parents.get(row);
            if !is_exact_repeat {
                let cause = format!(
                    "the id {} is already on line {}, with other values",
                    quoted(id),
                    draft.lines[first]
                );
                return Err(TableError::new(draft.lines[row], cause));
            }
            self.dropped[row] = true;
        }
        Ok(index)
    }

    /// Fills in the parents of each row that is kept, and gives those that are not in the file.
    fn find_parents<'d>(
        &mut self,
        draft: &'d TableDraft,
        index: &RowsById,
    ) -> Vec<MissingParent<'d>> {
        let mut missing = Vec::new();
        for row in 0..draft.ids.len() {
            let names = if self.keeps(row) {
                draft.parents.get(row)
            } else {
                &[]
            };
            let mut parents = Vec::new();
            for name in names {
                if let Some(parent) = index.find(name) {
                    parents.push(parent);
                    continue;
                }
                if index.dialect != Dialect::Dump {
                    missing.push(MissingParent { row, name });
                    continue;
                }

                // In a dump, what is no id may be several, with spaces between them.
                for word in name.split_whitespace() {
                    match index.find_even_as_float(word) {
                        Some(parent) => parents.push(parent),
                        None if is_blank(word) => {}
                        None => missing.push(MissingParent { row, name: word }),
                    }
                }
            }
            self.parents.push(parents);
        }
        missing
    }

    /// Drops whatever descends from a dropped row, by a depth-first search through the parents.
    /// A chain may be as long as the file, so this does not recurse.
    fn drop_descendants(&mut self) -> Result<(), Cycle> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Unseen,
            OnPath,
            Done,
        }

        let mut visits = vec![Visit::Unseen; self.dropped.len()];
        // Each row on the path, with those of its parents that are still to be looked at.
        let mut path = Vec::new();
        for start in 0..visits.len() {
            path.push((start, self.parents.get(start)));
            while let Some((row, pending)) = path.last_mut() {
                visits[*row] = Visit::OnPath;
                let Some((&parent, rest)) = pending.split_first() else {
                    visits[*row] = Visit::Done;
                    path.pop();
                    continue;
                };

                match visits[parent] {
                    Visit::Unseen => path.push((parent, self.parents.get(parent))),
                    Visit::OnPath => {
                        let rows = path.iter().map(|&(row, _)| row);
                        return Err(Cycle(rows.skip_while(|&row| row != parent).collect()));
                    }
                    Visit::Done => {
                        self.dropped[*row] |= self.dropped[parent];
                        *pending = rest;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Counts each hash once, however it is spelt.
fn count_distinct(missing: &[MissingParent]) -> usize {
    let mut names: Vec<_> = missing.iter().map(|parent| fold_hex(parent.name)).collect();
    names.sort_unstable();
    names.dedup();
    names.len()
}

impl Cycle {
    fn error(&self, draft: &TableDraft) -> TableError {
        let Self(rows) = self;
        let mut steps = Vec::new();
        for &row in rows.iter().take(MOST_SHOWN_OF_CYCLE) {
            let id = quoted(&draft.ids[row]);
            steps.push(format!("{id} (line {})", draft.lines[row]));
        }
        if rows.len() > MOST_SHOWN_OF_CYCLE {
            steps.push(format!("{} more", rows.len() - MOST_SHOWN_OF_CYCLE));
        }
        steps.push(quoted(&draft.ids[rows[0]]));

        let cause = format!("the parents form a cycle: {}", steps.join(" needs "));
        TableError::new(draft.lines[rows[0]], cause)
    }
}
