//! Ties rows to their parents, and deals with repeated ids, missing parents and cycles.

use std::borrow::Cow;
use std::collections::HashMap;

use super::draft::{Draft, Ragged};
use super::notes::{Notes, counted};
use super::{TableError, quoted};

/// This many hex digits in a row are a hash and not a word.
const SHORTEST_HASH: usize = 16;
const MOST_SHOWN_OF_CYCLE: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Ids match exactly, and a candidate whose parent is missing can never be chosen.
    Problem,
    /// Ids match as a spreadsheet leaves them, and a missing parent is already confirmed.
    Dump,
}

/// A name with its leading hash in lower case, so that both spellings of the hash meet.
pub(super) fn fold_hex(name: &str) -> Cow<'_, str> {
    let prefix = if name.starts_with("0x") || name.starts_with("0X") {
        2
    } else {
        0
    };
    let digits = name
        .bytes()
        .skip(prefix)
        .take_while(u8::is_ascii_hexdigit)
        .count();
    let (hash, rest) = name.split_at(prefix + digits);
    if digits >= SHORTEST_HASH && hash.bytes().any(|byte| byte.is_ascii_uppercase()) {
        Cow::Owned(hash.to_ascii_lowercase() + rest)
    } else {
        Cow::Borrowed(name)
    }
}

/// Whether a cell is one of the ways in which tools write "nothing".
pub(super) fn is_blank(cell: &str) -> bool {
    ["", "-", "NA", "N/A", "NaN", "null", "none", "\\N"]
        .iter()
        .any(|blank| cell.eq_ignore_ascii_case(blank))
}

/// The row of each id.
struct Index<'a> {
    rows: HashMap<Cow<'a, str>, usize>,
    dialect: Dialect,
}

impl Index<'_> {
    fn key<'k>(&self, id: &'k str) -> Cow<'k, str> {
        if self.dialect == Dialect::Dump {
            fold_hex(id)
        } else {
            Cow::Borrowed(id)
        }
    }

    /// Reports the row, or else the name, of each parent that `name` stands for.
    fn look_up<'n>(&self, name: &'n str, report: &mut impl FnMut(Result<usize, &'n str>)) {
        let find = |name: &str| self.rows.get(&*self.key(name)).copied();
        match find(name) {
            Some(row) => report(Ok(row)),
            None if self.dialect == Dialect::Problem => report(Err(name)),
            None => {
                for word in name.split_whitespace() {
                    // A column of numeric ids turns into floats once it has an empty cell.
                    match find(word).or_else(|| find(word.strip_suffix(".0")?)) {
                        None if is_blank(word) => {}
                        found => report(found.ok_or(word)),
                    }
                }
            }
        }
    }
}

pub(super) struct Links {
    parents: Ragged<usize>,
    dropped: Vec<bool>,
}

impl Links {
    pub fn resolve(draft: &Draft, dialect: Dialect, notes: &mut Notes) -> Result<Self, TableError> {
        let mut links = Self {
            parents: Ragged::default(),
            dropped: vec![false; draft.ids.len()],
        };
        let index = links.index_ids(draft, dialect, notes)?;
        let repeats = links.dropped_count();
        let mut missing = Vec::new();
        for row in 0..draft.ids.len() {
            let mut parents = Vec::new();
            for name in draft.parents.get(row).iter().filter(|_| links.keeps(row)) {
                index.look_up(name, &mut |found| match found {
                    Ok(parent) => parents.push(parent),
                    Err(name) => missing.push((row, name)),
                });
            }
            links.parents.push(parents);
        }
        if dialect == Dialect::Problem {
            missing
                .iter()
                .for_each(|&(row, _)| links.dropped[row] = true);
        }
        links
            .drop_descendants()
            .map_err(|cycle| cycle_error(draft, &cycle))?;
        if let Some(&(row, name)) = missing.first() {
            let outcome = match dialect {
                Dialect::Problem => {
                    let orphans = counted(links.dropped_count() - repeats, "candidate");
                    format!("left out {orphans} with a missing ancestor")
                }
                Dialect::Dump => {
                    let mut names: Vec<_> =
                        missing.iter().map(|&(_, name)| index.key(name)).collect();
                    names.sort_unstable();
                    names.dedup();
                    format!(
                        "took {} as already confirmed",
                        counted(names.len(), "missing parent")
                    )
                }
            };
            notes.add(
                draft.lines[row],
                format!("the parent {} is not in the file; {outcome}", quoted(name)),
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

    fn index_ids<'d>(
        &mut self,
        draft: &'d Draft,
        dialect: Dialect,
        notes: &mut Notes,
    ) -> Result<Index<'d>, TableError> {
        let mut index = Index {
            rows: HashMap::with_capacity(draft.ids.len()),
            dialect,
        };
        for (row, id) in draft.ids.iter().enumerate() {
            let first = *index.rows.entry(index.key(id)).or_insert(row);
            if first == row {
                continue;
            }
            if draft.candidate(first) != draft.candidate(row)
                || draft.parents.get(first) != draft.parents.get(row)
            {
                let cause = format!(
                    "the id {} is already on line {}, with other values",
                    quoted(id),
                    draft.lines[first]
                );
                return Err(TableError::new(draft.lines[row], cause));
            }
            self.dropped[row] = true;
        }
        if let Some(row) = self.dropped.iter().position(|&dropped| dropped) {
            let repeats = counted(self.dropped_count(), "exact repeat");
            notes.add(
                draft.lines[row],
                format!("{} is repeated; dropped {repeats}", quoted(&draft.ids[row])),
            );
        }
        Ok(index)
    }

    /// Drops whatever descends from a dropped row, or returns the rows of a cycle. A chain may be
    /// as long as the file, so this does not recurse.
    fn drop_descendants(&mut self) -> Result<(), Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Unseen,
            OnPath,
            Done,
        }
        let mut visits = vec![Visit::Unseen; self.dropped.len()];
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
                        return Err(path
                            .iter()
                            .map(|step| step.0)
                            .skip_while(|&row| row != parent)
                            .collect());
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

fn cycle_error(draft: &Draft, cycle: &[usize]) -> TableError {
    let step = |&row: &usize| format!("{} (line {})", quoted(&draft.ids[row]), draft.lines[row]);
    let mut steps: Vec<String> = cycle.iter().take(MOST_SHOWN_OF_CYCLE).map(step).collect();
    if cycle.len() > steps.len() {
        steps.push(format!("{} more", cycle.len() - steps.len()));
    }
    steps.push(quoted(&draft.ids[cycle[0]]));
    TableError::new(
        draft.lines[cycle[0]],
        format!("the parents form a cycle: {}", steps.join(" needs ")),
    )
}
