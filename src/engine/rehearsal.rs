//! The service's way with money, without a clock, a store or a network. A backtest drives it.

use std::sync::Arc;

use super::submit::{Sending, commit_sound_batches};
use super::treasury::{SpendingRefusal, Treasury};
use super::{Notices, State};
use crate::builder::BuiltBlock;
use crate::chain::{Tick, Tx};

pub(crate) struct Rehearsal {
    pub state: State,
    treasury: Treasury,
    notices: Notices,
}

impl Rehearsal {
    pub(crate) fn new(state: State) -> Self {
        Self {
            state,
            treasury: Treasury::default(),
            notices: Notices::default(),
        }
    }

    /// Holds the operator's own block against the limits, and enters it in the books as pending.
    pub(crate) fn commit_block(
        &mut self,
        block: &BuiltBlock,
        last_tick: Tick,
    ) -> Result<(), SpendingRefusal> {
        let treasury = &mut self.treasury;
        treasury.commit_block(block, last_tick, &mut self.state, &mut self.notices)?;
        Ok(())
    }

    /// Likewise for those of the block's batches that the service would send, which it gives.
    pub(crate) fn commit_batches(&mut self, block: &BuiltBlock) -> Vec<Arc<Tx>> {
        let mut sending = Sending {
            state: &mut self.state,
            treasury: &mut self.treasury,
            notices: &mut self.notices,
        };
        let committed = commit_sound_batches(block, |_| None, &mut sending).unwrap_or_default();
        let txs = committed.iter().map(|batch| Arc::clone(&batch.tx));
        txs.collect()
    }

    /// Values the books at the present prices, and halts at a loss. Nobody resumes a rehearsal.
    pub(crate) fn review(&mut self) {
        self.treasury.review(&self.state, &mut self.notices);
    }

    /// Why nothing at all may be sent now.
    pub(crate) fn stoppage(&self) -> Option<SpendingRefusal> {
        self.treasury.stoppage(&self.state)
    }
}
