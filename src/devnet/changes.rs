//! The latest changes, numbered, so that a client can ask for those that it has missed.

use std::collections::VecDeque;
use std::sync::Arc;

use serde_json::value::{RawValue, to_raw_value};

use crate::feed::Event;

/// A client that falls further behind than this takes a new snapshot.
const KEPT_BYTES: usize = 8 << 20;
const LONGEST_PAGE: usize = 2048;

/// An event as JSON. It is encoded once, however many clients ask for it.
pub(super) type EncodedEvent = Arc<RawValue>;

#[derive(Default)]
pub(super) struct ChangeLog {
    events: VecDeque<EncodedEvent>,
    bytes: usize,
    sequence: u64,
}

impl ChangeLog {
    /// The number of the last change.
    pub(super) fn sequence(&self) -> u64 {
        self.sequence
    }

    pub(super) fn push(&mut self, event: &Event) {
        let encoded = to_raw_value(event).expect("an event has only string keys");
        self.sequence += 1;
        self.bytes += encoded.get().len();
        self.events.push_back(encoded.into());

        while self.bytes > KEPT_BYTES
            && let Some(oldest) = self.events.pop_front()
        {
            self.bytes -= oldest.get().len();
        }
    }

    /// A page's worth of the changes after that number. `None` if the first of them is no longer
    /// kept, or if the number has not been reached.
    pub(super) fn after(&self, sequence: u64) -> Option<Vec<EncodedEvent>> {
        let missed = usize::try_from(self.sequence.checked_sub(sequence)?).ok()?;
        let first_missed = self.events.len().checked_sub(missed)?;
        let page = self.events.range(first_missed..).take(LONGEST_PAGE);
        Some(page.cloned().collect())
    }
}
