//! The selection problem: limits, tokens and candidates in one JSON object.

#[cfg(test)]
mod tests;

use serde_json::value::RawValue;

use super::document::{Document, JsonType, Member, SplitValue, is_null, is_numeric};
use crate::feed::table::draft::{CandidateRow, Dialect, NamedBudget, TableDraft};
use crate::feed::table::names::Numbering;
use crate::feed::table::notes::{Notes, UnusedField};
use crate::feed::table::{Table, TableError, quoted};
use crate::text::{is_comment_key, suggestion};

const PROBLEM: &str = "the problem";
const CANDIDATE: &str = "a candidate";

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

pub(super) fn read<'a>(document: &Document<'a>, root: SplitValue<'a>) -> Result<Table, TableError> {
    if JsonType::List.is_type_of(root.value) {
        let cause = "this is a list, and a problem is one object; for a recording or \
                     transactions, put each item on a line: jq -c '.[]'";
        return Err(document.error(root.value, cause.into()));
    }
    document.expect_type(PROBLEM, root.value, JsonType::Object)?;
    let mut reader = ProblemReader {
        document,
        draft: TableDraft::default(),
        budget_numbers: Numbering::default(),
        notes: Notes::default(),
    };

    let [block_size, reserve, budgets, tokens, candidates] =
        reader.pick(&root.members, PROBLEM_KEYS);
    let missing = |key| missing_key(document, PROBLEM, root.value, key);
    let candidates = candidates.ok_or_else(|| missing("candidates"))?;
    let block_size = block_size.ok_or_else(|| missing("block_size"))?;

    let block_size = document.amount("block_size", block_size)?;
    let reserve = match reserve {
        Some(reserve) => Some(document.amount("reserve", reserve)?),
        None => None,
    };
    if let Some(budgets) = budgets {
        reader.declare_budgets(budgets)?;
    }
    if let Some(tokens) = tokens {
        reader.declare_tokens(tokens)?;
    }
    for candidate in document.list("candidates", candidates)? {
        reader.add_candidate(candidate)?;
    }

    let dialect = Dialect::Problem {
        block_size,
        reserve,
    };
    reader.draft.finish(dialect, reader.notes)
}

fn missing_key<'a>(
    document: &Document<'a>,
    what: &str,
    object: &'a RawValue,
    key: &str,
) -> TableError {
    let members = document.object(what, object).unwrap_or_default();
    let other_keys = members
        .iter()
        .map(|(other, _)| other.as_ref())
        .filter(|&other| other != key);

    let mut cause = format!("{what} has no `{key}`");
    if let Some(near) = suggestion(key, other_keys) {
        cause += &format!("; is {} a misspelling of it?", quoted(near));
    }
    document.error(object, cause)
}

/// A comment among amounts by name. A name that was declared, or has a number, is no comment.
fn is_comment_among_amounts(name: &str, value: &RawValue, declared: &Numbering) -> bool {
    is_comment_key(name) && !is_numeric(value) && declared.find(name).is_none()
}

struct ProblemReader<'d, 'a> {
    document: &'d Document<'a>,
    draft: TableDraft<'a>,
    budget_numbers: Numbering,
    notes: Notes,
}

impl<'a> ProblemReader<'_, 'a> {
    /// The value of each of `keys`, where it is there and not null. Other keys are noted.
    fn pick<const N: usize>(
        &mut self,
        members: &[Member<'a>],
        keys: [&str; N],
    ) -> [Option<&'a RawValue>; N] {
        let mut values = [None; N];
        for (key, value) in members {
            match keys.iter().position(|known| known == key) {
                Some(_) if is_null(value) => {}
                Some(index) => values[index] = Some(*value),
                None => {
                    let line = self.document.line(value);
                    self.notes.ignore(line, UnusedField::UnknownKey, key, keys);
                }
            }
        }
        values
    }

    fn note_comment(&mut self, key: &str, value: &RawValue) {
        let line = self.document.line(value);
        self.notes.ignore(line, UnusedField::Comment, key, []);
    }

    fn declare_budgets(&mut self, budgets: &'a RawValue) -> Result<(), TableError> {
        for (name, limit) in self.document.object("budgets", budgets)? {
            if is_comment_key(&name) && !is_numeric(limit) {
                self.note_comment(&name, limit);
                continue;
            }

            let limit = self.document.amount(&name, limit)?;
            self.budget_numbers.number(&name);
            let name = name.into_owned();
            self.draft.budgets.push(NamedBudget { name, limit });
        }
        Ok(())
    }

    fn declare_tokens(&mut self, tokens: &'a RawValue) -> Result<(), TableError> {
        for (name, market) in self.document.object("tokens", tokens)? {
            if is_comment_key(&name) && !JsonType::Object.is_type_of(market) {
                self.note_comment(&name, market);
                continue;
            }

            let token = self.draft.token_number(&name, &name);
            let members = self.document.object(&name, market)?;
            if let [Some(depth)] = self.pick(&members, ["depth"]) {
                self.draft.tokens[token].depth = Some(self.document.amount("depth", depth)?);
            }
        }
        Ok(())
    }

    fn add_candidate(&mut self, object: &'a RawValue) -> Result<(), TableError> {
        let document = self.document;
        let line = document.line(object);
        let members = document.object(CANDIDATE, object)?;
        let [id, size, value, liability, tokens, uses, parents, spends] =
            self.pick(&members, CANDIDATE_KEYS);

        // An object of nothing but comments heads a part of the list.
        if !members.is_empty() && members.iter().all(|(key, _)| is_comment_key(key)) {
            return Ok(());
        }

        let missing = |key| missing_key(document, CANDIDATE, object, key);
        let id = document.name("id", id.ok_or_else(|| missing("id"))?)?;
        let mut row = CandidateRow {
            size: document.amount("size", size.ok_or_else(|| missing("size"))?)?,
            value: document.amount("value", value.ok_or_else(|| missing("value"))?)?,
            ..CandidateRow::default()
        };

        if let Some(liability) = liability {
            row.liability = document.amount("liability", liability)?;
        }
        if let Some(tokens) = tokens {
            row.tokens = self.read_worths(tokens)?;
        }
        if let Some(uses) = uses {
            row.uses = self.read_uses(uses)?;
        }
        if let Some(parents) = parents {
            for parent in document.list("parents", parents)? {
                row.parents.push(document.name("a parent", parent)?);
            }
        }
        if let Some(spends) = spends {
            for spend in document.list("spends", spends)? {
                let name = document.name("a spend", spend)?;
                row.spends.push(self.draft.spend_numbers.number(&name));
            }
        }

        self.draft.push(line, &id, row);
        Ok(())
    }

    /// The number and the face worth of each token that a candidate offers.
    fn read_worths(&mut self, tokens: &'a RawValue) -> Result<Vec<(usize, u64)>, TableError> {
        let mut worths = Vec::new();
        for (name, worth) in self.document.object("tokens", tokens)? {
            if is_comment_among_amounts(&name, worth, &self.draft.token_numbers) {
                self.note_comment(&name, worth);
                continue;
            }

            let token = self.draft.token_number(&name, &name);
            worths.push((token, self.document.amount(&name, worth)?));
        }
        Ok(worths)
    }

    /// The number of each budget that a candidate takes from, and how much it takes.
    fn read_uses(&mut self, uses: &'a RawValue) -> Result<Vec<(usize, u64)>, TableError> {
        let mut amounts = Vec::new();
        for (name, used) in self.document.object("uses", uses)? {
            if is_comment_among_amounts(&name, used, &self.budget_numbers) {
                self.note_comment(&name, used);
                continue;
            }

            let amount = self.document.amount(&name, used)?;
            if let Some(budget) = self.budget_numbers.find(&name) {
                amounts.push((budget, amount));
            } else {
                let line = self.document.line(used);
                let declared = self.draft.budgets.iter().map(|budget| budget.name.as_str());
                self.notes
                    .ignore(line, UnusedField::UndeclaredBudget, &name, declared);
            }
        }
        Ok(amounts)
    }
}
