//! Undoes the latest blocks, and returns their transactions to the pool.

use std::sync::Arc;

use super::Mempool;
use crate::chain::{Tick, Tx};

/// How many blocks can be undone.
pub(super) const DEEPEST: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot roll back from height {from} to {to}: only the last {known} blocks are known")]
pub(crate) struct TooDeep {
    from: u64,
    to: u64,
    known: usize,
}

impl Mempool {
    /// Makes the block at `height` the last. Whatever has expired in the meantime is dropped.
    pub(crate) fn roll_back(&mut self, height: u64) -> Result<(), TooDeep> {
        let too_deep = TooDeep {
            from: self.chain.height(),
            to: height,
            known: self.history.len(),
        };
        if height == self.chain.height() {
            return Ok(());
        }
        let first_undone = self
            .history
            .iter()
            .position(|(undo, _)| undo.height == height)
            .ok_or(too_deep)?;
        let undone = self.history.split_off(first_undone);
        let mut returning: Vec<(Tick, Vec<Arc<Tx>>)> = undone
            .iter()
            .map(|(_, block)| (block.tick, block.txs.clone()))
            .collect();
        returning.extend(self.contents());

        let mut chain = self.chain.clone();
        undone.iter().rev().for_each(|(undo, _)| chain.revert(undo));

        // Every pending transaction is judged again, since its place among parents and rivals may have changed.
        let old = std::mem::replace(self, Self::new(chain, 0));
        let admitted = old.journal.admitted;
        (self.history, self.confirmed, self.spent, self.journal) =
            (old.history, old.confirmed, old.spent, old.journal);
        self.confirmed.retain(|at| *at <= height);
        self.spent.retain(|at| *at <= height);
        for (arrived, txs) in returning {
            self.tick = arrived;
            self.submit(txs.into_iter().map(Ok).collect());
        }
        self.journal.admitted = admitted;
        self.advance_to(old.tick);
        Ok(())
    }
}
