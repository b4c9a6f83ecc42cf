//! The time limit and the cancel flag.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::Options;

/// Says when to stop. Asking reads the system's clock, so hot loops ask only now and then.
#[derive(Clone, Copy)]
pub(super) struct Clock<'a> {
    deadline: Option<Instant>,
    cancel: Option<&'a AtomicBool>,
}

impl<'a> Clock<'a> {
    pub fn start(options: &'a Options) -> Self {
        // A limit too far away to represent is no limit.
        let deadline = options
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        Self {
            deadline,
            cancel: options.cancel.as_deref(),
        }
    }

    pub fn is_up(&self) -> bool {
        if let Some(cancel) = self.cancel
            && cancel.load(Ordering::Relaxed)
        {
            return true;
        }
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }
}
