//! A transaction as the rest of the program sees it, whichever ledger it is from.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::OutputData;
use crate::asset::serde_text::stored_as_text;
use crate::asset::{Address, Bundle, ParseError, TxId};

/// The ledger's unit of time.
pub type Tick = u64;

/// Names an output, written `id#index`. The first output has index 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OutputRef {
    /// The transaction that made the output.
    pub tx: TxId,
    /// Its place among that transaction's outputs.
    pub index: u32,
}

/// Value under a lock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// Who may spend it.
    pub address: Address,
    /// What it holds, and owes.
    pub value: Bundle,
    /// It holds a reference script, which makes spending it dearer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_script: bool,
    #[serde(default, skip_serializing_if = "OutputData::is_empty")]
    pub(crate) data: OutputData,
}

/// The ticks at which a transaction may enter the ledger.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Validity {
    /// The first such tick, if there is a first.
    pub from: Option<Tick>,
    /// The first tick that is too late, if there is one.
    pub until: Option<Tick>,
}

/// A decoded transaction that obeys every rule that needs no ledger state, signatures included.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tx {
    pub(crate) id: TxId,
    pub(crate) bytes: Box<[u8]>,
    pub(crate) fee: u64,
    pub(crate) inputs: Vec<OutputRef>,
    pub(crate) outputs: Vec<Arc<Output>>,
    pub(crate) validity: Validity,
    pub(crate) role: TxRole,
    pub(crate) size: u64,
    /// The bytes that it takes of a block. A sub-transaction takes none, as its batch counts them.
    pub(crate) footprint: u64,
    /// The index of its first output.
    pub(crate) first_output: u32,
    /// The outputs that must exist, and that it does not spend.
    pub(crate) references: Vec<OutputRef>,
    /// What it takes of each of the parameters' budgets, in the order of their names.
    pub(crate) uses: Vec<u64>,
    /// The sub-transactions that it carries. Their inputs are the first of its own.
    pub(crate) sub_txs: Vec<Arc<Tx>>,
    /// On a ledger of accounts, what it adds to each account. The sender's comes first, and only
    /// that one may be negative.
    pub(crate) postings: Vec<Output>,
}

/// Who checks a transaction, and how it enters a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TxRole {
    /// Every rule is applied to it here.
    Checked,
    /// A node has validated it.
    Trusted,
    /// A sub-transaction, checked here, which enters a block only inside a fee transaction.
    SubTx,
}

impl Tx {
    /// The hash of the body.
    pub fn id(&self) -> TxId {
        self.id
    }

    /// The bytes as they were received.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes that the ledger counts for its fee.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The fee in lovelace.
    pub fn fee(&self) -> u64 {
        self.fee
    }

    /// The outputs that it spends.
    pub fn inputs(&self) -> &[OutputRef] {
        &self.inputs
    }

    /// The outputs that it makes, each with its name.
    pub fn outputs(&self) -> impl Iterator<Item = (OutputRef, &Output)> {
        self.shared_outputs()
            .map(|(reference, output)| (reference, output.as_ref()))
    }

    /// As [`Self::outputs`], for a caller that keeps them. Those of sub-transactions come first.
    pub(crate) fn shared_outputs(&self) -> impl Iterator<Item = (OutputRef, &Arc<Output>)> {
        self.with_sub_txs().flat_map(Self::own_outputs)
    }

    fn own_outputs(&self) -> impl Iterator<Item = (OutputRef, &Arc<Output>)> {
        let numbered = self.outputs.iter().zip(self.first_output..);
        numbered.map(|(output, index)| (OutputRef { tx: self.id, index }, output))
    }

    /// Whether it enters a block only inside a fee transaction.
    pub(crate) fn is_sub_tx(&self) -> bool {
        self.role == TxRole::SubTx
    }

    /// Whether a node has validated it, so that the rules are not applied to it here.
    pub(crate) fn is_taken_on_trust(&self) -> bool {
        self.role == TxRole::Trusted
    }

    /// Whether it stands in a block by itself, and every rule is applied to it here.
    pub(crate) fn is_checked_here(&self) -> bool {
        self.role == TxRole::Checked
    }

    /// Whether it is a batch with sub-transactions inside it.
    pub(crate) fn carries_sub_txs(&self) -> bool {
        !self.sub_txs.is_empty()
    }

    /// Its inputs without those of its sub-transactions.
    pub(crate) fn funding_inputs(&self) -> impl Iterator<Item = &OutputRef> {
        let is_an_offers = |input| self.sub_txs.iter().any(|tx| tx.inputs.contains(input));
        self.inputs.iter().filter(move |input| !is_an_offers(input))
    }

    /// One of its own outputs.
    pub(crate) fn output(&self, index: u32) -> Option<&Arc<Output>> {
        let position = index.checked_sub(self.first_output)?;
        self.outputs.get(position as usize)
    }

    /// Its own id and those of its sub-transactions.
    pub(crate) fn ids(&self) -> impl Iterator<Item = TxId> {
        self.with_sub_txs().map(|tx| tx.id)
    }

    fn with_sub_txs(&self) -> impl Iterator<Item = &Self> {
        self.sub_txs.iter().map(Arc::as_ref).chain([self])
    }
}

impl Output {
    /// An output of `value` at `address`.
    pub fn new(address: Address, value: Bundle) -> Self {
        Self {
            address,
            value,
            has_script: false,
            data: OutputData::default(),
        }
    }

    /// This output, carrying `data`. A liability in its value is then the price of consuming it.
    #[must_use]
    pub fn with_data(self, data: &[u8]) -> Self {
        Self {
            data: OutputData(data.into()),
            ..self
        }
    }

    /// The data that it carries; empty for none.
    pub fn data(&self) -> &[u8] {
        &self.data.0
    }
}

impl Validity {
    /// Whether `tick` is in the interval.
    pub fn contains(self, tick: Tick) -> bool {
        self.from.is_none_or(|from| from <= tick) && !self.has_ended(tick)
    }

    pub(crate) fn has_ended(self, tick: Tick) -> bool {
        self.until.is_some_and(|until| until <= tick)
    }
}

impl OutputRef {
    /// Enough of the reference to recognise it in a message.
    pub(crate) fn short(&self) -> String {
        format!("{}#{}", self.tx.short(), self.index)
    }
}

impl fmt::Display for OutputRef {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}#{}", self.tx, self.index)
    }
}

impl FromStr for OutputRef {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let malformed = || ParseError::new(text, "does not name an output as id#index");
        let (tx, index) = text.split_once('#').ok_or_else(malformed)?;
        Ok(Self {
            tx: tx.parse().map_err(|_| malformed())?,
            index: index.parse().map_err(|_| malformed())?,
        })
    }
}

stored_as_text!(OutputRef);
