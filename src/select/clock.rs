//! The time limit and the cancel flag.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::Options;

#[derive(Clone, Copy)]
pub(super) struct Clock<'a> {
    deadline: Option<Instant>,
    cancel: Option<&'a AtomicBool>,
}

impl<'a> Clock<'a> {
    pub fn start(options: &'a Options) -> Self {
        let deadline = options
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        Self {
            deadline,
            cancel: options.cancel.as_deref(),
        }
    }

    pub fn is_up(&self) -> bool {
        self.cancel
            .is_some_and(|cancel| cancel.load(Ordering::Relaxed))
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }
}
