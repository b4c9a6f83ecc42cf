//! The loop's dealings with the treasury and its store.

use std::time::{Duration, Instant};

use super::Runner;
use crate::books::Halt;
use crate::feed::{FeedError, unix_ms};
use crate::store::{Store, StoreError};

/// The longest that a halt from the command line takes to show. It stops spending at once.
pub(super) const REVIEW_EVERY: Duration = Duration::from_millis(500);

impl Runner {
    /// An error says that another process has these books, which ends this one.
    pub(super) fn keep_books(&mut self) -> Result<(), FeedError> {
        let is_review_due = Instant::now() >= self.review_at;
        if self.supply.intake().is_some() {
            self.state.set_time(unix_ms());
        }
        if is_review_due || self.treasury.failure().is_none() {
            self.open_store_if_due()?;
        }

        let has_changed = self.treasury.follow(&mut self.state, &mut self.notices);
        if has_changed || is_review_due {
            self.review_treasury();
        }
        Ok(())
    }

    pub(super) fn halt(&mut self, by: String, reason: Option<String>) {
        let at = unix_ms();
        self.treasury
            .halt(Halt { by, reason, at }, &mut self.notices);
        self.review_treasury();
    }

    pub(super) fn resume(&mut self) {
        self.treasury.resume(&mut self.notices);
        self.review_treasury();
    }

    pub(super) fn review_treasury(&mut self) {
        self.review_at = Instant::now() + REVIEW_EVERY;
        self.treasury.review(&self.state, &mut self.notices);
    }

    fn open_store_if_due(&mut self) -> Result<(), FeedError> {
        match self.treasury.open_if_due(&mut self.state) {
            None => return Ok(()),
            Some(Ok(store)) => {
                self.on_store_opened(&store);
                self.judge_prices_again();
                self.revalue();
                self.store.send_replace(Some(Ok(Some(store))));
            }
            Some(Err(error @ StoreError::InUse { .. })) => {
                return Err(FeedError(error.to_string()));
            }
            Some(Err(error)) => {
                self.store.send_replace(Some(Err(error)));
            }
        }
        self.review_treasury();
        Ok(())
    }

    /// Restores what the engine has saved beside the books. Nothing has been sent yet.
    fn on_store_opened(&mut self, store: &Store) {
        self.restore_policy(store);
    }
}
