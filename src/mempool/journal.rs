//! What became of the transactions that are no longer pending, and why.

use std::sync::Arc;

use crate::asset::TxId;
use crate::chain::{Rule, Tick};

/// Of refusals, and of drops.
const KEPT_ENTRIES: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// It never entered the pool.
    Refused,
    /// It was pending, and can no longer go into a block.
    Dropped,
}

impl Outcome {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Refused => "refused",
            Self::Dropped => "dropped",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct JournalEntry {
    /// Bytes that do not decode have no id.
    pub tx: Option<TxId>,
    pub tick: Tick,
    pub outcome: Outcome,
    /// The ledger's rule, unless the reason is one of the pool's own limits.
    pub rule: Option<Rule>,
    pub reason: Arc<str>,
}

/// Counts since the start, and the latest reasons. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Journal {
    pub admitted: u64,
    pub confirmed: u64,
    pub refused: u64,
    pub dropped: u64,
    /// Oldest first. Drops are many, so they are kept apart and cannot push the refusals out.
    pub refusals: imbl::Vector<JournalEntry>,
    pub drops: imbl::Vector<JournalEntry>,
}

impl Journal {
    pub(super) fn note(&mut self, entry: JournalEntry) {
        let latest = match entry.outcome {
            Outcome::Refused => {
                self.refused += 1;
                &mut self.refusals
            }
            Outcome::Dropped => {
                self.dropped += 1;
                &mut self.drops
            }
        };
        latest.push_back(entry);
        if latest.len() > KEPT_ENTRIES {
            latest.pop_front();
        }
    }

    /// The transaction's latest drop, or else its latest refusal.
    pub(super) fn find(&self, id: &TxId) -> Option<&JournalEntry> {
        let drops = self.drops.iter().rev();
        let refusals = self.refusals.iter().rev();
        drops.chain(refusals).find(|entry| entry.tx == Some(*id))
    }
}
