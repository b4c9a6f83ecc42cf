//! What a reader assumed or skipped, kept short however often it happened.

use crate::text::suggestion;

/// A file of nothing but strange keys must not bury the notes that matter.
const MOST_UNKNOWN_NAMES: usize = 12;

#[derive(Default)]
pub(super) struct Notes {
    told: Vec<String>,
    unknown: Vec<(&'static str, String)>,
    untold: usize,
}

impl Notes {
    pub fn add(&mut self, line: usize, note: impl AsRef<str>) {
        self.told.push(format!("line {line}: {}", note.as_ref()));
    }

    pub fn add_for_file(&mut self, note: String) {
        self.told.push(note);
    }

    /// Says, once for each name, that it means nothing here. `kind` is a phrase such as "unknown key".
    pub fn ignored<'a>(
        &mut self,
        line: usize,
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) {
        if self
            .unknown
            .iter()
            .any(|seen| seen.0 == kind && seen.1 == name)
        {
            return;
        }
        if self.unknown.len() == MOST_UNKNOWN_NAMES {
            self.untold += 1;
            return;
        }
        self.unknown.push((kind, name.to_owned()));
        let hint =
            suggestion(name, known).map(|near| format!("; did you mean {}?", super::quoted(near)));
        self.add(
            line,
            format!(
                "ignored the {kind} {}{}",
                super::quoted(name),
                hint.unwrap_or_default()
            ),
        );
    }

    pub fn finish(mut self) -> Vec<String> {
        if self.untold > 0 {
            self.told.push(format!(
                "ignored {}",
                counted(self.untold, "more unknown name")
            ));
        }
        self.told
    }
}

/// "1 row", "2 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
