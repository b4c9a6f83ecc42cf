//! Undoes the latest blocks, and returns their transactions to the pool.

use std::sync::Arc;

use super::Mempool;
use crate::chain::{Tick, Tx};

/// How many blocks can be undone.
pub(super) const DEEPEST_ROLLBACK: usize = 32;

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
        if height == self.chain.height() {
            return Ok(());
        }
        let first_undone = self.index_of_block_after(height)?;
        let undone = self.history.split_off(first_undone);

        let mut arrivals: Vec<(Tick, Vec<Arc<Tx>>)> = Vec::new();
        for (_, block) in &undone {
            arrivals.push((block.tick, block.txs.clone()));
        }
        arrivals.extend(self.contents());

        for (undo, _) in undone.iter().rev() {
            self.chain.revert(undo);
        }
        self.confirmed.retain(|block| *block <= height);
        self.spent.retain(|block| *block <= height);
        self.refill(arrivals);
        Ok(())
    }

    /// An index into the history.
    fn index_of_block_after(&self, height: u64) -> Result<usize, TooDeep> {
        let mut undos = self.history.iter().map(|(undo, _)| undo);
        undos.position(|undo| undo.height == height).ok_or(TooDeep {
            from: self.chain.height(),
            to: height,
            known: self.history.len(),
        })
    }

    /// Empties the pool, and submits each of `arrivals` at its tick. Every transaction is thus
    /// judged again, since its place among parents and rivals may have changed.
    fn refill(&mut self, arrivals: Vec<(Tick, Vec<Arc<Tx>>)>) {
        let empty = Self::new(self.chain.clone(), 0);
        let old = std::mem::replace(self, empty);
        let admitted = old.journal.admitted;
        self.history = old.history;
        self.confirmed = old.confirmed;
        self.spent = old.spent;
        self.journal = old.journal;

        for (arrived, txs) in arrivals {
            self.tick = arrived;
            self.submit(txs.into_iter().map(Ok).collect());
        }
        // A transaction that returns is not counted as a new one.
        self.journal.admitted = admitted;
        self.advance_to(old.tick);
    }
}
