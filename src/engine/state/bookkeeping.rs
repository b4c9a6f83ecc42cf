//! The operator's books, as a part of the state.

use super::State;
use crate::asset::Address;
use crate::books::{Appraiser, Books, UnixMs};
use crate::builder::Allowance;

impl State {
    pub(crate) fn books(&self) -> &Books {
        &self.books
    }

    /// The time of the latest event, on the books' clock.
    pub(crate) fn now(&self) -> UnixMs {
        self.started_at.saturating_add(self.now_ms)
    }

    /// What the limits leave to spend.
    pub(crate) fn allowance(&self) -> Allowance {
        self.allowance_at(self.now())
    }

    pub(super) fn allowance_at(&self, now: UnixMs) -> Allowance {
        let funds = self.funds().and_then(Result::ok).unwrap_or(0);
        self.books.allowance(&self.settings.limits, funds, now)
    }

    fn appraiser<'a>(&'a self, operator: &'a Address) -> Option<Appraiser<'a>> {
        Some(Appraiser {
            pool: self.pool()?,
            operator,
            prices: self.prices(),
            moved: self.market(),
            now: self.now(),
        })
    }
}
