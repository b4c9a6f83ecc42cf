//! What is kept of a Cardano transaction once it is read.

use std::collections::BTreeSet;

use crate::asset::{Hash, PublicKey, Signature, TxId};
use crate::chain::{Output, OutputRef, Validity};

/// A transaction or a sub-transaction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parsed<'b> {
    /// The Blake2b-256 of the body's bytes as they were received.
    pub id: TxId,
    pub bytes: &'b [u8],
    /// The size without the validity flag, which is what fees and limits count.
    pub size: u64,
    /// A sub-transaction has none.
    pub fee: Option<u64>,
    pub inputs: Vec<OutputRef>,
    pub references: Vec<OutputRef>,
    pub collateral: Vec<OutputRef>,
    pub outputs: Vec<SizedOutput>,
    pub collateral_return: Option<Output>,
    pub validity: Validity,
    pub network_id: Option<u8>,
    pub required_signers: Vec<Hash<28>>,
    pub witnesses: Vec<(PublicKey, Signature)>,
    /// Without those of the sub-transactions.
    pub units: ExecutionUnits,
    pub sub_txs: Vec<Parsed<'b>>,
    /// Its scripts fail, so that it spends only its collateral.
    pub forfeits: bool,
    pub unchecked: FirstUnchecked,
}

impl Parsed<'_> {
    /// Its sub-transactions and then itself, in the order in which the ledger applies them.
    pub(super) fn with_sub_txs(&self) -> impl Iterator<Item = &Self> {
        self.sub_txs.iter().chain([self])
    }

    /// The hashes of the keys that claim to have signed it.
    pub(super) fn signers(&self) -> impl Iterator<Item = Hash<28>> {
        self.witnesses.iter().map(|(key, _)| key.hash())
    }
}

/// An output, with the sizes that it and its value had as they were received.
#[derive(Clone, Debug)]
pub(crate) struct SizedOutput {
    pub output: Output,
    pub size: u64,
    pub value_size: u64,
}

/// What scripts take of a block's two budgets.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExecutionUnits {
    pub memory: u64,
    pub steps: u64,
}

impl ExecutionUnits {
    pub(super) fn saturating_add(self, other: Self) -> Self {
        Self {
            memory: self.memory.saturating_add(other.memory),
            steps: self.steps.saturating_add(other.steps),
        }
    }
}

/// The first thing in a transaction that cannot be checked in full here, in words that follow
/// "it has".
///
/// It is a reason to refuse an offer or a batch, but not what a node has validated.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FirstUnchecked(Option<&'static str>);

impl FirstUnchecked {
    pub(super) fn note(&mut self, what: &'static str) {
        self.0.get_or_insert(what);
    }

    pub(super) fn what(self) -> Option<&'static str> {
        self.0
    }
}

pub(super) fn has_repeats<T: Ord>(items: impl IntoIterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    for item in items {
        let is_new = seen.insert(item);
        if !is_new {
            return true;
        }
    }
    false
}
