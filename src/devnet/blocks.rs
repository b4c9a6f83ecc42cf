//! The latest blocks, as the routes show them.

use std::collections::VecDeque;

use serde::Serialize;

use crate::asset::{Address, Hash, TxId};
use crate::chain::Tick;
use crate::mempool::Mempool;

const KEPT_BLOCKS: usize = 32;

/// The oldest is first.
#[derive(Default)]
pub(super) struct LatestBlocks(VecDeque<KeptBlock>);

#[derive(Clone, Debug, Serialize)]
pub(super) struct KeptBlock {
    #[serde(flatten)]
    summary: BlockSummary,
    ids: Vec<TxId>,
    /// In hex.
    txs: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct BlockSummary {
    height: u64,
    hash: Hash<32>,
    tick: Tick,
    issuer: Address,
    size: u64,
    transactions: usize,
}

impl LatestBlocks {
    /// Keeps the last block of the pool's chain. The other arguments are from that block's event.
    pub(super) fn keep(&mut self, pool: &Mempool, tick: Tick, issuer: Address, txs: Vec<String>) {
        let Some(block) = pool.last_block() else {
            return;
        };
        let summary = BlockSummary {
            height: pool.chain().height(),
            hash: pool.chain().tip(),
            tick,
            issuer,
            size: block.size(),
            transactions: txs.len(),
        };
        let ids = block.txs.iter().map(|tx| tx.id()).collect();

        self.0.push_back(KeptBlock { summary, ids, txs });
        if self.0.len() > KEPT_BLOCKS {
            self.0.pop_front();
        }
    }

    pub(super) fn roll_back_to(&mut self, height: u64) {
        self.0.retain(|block| block.summary.height <= height);
    }

    pub(super) fn summaries(&self) -> Vec<BlockSummary> {
        self.0.iter().map(|block| block.summary.clone()).collect()
    }

    pub(super) fn hashes(&self) -> Vec<Hash<32>> {
        self.0.iter().map(|block| block.summary.hash).collect()
    }

    pub(super) fn at(&self, height: u64) -> Option<&KeptBlock> {
        self.0.iter().find(|block| block.summary.height == height)
    }
}
