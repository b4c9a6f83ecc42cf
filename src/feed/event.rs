//! What happens to a mempool: the lines of a recording.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{FeedError, ListedToken, PolledRate, Role};
use crate::asset::serde_text::Text;
use crate::asset::{Address, Hash, TxId};
use crate::chain::{Block, Output, OutputRef, Params, Tick, Tx};
use crate::market::Buyer;

const OUTPUTS_PER_EVENT: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Event {
    pub tick: Tick,
    /// Milliseconds since the recording began, for the pace of a replay.
    #[serde(default)]
    pub ms: u64,
    /// Read it through [`Event::role`], which also answers for recordings without it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub said_by: Option<Role>,
    /// When `ms` was zero, in milliseconds since 1970. It is given when it changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub began_at: Option<u64>,
    /// On a `tick` of the operator's: what they have just sent to the chain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sent: Option<Box<Sent>>,
    #[serde(flatten)]
    pub change: Change,
}

/// It lets a backtest build from the pool that the run did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Sent {
    /// The ids of the block or the batches, as the books have them.
    pub ids: Vec<Hash<32>>,
    /// How many of the events before this one came too late for them.
    pub built_events_ago: u64,
    /// Whether the block left out what expires before the turn ends.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub outlasts_turn: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Change {
    /// The chain begins, or begins again and replaces all that it has said.
    Start(Start),
    /// Outputs that are unspent: those of the start, or on Cardano those that were looked up.
    Outputs {
        outputs: Vec<ListedOutput>,
    },
    /// New terms for these tokens. The others keep theirs.
    Rates {
        tokens: Vec<ListedToken>,
    },
    /// Rates that the operator polled. They beat the source's.
    Polled {
        rates: Vec<PolledRate>,
    },
    Buyer(Buyer),
    Turn(Turn),
    /// Transactions in hex, published together.
    Arrival {
        txs: Vec<String>,
    },
    Block {
        issuer: Address,
        txs: Vec<String>,
    },
    /// The block at this height is the last again.
    Rollback {
        height: u64,
    },
    /// New protocol parameters. The pool stays.
    Parameters {
        parameters: Params,
    },
    /// News from a node: what has left its pool, what is on the chain, and what is not unspent.
    Settled {
        #[serde(default)]
        departed: Vec<TxId>,
        #[serde(default)]
        confirmed: Vec<TxId>,
        #[serde(default)]
        spent: Vec<OutputRef>,
    },
    /// What a node's chain shows of the operator's batches.
    Sighted {
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        on_chain: Vec<TxId>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        absent: Vec<TxId>,
        /// The new blocks that were seen since the last such event.
        #[serde(default)]
        blocks: u64,
    },
    /// A contributor starts again, and takes back the transactions that only it has given.
    Withdraw,
    /// Only time passes.
    Tick,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Start {
    pub ledger: String,
    #[serde(default)]
    pub parameters: Params,
    #[serde(default)]
    pub height: u64,
    #[serde(default)]
    pub tip: Hash<32>,
    /// The reserve to use when the operator names none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reserve: Option<Text<u64>>,
    /// The traffic is made up.
    #[serde(default)]
    pub synthetic: bool,
    /// What tells this chain from others of its ledger.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chain: Option<String>,
    /// The hashes of the latest blocks, ending with the tip's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recent: Vec<Hash<32>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ListedOutput {
    pub at: OutputRef,
    #[serde(flatten)]
    pub output: Output,
}

/// The buyer who was drawn to make this round's block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub issuer: Address,
    /// The tick at which the round ends.
    pub until: Tick,
}

/// Where an event came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub source: Arc<str>,
    pub line: Option<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub origin: Origin,
    pub event: Event,
}

impl Event {
    pub(crate) fn new(tick: Tick, ms: u64, change: Change) -> Self {
        Self {
            tick,
            ms,
            said_by: None,
            began_at: None,
            sent: None,
            change,
        }
    }

    pub(crate) fn said_by(mut self, role: Role) -> Self {
        self.said_by = Some(role);
        self
    }

    /// A recording that names no roles holds the operator's polls, and the chain's word otherwise.
    pub(crate) fn role(&self) -> Role {
        match (self.said_by, &self.change) {
            (Some(role), _) => role,
            (None, Change::Polled { .. }) => Role::Operator,
            (None, _) => Role::Chain,
        }
    }
}

impl Change {
    /// Its `type` in a recording.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Start(_) => "start",
            Self::Outputs { .. } => "outputs",
            Self::Rates { .. } => "rates",
            Self::Polled { .. } => "polled",
            Self::Buyer(_) => "buyer",
            Self::Turn(_) => "turn",
            Self::Arrival { .. } => "arrival",
            Self::Block { .. } => "block",
            Self::Rollback { .. } => "rollback",
            Self::Parameters { .. } => "parameters",
            Self::Settled { .. } => "settled",
            Self::Sighted { .. } => "sighted",
            Self::Withdraw => "withdraw",
            Self::Tick => "tick",
        }
    }

    /// Whether it is part of the state with which a chain begins.
    pub(crate) fn is_opening(&self) -> bool {
        matches!(self, Self::Start(_) | Self::Outputs { .. })
    }

    /// A whole block, or a node's word that one has come.
    pub(crate) fn is_block(&self) -> bool {
        matches!(self, Self::Block { .. } | Self::Settled { .. })
    }

    pub(crate) fn arrival<'a>(txs: impl IntoIterator<Item = &'a [u8]>) -> Self {
        Self::Arrival {
            txs: txs.into_iter().map(hex::encode).collect(),
        }
    }

    /// As many events as keep their lines short.
    pub(crate) fn outputs(outputs: impl Iterator<Item = ListedOutput>) -> Vec<Self> {
        let outputs: Vec<ListedOutput> = outputs.collect();
        outputs
            .chunks(OUTPUTS_PER_EVENT)
            .map(|chunk| Self::Outputs {
                outputs: chunk.to_vec(),
            })
            .collect()
    }

    pub(crate) fn block(block: &Block) -> Self {
        Self::Block {
            issuer: block.issuer.clone(),
            txs: block
                .txs
                .iter()
                .map(|tx| hex::encode(Tx::bytes(tx)))
                .collect(),
        }
    }

    pub(super) fn txs(&self) -> &[String] {
        match self {
            Self::Arrival { txs } | Self::Block { txs, .. } => txs,
            _ => &[],
        }
    }
}

impl Origin {
    /// A source as a whole, without a line.
    pub(crate) fn of(source: impl Into<Arc<str>>) -> Self {
        Self {
            source: source.into(),
            line: None,
        }
    }

    pub(crate) fn error(&self, cause: impl fmt::Display) -> FeedError {
        FeedError(match self.line {
            Some(line) => format!("{}: line {line}: {cause}", self.source),
            None => format!("{}: {cause}", self.source),
        })
    }
}
