//! What the engine shows of itself. Nothing in a snapshot changes, and making one copies no pool.

use std::sync::Arc;

use super::{Activity, Notices, ReplayStatus, Tuning};
use crate::builder::{BuildError, BuiltBlock, Ranked, ValuedPool, rank};
use crate::chain::{BlockMaker, Tick};
use crate::market::Buyers;
use crate::mempool::Journal;

#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// The latest block. It may be a moment behind the pool.
    pub view: Option<Arc<View>>,
    /// Whether a newer or better block is on its way.
    pub solving: bool,
    pub pool: Option<PoolStatus>,
    pub activity: Activity,
    pub buyers: Arc<Buyers>,
    pub replay: Option<ReplayStatus>,
    /// The sources that go on. A replay and a table have none.
    pub sources: Vec<SourceStatus>,
    /// Whether the view of a live pool is paused.
    pub is_held: bool,
    pub operator: Option<OperatorStatus>,
    /// What holds now, and the operator should know.
    pub notes: Vec<String>,
    pub notices: Notices,
    /// Why the replay or the recording stopped, if it did so badly.
    pub fault: Option<String>,
}

/// A valued pool, its ranking and its block, all from one moment.
#[derive(Debug)]
pub(crate) struct View {
    pub tuning: Tuning,
    pub valued: Arc<ValuedPool>,
    pub ranking: Arc<Vec<Ranked>>,
    /// The valued pool's tokens: those with a rate first, and each kind by label, so that their places hardly change.
    pub token_order: Arc<Vec<usize>>,
    pub block: Result<Arc<BuiltBlock>, BuildError>,
}

impl View {
    /// `same_valued` is an earlier view of this valued pool, whose orders still hold.
    pub(crate) fn new(
        tuning: Tuning,
        valued: &Arc<ValuedPool>,
        block: Result<Arc<BuiltBlock>, BuildError>,
        same_valued: Option<&Self>,
    ) -> Self {
        let orders = || {
            let mut tokens: Vec<usize> = (0..valued.tokens.len()).collect();
            tokens.sort_by_cached_key(|at| {
                (
                    valued.tokens[*at].terms.rate.is_none(),
                    valued.tokens[*at].label.to_lowercase(),
                )
            });
            (Arc::new(rank(valued)), Arc::new(tokens))
        };
        let (ranking, token_order) = same_valued.map_or_else(orders, |old| {
            (Arc::clone(&old.ranking), Arc::clone(&old.token_order))
        });
        Self {
            tuning,
            valued: Arc::clone(valued),
            ranking,
            token_order,
            block,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PoolStatus {
    pub tick: Tick,
    pub height: u64,
    /// A node's ticks are slots, and its blocks are not counted here.
    pub block_maker: BlockMaker,
    pub pending: usize,
    pub bytes: u64,
    pub waiting: usize,
    pub journal: Journal,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SourceStatus {
    pub name: Arc<str>,
    pub state: SourceState,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceState {
    Connecting,
    Live,
    /// Connected, but silent.
    Stale,
    Retrying,
    Ended,
    Failed,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OperatorStatus {
    pub has_turn: bool,
    pub will_submit: bool,
    pub adopted: u64,
}

impl SourceState {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Connecting => "connecting",
            Self::Live => "live",
            Self::Stale => "stale",
            Self::Retrying => "retrying",
            Self::Ended => "ended",
            Self::Failed => "failed",
        }
    }

    pub(crate) fn is_well(self) -> bool {
        matches!(self, Self::Live | Self::Ended)
    }
}

impl std::fmt::Display for SourceStatus {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let colon = if self.detail.is_empty() { "" } else { ": " };
        write!(
            f,
            "{} is {}{colon}{}",
            self.name,
            self.state.name(),
            self.detail
        )
    }
}

impl Snapshot {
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
        let was = |at: usize| earlier.sources.get(at).map(|source| source.state);
        self.sources
            .iter()
            .enumerate()
            .filter(move |(at, source)| was(*at) != Some(source.state))
            .map(|(_, source)| source)
    }
}
