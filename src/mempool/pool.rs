//! The pool's state, and the questions that it answers.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use super::orphans::Orphans;
use super::recent::Recent;
use super::{Entry, Journal, JournalEntry, Outcome};
use crate::asset::TxId;
use crate::chain::{Block, Chain, Ledger, Output, OutputRef, Rule, Tick, Tx, Undo, Violation};

/// How many spent outputs and confirmed ids are remembered, to tell a late transaction from an
/// early one.
const REMEMBERED: usize = 20_000;

/// A chain and the transactions that wait to enter it. Each is conditionally valid given its
/// pending ancestors.
#[derive(Clone, Debug)]
pub struct Mempool {
    pub(super) chain: Chain,
    pub(super) tick: Tick,
    pub(super) pending: HashMap<TxId, PendingTx>,
    /// By serial.
    pub(super) entries: BTreeMap<u64, Arc<Entry>>,
    pub(super) orphans: Orphans,
    /// Transactions and entries are numbered in the order of their arrival.
    pub(super) last_serial: u64,

    // These follow from `pending`, and only `insert` and `remove` change them.
    pub(super) spenders: HashMap<OutputRef, Vec<TxId>>,
    /// For each sub-transaction inside a pending transaction, that transaction.
    pub(super) carriers: HashMap<TxId, TxId>,
    pub(super) expiries: BTreeSet<(Tick, TxId)>,
    pub(super) bytes: u64,
    pub(super) sub_tx_count: usize,

    /// Each with the height of its block.
    pub(super) confirmed: Recent<TxId, u64>,
    /// Each with the height of the block that spent it.
    pub(super) spent: Recent<OutputRef, u64>,
    /// The latest blocks, each with the way back to the chain before it.
    pub(super) history: VecDeque<(Undo, Block)>,
    pub(super) journal: Journal,
}

#[derive(Clone, Debug)]
pub(super) struct PendingTx {
    pub tx: Arc<Tx>,
    /// Greater than that of every pending ancestor.
    pub serial: u64,
    /// The serials of the entries that hold it.
    pub entries: Vec<u64>,
}

/// What became of a transaction, as far as the pool remembers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TxStatus {
    Pending,
    Waiting,
    Confirmed { height: u64 },
    Gone(JournalEntry),
    Unknown,
}

impl Mempool {
    /// An empty pool on top of `chain`, at `tick`.
    pub fn new(chain: Chain, tick: Tick) -> Self {
        Self {
            chain,
            tick,
            pending: HashMap::new(),
            entries: BTreeMap::new(),
            orphans: Orphans::default(),
            last_serial: 0,
            spenders: HashMap::new(),
            carriers: HashMap::new(),
            expiries: BTreeSet::new(),
            bytes: 0,
            sub_tx_count: 0,
            confirmed: Recent::new(REMEMBERED),
            spent: Recent::new(REMEMBERED),
            history: VecDeque::new(),
            journal: Journal::default(),
        }
    }

    /// The chain as of its last block.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The current tick.
    pub fn tick(&self) -> Tick {
        self.tick
    }

    /// The number of pending transactions, without those that wait for a parent.
    pub fn len(&self) -> usize {
        self.pending.len()
    }

    /// Whether no transaction is pending.
    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether this transaction is pending.
    pub fn contains(&self, id: &TxId) -> bool {
        self.pending.contains_key(id)
    }

    pub(crate) fn tx(&self, id: &TxId) -> Option<&Arc<Tx>> {
        self.pending.get(id).map(|pending| &pending.tx)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The number of orphans.
    pub(crate) fn waiting(&self) -> usize {
        self.orphans.len()
    }

    pub(crate) fn journal(&self) -> &Journal {
        &self.journal
    }

    /// Oldest first.
    pub(crate) fn entries(&self) -> impl ExactSizeIterator<Item = &Arc<Entry>> {
        self.entries.values()
    }

    /// Arrivals, each with its tick, that would fill an empty pool as this one is.
    pub(crate) fn contents(&self) -> impl Iterator<Item = (Tick, Vec<Arc<Tx>>)> {
        let entries = self.entries();
        let pending = entries.map(|entry| (entry.arrived, entry.txs.clone()));
        let orphans = self.orphans.oldest_first();
        let waiting = orphans.map(|tx| (self.tick, vec![Arc::clone(tx)]));
        pending.chain(waiting)
    }

    pub(crate) fn last_block(&self) -> Option<&Block> {
        self.history.back().map(|(_, block)| block)
    }

    pub(crate) fn status_of(&self, id: &TxId) -> TxStatus {
        if let Some(&height) = self.confirmed.get(id) {
            TxStatus::Confirmed { height }
        } else if self.contains(id) {
            TxStatus::Pending
        } else if self.orphans.get(id).is_some() {
            TxStatus::Waiting
        } else if let Some(entry) = self.journal.find(id) {
            TxStatus::Gone(entry.clone())
        } else {
            TxStatus::Unknown
        }
    }

    /// The pending transactions that spend `output`. Two or more are rivals.
    pub(crate) fn spenders(&self, output: &OutputRef) -> &[TxId] {
        self.spenders.get(output).map_or(&[], Vec::as_slice)
    }

    /// The pending transactions that spend an output of `tx`, once for each such output.
    pub(super) fn children_of(&self, tx: &Tx) -> impl Iterator<Item = &TxId> {
        // Whatever spends a sub-transaction's output descends from the batch that carries it.
        let can_have_children = !tx.is_sub_tx();
        tx.outputs()
            .filter(move |_| can_have_children)
            .flat_map(|(name, _)| self.spenders(&name))
    }

    /// An output that is unspent on the chain or that a pending transaction makes.
    pub(crate) fn output(&self, name: &OutputRef) -> Option<&Arc<Output>> {
        match self.tx(&name.tx) {
            Some(parent) => parent.output(name.index),
            None => self.chain.output(name),
        }
    }

    /// Adds a confirmed output.
    pub(crate) fn seed(&mut self, name: OutputRef, output: Output) -> Result<(), Violation> {
        self.chain.seed(name, output)?;
        self.wake_orphans_of(name.tx);
        Ok(())
    }

    pub(crate) fn set_ledger(&mut self, ledger: Arc<dyn Ledger>) {
        self.chain.set_ledger(ledger);
    }

    pub(super) fn note(
        &mut self,
        tx: Option<TxId>,
        outcome: Outcome,
        rule: Option<Rule>,
        reason: &str,
    ) {
        self.journal.note(JournalEntry {
            tx,
            tick: self.tick,
            outcome,
            rule,
            reason: reason.into(),
        });
    }
}
