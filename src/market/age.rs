//! How old a rate is, and when it has grown stale.

use super::Market;

/// When a rate was given and how long it holds, on the clock of the stream of events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RateAge {
    /// `None` for a rate that the operator fixed, which never grows stale.
    pub given_at_ms: Option<u64>,
    /// How old it was by then.
    pub prior_ms: u64,
    /// The greatest age at which the rate holds; `None` for no limit.
    pub limit_ms: Option<u64>,
    pub now_ms: u64,
}

impl RateAge {
    pub(crate) fn elapsed_ms(self) -> Option<u64> {
        let since_given = self.now_ms.saturating_sub(self.given_at_ms?);
        Some(since_given.saturating_add(self.prior_ms))
    }

    pub(crate) fn is_stale(self) -> bool {
        match (self.elapsed_ms(), self.limit_ms) {
            (Some(elapsed), Some(limit)) => elapsed > limit,
            _ => false,
        }
    }
}

impl Market {
    /// Sets the clock. `limit_ms` holds for the tokens that have no limit of their own.
    pub(crate) fn at(mut self, now_ms: u64, limit_ms: Option<u64>) -> Self {
        for terms in self.tokens.values_mut() {
            terms.age.now_ms = now_ms;
            terms.age.limit_ms = terms.age.limit_ms.or(limit_ms);
        }
        self
    }
}
