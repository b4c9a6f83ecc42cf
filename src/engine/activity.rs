//! The pool's course over time.

use super::PoolStatus;
use crate::chain::Tick;

const KEPT: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sample {
    pub tick: Tick,
    pub pending: usize,
    /// Since the start.
    pub admitted: u64,
    pub profit: Option<i128>,
}

/// At most one sample for a tick, oldest first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Activity(imbl::Vector<Sample>);

impl Activity {
    /// After a seek back or a restart, what lay ahead is forgotten.
    pub(crate) fn note(&mut self, pool: &PoolStatus, profit: Option<i128>) {
        while self
            .0
            .last()
            .is_some_and(|last| last.tick >= pool.tick || last.admitted > pool.journal.admitted)
        {
            self.0.pop_back();
        }
        self.0.push_back(Sample {
            tick: pool.tick,
            pending: pool.pending,
            admitted: pool.journal.admitted,
            profit,
        });
        if self.0.len() > KEPT {
            self.0.pop_front();
        }
    }

    pub(crate) fn samples(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.0.iter()
    }
}
