//! One entry of the books.

use serde::{Deserialize, Serialize};

use super::{Spending, UnixMs};
use crate::asset::{Address, AssetId, Hash};
use crate::chain::OutputRef;

/// A nested batch's transaction id. For a block, a hash of the block before it and of its ids.
pub(crate) type BatchId = Hash<32>;

/// What the operator sent to the chain in one piece, and what that does to their wallet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Batch {
    pub id: BatchId,
    pub kind: BatchKind,
    pub state: BatchState,
    pub written_at: UnixMs,
    /// When it was seen to be on the chain. `None` unless it is there now.
    pub landed_at: Option<UnixMs>,

    /// The lovelace by which the wallet falls. It is negative for a block that earns more in fees
    /// than it pays. Ada that stays with the collected tokens is not spent.
    pub spent: i128,
    /// Its liabilities and fees, with no income set against them. The limits count this.
    pub outlay: u64,
    /// The liabilities, by seller.
    pub sellers: Vec<(Address, u64)>,
    pub offers: u64,
    pub purchases: Vec<Purchase>,

    /// It is needed only until the batch is final.
    pub trace: Trace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BatchKind {
    /// A transaction that carries offers, in a node's block.
    Nested,
    /// A block that the operator made, with all its fee transactions.
    OwnBlock,
    /// The operator's fee transactions in another's block, as after a rollback.
    FeeTxs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BatchState {
    /// It is written down, and may have been sent.
    Pending,
    Landed,
    /// It is as deep in the chain as the config asks.
    Final,
    /// It was never sent, or was refused. It is no part of the books.
    Refused,
    /// It may have been sent, and is neither on the chain nor on its way there.
    Lost,
    RolledBack,
}

/// What a batch did with one token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Purchase {
    pub asset: AssetId,
    /// Safe to print.
    pub label: String,
    pub decimals: u8,
    /// In the smallest unit. It is negative for a token that went to a swap, and so are the worths.
    pub quantity: i128,
    /// In lovelace, at the price of that moment.
    pub face: i128,
    /// What it added to the worth of the operator's position, along the token's curve.
    pub worth: i128,
    /// Its share of the batch's outlay.
    pub cost: u64,
}

/// How to find a batch on the chain again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Trace {
    /// While one of these is unspent, the batch is not on the chain.
    pub inputs: Vec<OutputRef>,
    /// If one of these is unspent, it is.
    pub outputs: Vec<OutputRef>,
    /// What it takes from the reserve while it is pending.
    pub reserve_used: u64,
    /// A nested batch in hex, so that its offers can be freed.
    pub tx: Option<String>,
    pub block: Option<BlockTrace>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BlockTrace {
    pub height: u64,
    /// Its hash depends on the tick at which it is adopted, so a pending block has several.
    pub hashes: Vec<Hash<32>>,
    /// The fees that it earns the operator.
    pub reward: u64,
}

impl Batch {
    /// What its tokens were worth when they were bought.
    pub(crate) fn worth(&self) -> i128 {
        self.purchases.iter().map(|purchase| purchase.worth).sum()
    }

    pub(crate) fn profit(&self) -> i128 {
        self.worth() - self.spent
    }

    /// What it takes of the limits. `None` if it takes nothing.
    pub(crate) fn spending(&self) -> Option<Spending> {
        let counts = self.state == BatchState::Pending || self.state.is_on_chain();
        counts.then(|| self.spending_if_sent())
    }

    pub(super) fn spending_if_sent(&self) -> Spending {
        Spending {
            landed_at: self.landed_at,
            outlay: self.outlay,
            sellers: self.sellers.clone(),
        }
    }
}

impl BatchKind {
    pub(crate) const ALL: [Self; 3] = [Self::Nested, Self::OwnBlock, Self::FeeTxs];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Nested => "batch",
            Self::OwnBlock => "block",
            Self::FeeTxs => "fee transactions",
        }
    }
}

impl BatchState {
    pub(crate) const ALL: [Self; 6] = [
        Self::Pending,
        Self::Landed,
        Self::Final,
        Self::Refused,
        Self::Lost,
        Self::RolledBack,
    ];

    pub(crate) fn is_on_chain(self) -> bool {
        matches!(self, Self::Landed | Self::Final)
    }

    /// Whether it may have been sent, and is not known to be on the chain or on its way there.
    pub(crate) fn is_absent(self) -> bool {
        matches!(self, Self::Lost | Self::RolledBack)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Landed => "landed",
            Self::Final => "final",
            Self::Refused => "refused",
            Self::Lost => "lost",
            Self::RolledBack => "rolled back",
        }
    }
}
