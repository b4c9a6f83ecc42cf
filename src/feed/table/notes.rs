//! What a reader assumed or skipped, kept short however often it happened.

use super::quoted;
use crate::text::suggestion;

/// A file of nothing but strange keys must not bury the notes that matter.
const MOST_IGNORED_NAMES: usize = 12;

/// Why a name in the file means nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UnusedField {
    UnknownKey,
    UnknownColumn,
    UndeclaredBudget,
    Comment,
}

impl UnusedField {
    fn phrase(self) -> &'static str {
        match self {
            Self::UnknownKey => "unknown key",
            Self::UnknownColumn => "unknown column",
            Self::UndeclaredBudget => "undeclared, and so unlimited, budget",
            Self::Comment => "comment",
        }
    }
}

#[derive(Default)]
pub(super) struct Notes {
    notes: Vec<String>,
    /// The names that have a note already.
    ignored: Vec<(UnusedField, String)>,
    /// How often a name was ignored after there was no more room for a note.
    ignored_without_note: usize,
}

impl Notes {
    pub fn add(&mut self, line: usize, note: impl AsRef<str>) {
        self.notes.push(format!("line {line}: {}", note.as_ref()));
    }

    pub fn add_for_file(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Says, once for each name, that it means nothing here, and which of `known` it is close to.
    pub fn ignore<'a>(
        &mut self,
        line: usize,
        kind: UnusedField,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) {
        let has_note = self
            .ignored
            .iter()
            .any(|(noted_kind, noted_name)| *noted_kind == kind && noted_name == name);
        if has_note {
            return;
        }
        if self.ignored.len() == MOST_IGNORED_NAMES {
            self.ignored_without_note += 1;
            return;
        }
        self.ignored.push((kind, name.to_owned()));

        let mut note = format!("ignored the {} {}", kind.phrase(), quoted(name));
        if let Some(near) = suggestion(name, known) {
            note += &format!("; did you mean {}?", quoted(near));
        }
        self.add(line, note);
    }

    pub fn finish(mut self) -> Vec<String> {
        if self.ignored_without_note > 0 {
            let names = counted(self.ignored_without_note, "more unknown name");
            self.notes.push(format!("ignored {names}"));
        }
        self.notes
    }
}

/// "1 row", "2 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}
