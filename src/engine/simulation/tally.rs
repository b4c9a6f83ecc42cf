//! Counts what has happened, so that a run in which nothing does cannot pass.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Default)]
pub(super) struct Tally(BTreeMap<String, u64>);

impl Tally {
    pub(super) fn count(&mut self, happening: &str) {
        *self.0.entry(happening.into()).or_default() += 1;
    }

    pub(super) fn of(&self, happening: &str) -> u64 {
        self.0.get(happening).copied().unwrap_or(0)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let counts = self.0.iter().map(|(name, count)| format!("{name} {count}"));
        f.write_str(&Vec::from_iter(counts).join(", "))
    }
}
