//! What one recorded event asks of a policy.

use crate::asset::TxId;
use crate::books::BatchId;
use crate::chain::{Block, Tick};
use crate::feed::{Decoded, ListedOutput};

pub(super) struct Cue {
    /// It has nothing of the batches that the recorded run sent to a node.
    pub recorded: Decoded,
    pub action: Action,
    /// The recorded run built what it sent next from the pool as it stood before this event.
    pub build: Option<BuildCue>,
    /// The recorded run sent this just before this event, so a policy sends its own.
    pub dispatch: Option<Dispatch>,
    /// Where a node makes the blocks: until the next one, a policy sends batches as it sees fit.
    pub may_send: bool,
}

pub(super) struct BuildCue {
    /// Whether to leave out what expires before the turn ends.
    pub outlasts_turn: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Dispatch {
    /// It lands at this tick.
    Block(Tick),
    Batch(BatchId),
}

pub(super) enum Action {
    Apply,
    /// A whole block landed.
    Block(BlockCue),
    /// Outputs were listed, and with them the change of these batches of the recorded run's.
    List(Vec<TxId>),
    /// A node said what has left its pool.
    Settle(SettleCue),
    /// A node's block with a batch of the recorded run's was rolled back. This height is the last.
    Unsettle(u64),
}

pub(super) struct BlockCue {
    pub block: Block,
    pub is_operators_turn: bool,
    /// Those of its transactions that had waited in the pool.
    pub pooled: Vec<TxId>,
    /// For a block out of turn, the issuer's own outputs that it spends.
    pub issuers_coins: Vec<ListedOutput>,
}

#[derive(Default)]
pub(super) struct SettleCue {
    /// If it shows a block, the number of that among those that the recording shows.
    pub height: Option<u64>,
    pub ends_operators_turn: bool,
    /// The recorded run's batches that are now on the chain.
    pub confirmed: Vec<TxId>,
    /// Those of them whose change the recording has yet to list.
    pub unlisted: Vec<TxId>,
    /// The run's batches that have left the node's pool otherwise.
    pub lost: Vec<TxId>,
}
