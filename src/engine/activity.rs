//! The pool's course over time.

use super::PoolStatus;
use crate::chain::Tick;

const KEPT_SAMPLES: usize = 600;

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
    pub(crate) fn note(&mut self, pool: &PoolStatus, profit: Option<i128>) {
        let sample = Sample {
            tick: pool.tick,
            pending: pool.pending,
            admitted: pool.journal.admitted,
            profit,
        };
        // After a seek back or a restart, what lay ahead is forgotten.
        while self.0.last().is_some_and(|last| !last.precedes(&sample)) {
            self.0.pop_back();
        }
        self.0.push_back(sample);
        if self.0.len() > KEPT_SAMPLES {
            self.0.pop_front();
        }
    }

    pub(crate) fn samples(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.0.iter()
    }
}

impl Sample {
    fn precedes(&self, next: &Self) -> bool {
        self.tick < next.tick && self.admitted <= next.admitted
    }
}
