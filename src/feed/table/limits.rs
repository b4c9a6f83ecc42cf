//! Notes on the limits that a table is solved under, where they may not be what was meant.

use super::Table;
use crate::asset::{LEAST_FEE, unit_hint};
use crate::builder::DEFAULT_RESERVE;
use crate::select::Candidate;

/// How large a table's amounts are. A table names no currency, so nothing else tells whether they
/// can be lovelace.
#[derive(Debug, Default)]
pub(super) struct AmountScale {
    /// The smallest above zero, or `None` if no candidate takes from the reserve.
    smallest_liability: Option<u64>,
    largest_liability: u64,
    largest_worth: u64,
}

impl AmountScale {
    pub fn include(&mut self, candidate: &Candidate) {
        let liability = candidate.liability;
        if liability > 0 {
            let smallest = self.smallest_liability.get_or_insert(liability);
            *smallest = liability.min(*smallest);
            self.largest_liability = liability.max(self.largest_liability);
        }
        for &(_, worth) in candidate.tokens {
            self.largest_worth = worth.max(self.largest_worth);
        }
    }

    fn has_offers_in_lovelace(&self) -> bool {
        self.largest_liability.max(self.largest_worth) >= LEAST_FEE
    }
}

impl Table {
    /// `block_size` and `reserve` are the operator's own, where they gave any.
    pub(crate) fn notes_on_limits(
        &self,
        block_size: Option<u64>,
        reserve: Option<u64>,
    ) -> Vec<String> {
        let mut notes = Vec::new();
        if block_size.is_none() && self.block_size.is_none() {
            notes.push(format!(
                "the table has no block size, so Cardano's {} bytes are assumed; \
                 give --block-size (a Bitcoin block holds a weight of 4000000)",
                self.problem.block_size()
            ));
        }
        notes.extend(self.note_on_reserve(reserve));
        notes
    }

    fn note_on_reserve(&self, given: Option<u64>) -> Option<String> {
        let smallest_liability = self.scale.smallest_liability?;
        match given {
            Some(reserve) => {
                let is_too_small = (1..smallest_liability.min(self.least_fee())).contains(&reserve);
                is_too_small.then(|| unit_hint("the reserve", reserve))
            }
            None if self.is_reserve_written => None,
            None => Some(format!(
                "the table has liabilities and no reserve, so {} is assumed; give --reserve",
                self.reserve.unwrap_or(DEFAULT_RESERVE)
            )),
        }
    }

    /// The fee to judge an amount by: Cardano's if the offers are as large as offers in lovelace
    /// are, and otherwise 0.
    pub(crate) fn least_fee(&self) -> u64 {
        if self.scale.has_offers_in_lovelace() {
            LEAST_FEE
        } else {
            0
        }
    }
}
