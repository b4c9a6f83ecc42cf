//! The devnet's state: the market, the numbered changes, and the latest blocks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::asset::{Address, Hash, TxId};
use crate::chain::Tick;
use crate::feed::Change;
use crate::feed::protocol::{FORMAT, Page};
use crate::synthetic::{Scenario, Simulation};

/// A client that falls further behind than this takes a new snapshot.
const KEPT_CHANGE_BYTES: usize = 8 << 20;
const KEPT_BLOCKS: usize = 32;
const LONGEST_PAGE: usize = 2048;

pub(super) struct Node {
    pub market: Simulation,
    pub tick_ms: u64,
    pub blocks: VecDeque<KeptBlock>,
    epoch: String,
    /// The number of the last change.
    sequence: u64,
    changes: VecDeque<Arc<RawValue>>,
    change_bytes: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct BlockSummary {
    pub height: u64,
    pub hash: Hash<32>,
    tick: Tick,
    issuer: Address,
    size: u64,
    transactions: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct KeptBlock {
    #[serde(flatten)]
    pub summary: BlockSummary,
    ids: Vec<TxId>,
    txs: Vec<String>,
}

impl Node {
    pub(super) fn new(scenario: &Scenario, tick: Duration) -> anyhow::Result<Self> {
        let mut market = Simulation::new(scenario, Vec::new())?;
        market.take_events();
        let epoch = format!(
            "{:016x}",
            getrandom::u64().map_err(|error| anyhow::anyhow!("no randomness: {error}"))?
        );
        let (blocks, changes) = (VecDeque::new(), VecDeque::new());
        Ok(Self {
            market,
            tick_ms: tick.as_millis() as u64,
            blocks,
            epoch,
            sequence: 0,
            changes,
            change_bytes: 0,
        })
    }

    pub(super) fn next_tick(&mut self) -> anyhow::Result<()> {
        self.market.next_tick()
    }

    /// Numbers what has happened since the last call, which is at most one block. Returns the last number.
    pub(super) fn number_changes(&mut self) -> u64 {
        for event in self.market.take_events() {
            let line: Arc<RawValue> = to_raw_value(&event)
                .expect("an event has only string keys")
                .into();
            self.sequence += 1;
            self.change_bytes += line.get().len();
            self.changes.push_back(line);
            match event.change {
                Change::Block { issuer, txs } => self.keep_block(event.tick, issuer, txs),
                Change::Rollback { height } => {
                    self.blocks.retain(|block| block.summary.height <= height)
                }
                _ => {}
            }
        }
        while self.change_bytes > KEPT_CHANGE_BYTES {
            self.change_bytes -= self.changes.pop_front().map_or(0, |line| line.get().len());
        }
        self.sequence
    }

    /// The page that ends at the last change.
    pub(super) fn page<E>(&self, events: Vec<E>) -> Page<E> {
        Page {
            format: FORMAT.into(),
            epoch: self.epoch.clone(),
            sequence: self.sequence,
            tick_ms: self.tick_ms,
            events,
        }
    }

    /// `None` if those changes are of another run, or are no longer kept.
    pub(super) fn changes_after(&self, epoch: &str, after: u64) -> Option<Page<Arc<RawValue>>> {
        let missed = usize::try_from(self.sequence.checked_sub(after)?)
            .ok()
            .filter(|_| epoch == self.epoch)?;
        let events: Vec<_> = self
            .changes
            .range(self.changes.len().checked_sub(missed)?..)
            .take(LONGEST_PAGE)
            .cloned()
            .collect();
        Some(Page {
            sequence: after + events.len() as u64,
            ..self.page(events)
        })
    }

    fn keep_block(&mut self, tick: Tick, issuer: Address, txs: Vec<String>) {
        let pool = self.market.pool();
        let Some(block) = pool.last_block() else {
            return;
        };
        let (height, hash) = (pool.chain().height(), pool.chain().tip());
        let summary = BlockSummary {
            height,
            hash,
            tick,
            issuer,
            size: block.size(),
            transactions: txs.len(),
        };
        self.blocks.push_back(KeptBlock {
            summary,
            ids: block.txs.iter().map(|tx| tx.id()).collect(),
            txs,
        });
        if self.blocks.len() > KEPT_BLOCKS {
            self.blocks.pop_front();
        }
    }
}
