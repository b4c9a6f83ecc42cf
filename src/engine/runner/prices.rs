//! Passes polls through the judge of prices, and into the stream of events.

use std::sync::Arc;

use super::Runner;
use crate::engine::Notice;
use crate::feed::{Poll, PolledRate, RateFeed, unix_ms};

impl Runner {
    pub(super) fn take_poll(&mut self, feed: &Arc<RateFeed>, poll: Poll) {
        if !self.pollers.is_current(feed) {
            return;
        }
        if self.supply.intake().is_none() {
            return self.state.take_only_poll(feed, poll);
        }

        self.pollers.set_complaints(feed, &poll.complaints);
        for complaint in poll.complaints {
            self.notices.push(Notice::failed(complaint));
        }
        let rates = self.state.judge_poll(feed, &poll.readings, unix_ms());
        self.take_verdicts(rates);
    }

    /// So that an acceptance, or a stricter rule, need not wait for the next poll.
    pub(super) fn judge_prices_again(&mut self) {
        let rates = self.state.judge_again(unix_ms());
        self.take_verdicts(rates);
    }

    fn take_verdicts(&mut self, rates: Vec<PolledRate>) {
        if !rates.is_empty() {
            let held_before = self.state.held_prices();
            self.apply_verdicts(rates);
            // A block that buys a token which is held now must not be submitted.
            if self.state.held_prices() != held_before {
                self.revalue();
            }
        }
        self.treasury.keep_prices(&self.state);
    }

    fn apply_verdicts(&mut self, rates: Vec<PolledRate>) {
        let Some(intake) = self.supply.intake_mut() else {
            return self.state.take_only_rates(&rates);
        };
        if let Err(error) = intake.take_poll(rates, &mut self.state) {
            self.notices.push(Notice::failed(error.to_string()));
        }
    }
}
