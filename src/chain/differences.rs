//! The three ways in which ledgers differ.
//!
//! Code outside `chain` and `feed` asks for the one difference that it depends on, and never which
//! ledger this is.

/// Who makes the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockMaker {
    /// The operator issues the whole block, and keeps a share of its fees.
    Operator,
    /// A node makes the block, and its fees are not the operator's. The operator submits each batch
    /// by itself, and the block that is built here is a projection.
    Node,
}

/// How much of the chain's state is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KnownState {
    /// Every unspent output is known, and every block is applied here.
    Whole,
    /// Only the outputs that were looked up are known, and a node says what has become of them.
    LookedUp,
}

/// How offers are settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Settlement {
    /// An offer stands in the block, and a fee transaction that follows it spends its liability.
    Chained,
    /// An offer is a sub-transaction, and stands inside the fee transaction that pays for it.
    Nested,
}
