//! What the engine shows of itself. Nothing in a snapshot changes, making one copies no pool, and
//! none holds the operator's key.

use std::sync::Arc;

use super::{
    Activity, Fault, HeldPrice, Ignored, KeptKeys, Notices, ReplayStatus, SourceStatus,
    TreasuryStatus, Tuning, View,
};
use crate::builder::BuiltBlock;
use crate::chain::{BlockMaker, Settlement, Tick, Unspendable};
use crate::market::Buyers;
use crate::mempool::{Journal, Mempool};

#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// The latest block. It may be a moment behind the pool and the tuning.
    pub view: Option<Arc<View>>,
    /// Whether a newer or better block is on its way.
    pub solving: bool,
    pub tuning: Tuning,
    /// How often a reloaded config, or the policy in the store, has changed the tuning.
    pub retunings_by_config: u64,
    /// The keys of the tuning that were set through the routes.
    pub kept_policy: KeptKeys,
    /// Whether the view of a live pool stands still.
    pub is_paused: bool,

    pub pool: Option<PoolStatus>,
    /// The clock by which rates age. The view's may be behind it.
    pub now_ms: u64,
    pub activity: Activity,
    pub buyers: Arc<Buyers>,
    /// One for each token whose price is in doubt.
    pub held_prices: Vec<HeldPrice>,

    pub replay: Option<ReplayStatus>,
    /// The sources that go on, with the chain first. A replay and a table have none.
    pub sources: Vec<SourceStatus>,
    pub ignored: Ignored,
    pub takes_offers: bool,

    /// Only for a process that submits.
    pub operator: Option<OperatorStatus>,
    /// The operator's lovelace. `None` without an operator, or before the first block is built.
    pub funds: Option<Result<u64, Unspendable>>,
    pub treasury: Arc<TreasuryStatus>,

    /// What holds now, and the operator should know.
    pub notes: Vec<String>,
    pub notices: Notices,
    pub fault: Option<Fault>,
    /// The engine has ended by itself, and `Engine::stop` says why.
    pub has_ended: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct PoolStatus {
    pub tick: Tick,
    pub height: u64,
    /// A node's ticks are slots, and its blocks are not counted here.
    pub block_maker: BlockMaker,
    pub settlement: Settlement,
    /// What every transaction pays, whatever its size.
    pub least_fee: u64,
    pub pending: usize,
    pub bytes: u64,
    pub waiting: usize,
    pub journal: Journal,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OperatorStatus {
    pub has_turn: bool,
    pub will_submit: bool,
    /// The operator's blocks or batches that are on the chain.
    pub adopted: u64,
}

impl PoolStatus {
    pub(super) fn of(pool: &Mempool) -> Self {
        let chain = pool.chain();
        Self {
            tick: pool.tick(),
            height: chain.height(),
            block_maker: chain.ledger().block_maker(),
            settlement: chain.ledger().settlement(),
            least_fee: chain.params().minimum_fee(0),
            pending: pool.len(),
            bytes: pool.bytes(),
            waiting: pool.waiting(),
            journal: pool.journal().clone(),
        }
    }
}

impl Snapshot {
    pub(crate) fn block(&self) -> Option<&Arc<BuiltBlock>> {
        self.view.as_ref()?.block.as_ref().ok()
    }

    /// The operator, until a source says otherwise.
    pub(crate) fn block_maker(&self) -> BlockMaker {
        match &self.pool {
            Some(pool) => pool.block_maker,
            None => BlockMaker::Operator,
        }
    }

    /// The sources whose state differs from what it was in `earlier`.
    pub(crate) fn changed_sources<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = &'a SourceStatus> {
        self.sources.iter().enumerate().filter_map(|(index, now)| {
            let state_before = earlier.sources.get(index).map(|then| then.state);
            (state_before != Some(now.state)).then_some(now)
        })
    }
}
