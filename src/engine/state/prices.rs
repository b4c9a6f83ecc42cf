//! Polls and doubted prices, as a part of the state.

use super::State;
use crate::books::UnixMs;
use crate::engine::HeldPrice;
use crate::engine::prices::PriceMemory;
use crate::feed::{Poll, PolledRate, RateFeed, Reading, unix_ms};

impl State {
    /// The rates for a `polled` event: each price that is used, and why another is held.
    pub(crate) fn judge_poll(
        &mut self,
        feed: &RateFeed,
        readings: &[Option<Reading>],
        now: UnixMs,
    ) -> Vec<PolledRate> {
        self.judge.take(feed, readings, &self.settings.rates, now)
    }

    /// As `judge_poll`, for the readings that are there already.
    pub(crate) fn judge_again(&mut self, now: UnixMs) -> Vec<PolledRate> {
        self.judge.judge_again(&self.settings.rates, now)
    }

    /// For a run that asks each rate feed only once. Rates polled into a recording replace these.
    pub(in crate::engine) fn take_only_poll(&mut self, feed: &RateFeed, poll: Poll) {
        for complaint in poll.complaints {
            self.add_note(complaint);
        }
        let rates = self.judge_poll(feed, &poll.readings, unix_ms());
        self.take_only_rates(&rates);
    }

    pub(in crate::engine) fn take_only_rates(&mut self, rates: &[PolledRate]) {
        if let Err(error) = self.terms.take_only_poll(rates) {
            self.add_note(error.to_string());
        }
        self.revision += 1;
    }

    pub(crate) fn held_prices(&self) -> Vec<HeldPrice> {
        HeldPrice::all_in(&self.prices())
    }

    pub(crate) fn price_memory(&self) -> PriceMemory {
        let mut memory = self.judge.memory.clone();
        // The chain may not list each of them now, so none is dropped.
        memory
            .decimals
            .extend(self.terms.decimals_to_remember(&self.settings));
        memory
    }

    /// What was polled before this was judged without the memory, and is forgotten.
    pub(crate) fn restore_price_memory(&mut self, memory: PriceMemory) {
        self.terms.recall_decimals(&memory.decimals);
        self.judge.memory = memory;
        for name in self.settings.rates.rules.keys() {
            self.terms.forget_polled(name);
        }
        self.revision += 1;
    }
}
