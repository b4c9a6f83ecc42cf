//! How far the profit has fallen, for the limit `max_loss`.

use serde::{Deserialize, Serialize};

use crate::asset::Unit;
use crate::books::{Halt, TokenWorth, Totals, UnixMs};

/// The loss is counted from the highest profit since spending was last resumed. Otherwise a month's
/// earnings could all be lost before anything stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct LossWatch {
    highest: i128,
    latest: i128,
}

impl LossWatch {
    /// A rise in a price is not counted, so that its passing is no loss.
    pub(super) fn follow(&mut self, totals: &Totals, worths: &[TokenWorth]) {
        let mut worth = 0;
        for token in worths {
            if let Some(bought) = totals.tokens.get(&token.asset) {
                worth += token.worth_now.min(bought.worth);
            }
        }
        self.latest = worth - totals.spent;
        self.highest = self.highest.max(self.latest);
    }

    pub(super) fn begin_again(&mut self) {
        self.highest = self.latest;
    }

    pub(super) fn loss(self) -> u64 {
        u64::try_from(self.highest - self.latest).unwrap_or(u64::MAX)
    }

    pub(super) fn halt_if_past(self, most: u64, now: UnixMs) -> Option<Halt> {
        if self.loss() == 0 || self.loss() < most {
            return None;
        }
        let reason = format!(
            "the profit has fallen by {}, and the limit is {}",
            Unit::Ada.show(self.loss()),
            Unit::Ada.show(most),
        );
        Some(Halt {
            by: "the limit max_loss".into(),
            reason: Some(reason),
            at: now,
        })
    }
}
