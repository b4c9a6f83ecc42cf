//! The selection problem JSON.

mod document;
#[cfg(test)]
mod tests;

use serde_json::value::RawValue;

use self::document::{Document, is_null};
use super::draft::{Draft, Names, Row};
use super::links::Dialect;
use super::notes::Notes;
use super::{Table, TableError, quoted};
use crate::text::suggestion;

const PROBLEM_KEYS: [&str; 5] = ["block_size", "reserve", "budgets", "tokens", "candidates"];
const CANDIDATE_KEYS: [&str; 8] = [
    "id",
    "size",
    "value",
    "liability",
    "tokens",
    "uses",
    "parents",
    "spends",
];

/// Reads a selection problem, as `docs/tables.md` describes it.
pub(crate) fn read_problem(text: &str) -> Result<Table, TableError> {
    let (document, root) = Document::open(text)?;
    let mut reader = Reader {
        document,
        draft: Draft::default(),
        budgets: Names::default(),
        notes: Notes::default(),
    };
    let [block_size, reserve, budgets, tokens, candidates] =
        reader.fields("the problem", root, PROBLEM_KEYS)?;
    let candidates = candidates.ok_or_else(|| reader.missing("the problem", root, "candidates"))?;
    let block_size = block_size.ok_or_else(|| reader.missing("the problem", root, "block_size"))?;
    let block_size = reader.document.amount("block_size", block_size)?;
    let reserve = reserve.map_or(Ok(0), |reserve| reader.document.amount("reserve", reserve))?;
    budgets.map_or(Ok(()), |budgets| reader.declare_budgets(budgets))?;
    tokens.map_or(Ok(()), |tokens| reader.declare_tokens(tokens))?;
    for candidate in reader.document.list("candidates", candidates)? {
        reader.add_candidate(candidate)?;
    }
    reader.draft.finish(
        Dialect::Problem,
        Some(block_size),
        Some(reserve),
        reader.notes,
    )
}

struct Reader<'a> {
    document: Document<'a>,
    draft: Draft<'a>,
    budgets: Names,
    notes: Notes,
}

impl<'a> Reader<'a> {
    /// The value of each of `keys`, where it is there and not null. Other keys are noted.
    fn fields<const N: usize>(
        &mut self,
        what: &str,
        object: &'a RawValue,
        keys: [&str; N],
    ) -> Result<[Option<&'a RawValue>; N], TableError> {
        let mut fields = [None; N];
        for (key, value) in self.document.object(what, object)? {
            match keys.iter().position(|&known| known == key) {
                Some(field) => fields[field] = Some(value).filter(|value| !is_null(value)),
                None => self
                    .notes
                    .ignored(self.document.line(value), "unknown key", &key, keys),
            }
        }
        Ok(fields)
    }

    fn missing(&self, what: &str, object: &'a RawValue, key: &str) -> TableError {
        let entries = self.document.object(what, object).unwrap_or_default();
        let near = suggestion(
            key,
            entries
                .iter()
                .map(|(other, _)| &**other)
                .filter(|&other| other != key),
        );
        let hint = near.map(|near| format!("; is {} a misspelling of it?", quoted(near)));
        self.document.error(
            object,
            format!("{what} has no `{key}`{}", hint.unwrap_or_default()),
        )
    }

    fn declare_budgets(&mut self, budgets: &'a RawValue) -> Result<(), TableError> {
        for (name, limit) in self.document.object("budgets", budgets)? {
            let limit = self.document.amount(&name, limit)?;
            self.budgets.number(&name);
            self.draft.budgets.push((name.into_owned(), limit));
        }
        Ok(())
    }

    fn declare_tokens(&mut self, tokens: &'a RawValue) -> Result<(), TableError> {
        for (name, market) in self.document.object("tokens", tokens)? {
            let token = self.draft.token(&name, &name);
            if let [Some(depth)] = self.fields(&name, market, ["depth"])? {
                self.draft.tokens[token].1 = Some(self.document.amount("depth", depth)?);
            }
        }
        Ok(())
    }

    fn add_candidate(&mut self, object: &'a RawValue) -> Result<(), TableError> {
        let line = self.document.line(object);
        let [id, size, value, liability, tokens, uses, parents, spends] =
            self.fields("a candidate", object, CANDIDATE_KEYS)?;
        let required =
            |field: Option<_>, key| field.ok_or_else(|| self.missing("a candidate", object, key));
        let document = &self.document;
        let id = document.name("id", required(id, "id")?)?;
        let mut row = Row {
            size: document.amount("size", required(size, "size")?)?,
            value: document.amount("value", required(value, "value")?)?,
            liability: liability
                .map_or(Ok(0), |liability| document.amount("liability", liability))?,
            ..Row::default()
        };
        let entries = |what, field: Option<_>| {
            field.map_or(Ok(Vec::new()), |field| document.object(what, field))
        };
        let items = |what, field: Option<_>| {
            field.map_or(Ok(Vec::new()), |field| document.list(what, field))
        };
        for (name, worth) in entries("tokens", tokens)? {
            row.tokens.push((
                self.draft.token(&name, &name),
                document.amount(&name, worth)?,
            ));
        }
        for (name, used) in entries("uses", uses)? {
            let amount = document.amount(&name, used)?;
            match self.budgets.find(&name) {
                Some(budget) => row.uses.push((budget, amount)),
                None => {
                    let declared = self.draft.budgets.iter().map(|(name, _)| name.as_str());
                    self.notes.ignored(
                        document.line(used),
                        "undeclared, and so unlimited, budget",
                        &name,
                        declared,
                    );
                }
            }
        }
        for parent in items("parents", parents)? {
            row.parents.push(document.name("a parent", parent)?);
        }
        for spend in items("spends", spends)? {
            row.spends.push(
                self.draft
                    .spend_numbers
                    .number(&document.name("a spend", spend)?),
            );
        }
        self.draft.push(line, &id, row);
        Ok(())
    }
}
