//! A ledger together with its state.

use std::ops::Bound;
use std::sync::Arc;

use super::account::{balance_at, entries_of, post};
use super::batch::{UtxoSet, apply_batch, inputs_are_unspent, tick_is_within_validity_interval};
use super::block::{block_does_not_precede_tip, block_is_within_budgets, block_is_within_size};
use super::projection::check_order;
use super::violation::{Check, require};
use super::{
    Block, Debt, KnownState, Ledger, LedgerModel, Output, OutputRef, Params, Rule, Tick, Tx,
    Violation,
};
use crate::asset::{Address, Bundle, Hash, Quantity};

/// The largest starting balance of an account.
///
/// A balance is a sum of credits and is never written into a transaction, so it may pass 64 bits.
/// It only has to leave room for more credits.
const MAX_BALANCE: Quantity = Quantity::MAX >> 8;

/// A fully valid ledger: its rules and its unspent outputs.
///
/// Cloning is cheap, and clones do not affect each other.
#[derive(Clone, Debug)]
pub struct Chain {
    ledger: Arc<dyn Ledger>,
    unspent: UtxoSet,
    /// An index of `unspent`.
    by_address: imbl::OrdSet<(Address, OutputRef)>,
    height: u64,
    tip: Hash<32>,
    tip_tick: Tick,
}

/// What it takes to revert a block.
///
/// A clone of the chain would do, but as the chain moves on a clone comes to cost as much as all
/// the unspent outputs.
#[derive(Clone, Debug)]
pub(crate) struct Undo {
    /// The height before the block.
    pub height: u64,
    tip: Hash<32>,
    tip_tick: Tick,
    /// Every reference that the block touched, and what was there before.
    outputs: Vec<(OutputRef, Option<Arc<Output>>)>,
}

/// Setting up, and looking up.
impl Chain {
    /// A chain without outputs, whose last block is `tip`.
    pub(crate) fn resume(ledger: Arc<dyn Ledger>, height: u64, tip: Hash<32>) -> Self {
        Self {
            ledger,
            unspent: UtxoSet::new(),
            by_address: imbl::OrdSet::new(),
            height,
            tip,
            tip_tick: 0,
        }
    }

    /// Adds an output of the starting state.
    pub(crate) fn seed(&mut self, reference: OutputRef, output: Output) -> Check {
        let value = &output.value;
        require(!value.has_liability(), Rule::BatchValidity, || {
            format!("starting output {reference} is a liability")
        })?;

        let max = self.max_starting_quantity();
        let fits = value.primary() <= max && value.tokens().all(|(_, quantity)| quantity <= max);
        require(fits, Rule::WellFormed, || {
            format!("starting output {reference} holds more than {max}")
        })?;

        if let Some(known) = self.output(&reference) {
            require(**known == output, Rule::WellFormed, || {
                format!("starting output {reference} is given twice, differently")
            })?;
        }

        self.insert(reference, Arc::new(output));
        Ok(())
    }

    fn max_starting_quantity(&self) -> Quantity {
        match (self.ledger.model(), self.ledger.known_state()) {
            (LedgerModel::Accounts, _) => MAX_BALANCE,
            // A node's quantities are unsigned, and those of the paper's wire form are signed.
            (LedgerModel::Outputs, KnownState::LookedUp) => u64::MAX.into(),
            (LedgerModel::Outputs, KnownState::Whole) => i64::MAX.into(),
        }
    }

    /// Adds made-up funds that a transaction can spend by naming `reference`.
    pub(crate) fn imagine(&mut self, reference: OutputRef, funds: &Output) -> Check {
        match self.ledger.model() {
            LedgerModel::Outputs => self.seed(reference, funds.clone()),
            LedgerModel::Accounts => {
                post(&mut self.unspent, funds)?;
                let mark = Output::new(funds.address.clone(), Bundle::default());
                self.seed(reference, mark)
            }
        }
    }

    /// Removes an output without a transaction, as a chain that is known only in part must.
    pub(crate) fn forget(&mut self, reference: &OutputRef) {
        if let Some(output) = self.unspent.remove(reference) {
            self.by_address.remove(&index_key(*reference, &output));
        }
    }

    fn insert(&mut self, reference: OutputRef, output: Arc<Output>) {
        self.by_address.insert(index_key(reference, &output));
        self.unspent.insert(reference, output);
    }

    /// The same ledger with new parameters.
    pub(crate) fn set_ledger(&mut self, ledger: Arc<dyn Ledger>) {
        self.ledger = ledger;
    }

    pub(crate) fn ledger(&self) -> &Arc<dyn Ledger> {
        &self.ledger
    }

    /// The protocol parameters.
    pub fn params(&self) -> &Params {
        self.ledger.params()
    }

    /// The number of blocks so far.
    pub fn height(&self) -> u64 {
        self.height
    }

    /// The hash of the last block.
    pub fn tip(&self) -> Hash<32> {
        self.tip
    }

    /// Every unspent output.
    pub fn unspent(&self) -> impl Iterator<Item = (OutputRef, &Output)> {
        self.unspent
            .iter()
            .map(|(reference, output)| (*reference, output.as_ref()))
    }

    pub(crate) fn known_outputs(&self) -> usize {
        self.unspent.len()
    }

    pub(crate) fn output(&self, reference: &OutputRef) -> Option<&Arc<Output>> {
        self.unspent.get(reference)
    }

    /// What a transaction from `address` can spend.
    ///
    /// For an account, that is its mark with its whole balance.
    pub(crate) fn outputs_at(&self, address: &Address) -> Vec<(OutputRef, Arc<Output>)> {
        let first = Bound::Included((address.clone(), OutputRef::default()));
        let owned = self
            .by_address
            .range((first, Bound::Unbounded))
            .take_while(|(owner, _)| owner == address)
            .map(|(_, reference)| *reference);

        let held_at = |reference| self.output(&reference).cloned();
        match self.ledger.model() {
            LedgerModel::Outputs => owned
                .filter_map(|reference| Some((reference, held_at(reference)?)))
                .collect(),
            LedgerModel::Accounts => {
                let balance = balance_at(address);
                let marks = owned.filter(|reference| *reference != balance);
                marks
                    .filter_map(|mark| Some((mark, held_at(balance)?)))
                    .collect()
            }
        }
    }

    /// The confirmed outputs that `tx` spends.
    pub(crate) fn spent_by(&self, tx: &Tx) -> Result<Vec<&Output>, Violation> {
        inputs_are_unspent(&self.unspent, tx)
    }
}

/// Checking transactions, which changes nothing.
impl Chain {
    /// Reads a transaction and applies every rule that needs no state.
    pub fn decode(&self, bytes: &[u8]) -> Result<Arc<Tx>, Violation> {
        self.ledger.decode(bytes).map(Arc::new)
    }

    pub(crate) fn decode_hex(&self, text: &str) -> Result<Arc<Tx>, Violation> {
        self.ledger.decode_hex(text)
    }

    /// Refuses a transaction that is too late at `tick`. One that is too early may still wait.
    pub(crate) fn check_not_expired(tx: &Tx, tick: Tick) -> Check {
        if tx.validity.has_ended(tick) {
            tick_is_within_validity_interval(tx.validity, tick)
        } else {
            Ok(())
        }
    }

    /// Whether `txs` are a fully valid batch at `tick`.
    pub fn check_batch(&self, txs: &[Arc<Tx>], tick: Tick) -> Result<(), Violation> {
        apply_batch(self.ledger.as_ref(), &self.unspent, txs, tick)?;
        Ok(())
    }

    /// Whether `txs` are a valid block of at most `size_limit` bytes at `tick`.
    pub(crate) fn check_block(&self, txs: &[Arc<Tx>], tick: Tick, size_limit: u64) -> Check {
        self.check_limits(txs, size_limit)?;
        match self.ledger.known_state() {
            KnownState::LookedUp => check_order(txs),
            KnownState::Whole => {
                block_does_not_precede_tip(tick, self.tip_tick)?;
                self.check_batch(txs, tick)
            }
        }
    }

    fn check_limits(&self, txs: &[Arc<Tx>], size_limit: u64) -> Check {
        block_is_within_size(txs, size_limit)?;
        block_is_within_budgets(txs, self.params())
    }

    /// Checks a fee transaction in full, on a chain where [`Self::check_block`] does not.
    ///
    /// It may spend only known outputs.
    pub(crate) fn audit(&self, fee_tx: &Tx, tick: Tick, is_signed: bool) -> Check {
        if self.ledger.known_state() == KnownState::Whole {
            return Ok(());
        }
        // A violation that names one of its sub-transactions keeps that name.
        let blame = |violation: Violation| match violation.tx {
            Some(_) => violation,
            None => violation.by(fee_tx.id),
        };
        let spent = self.spent_by(fee_tx).map_err(blame)?;
        self.ledger
            .audit(fee_tx, &spent, tick, is_signed)
            .map_err(blame)
    }

    /// What these transactions leave for somebody else to pay.
    pub(crate) fn debt(&self, txs: &[Arc<Tx>]) -> Debt {
        let spent = match txs.first() {
            Some(tx) if tx.is_sub_tx() => self.spent_by(tx).unwrap_or_default(),
            _ => Vec::new(),
        };
        self.ledger.debt(txs, &spent)
    }
}

/// Adding blocks, and taking them back.
impl Chain {
    /// Adds the whole block, or changes nothing.
    pub fn apply(&mut self, block: &Block) -> Result<(), Violation> {
        self.apply_reversibly(block)?;
        Ok(())
    }

    /// As [`Self::apply`], and gives what [`Self::revert`] needs.
    pub(crate) fn apply_reversibly(&mut self, block: &Block) -> Result<Undo, Violation> {
        self.check_limits(&block.txs, self.params().block_size)?;
        block_does_not_precede_tip(block.tick, self.tip_tick)?;
        let mut after = apply_batch(self.ledger.as_ref(), &self.unspent, &block.txs, block.tick)?;

        let hash = block.hash(self.tip);
        let mut touched = references_touched_by(&block.txs);
        touched.extend(self.reward_issuer(&mut after, block, hash)?);

        // Nothing fails from here on.
        let undo = self.undo_for(&touched);
        self.update_index(&undo, &after);
        self.unspent = after;
        self.height = self.height.saturating_add(1);
        self.tip = hash;
        self.tip_tick = block.tick;
        Ok(undo)
    }

    /// Gives the issuer its share of the fees, and returns the references that this touches.
    fn reward_issuer(
        &self,
        unspent: &mut UtxoSet,
        block: &Block,
        hash: Hash<32>,
    ) -> Result<Vec<OutputRef>, Violation> {
        let shares = block.txs.iter().map(|tx| self.params().kept(tx.fee));
        let earned: Quantity = shares.map(Quantity::from).sum();
        if earned == 0 {
            return Ok(Vec::new());
        }

        let reward = Output::new(block.issuer.clone(), Bundle::of_primary(earned));
        match self.ledger.model() {
            LedgerModel::Accounts => {
                post(unspent, &reward)?;
                Ok(entries_of(&block.issuer).into())
            }
            LedgerModel::Outputs => {
                let reference = OutputRef { tx: hash, index: 0 };
                unspent.insert(reference, Arc::new(reward));
                Ok(vec![reference])
            }
        }
    }

    /// What restores the present state after a change to the outputs at `touched`.
    fn undo_for(&self, touched: &[OutputRef]) -> Undo {
        let outputs = touched
            .iter()
            .map(|reference| (*reference, self.output(reference).cloned()))
            .collect();
        Undo {
            height: self.height,
            tip: self.tip,
            tip_tick: self.tip_tick,
            outputs,
        }
    }

    /// Makes the index by address that of `after`, which differs only where `undo` says.
    fn update_index(&mut self, undo: &Undo, after: &UtxoSet) {
        for (reference, before) in &undo.outputs {
            match (before, after.get(reference)) {
                (Some(spent), None) => {
                    self.by_address.remove(&index_key(*reference, spent));
                }
                (None, Some(made)) => {
                    self.by_address.insert(index_key(*reference, made));
                }
                // A balance changed, or the block spent an output that it had made.
                (Some(_), Some(_)) | (None, None) => {}
            }
        }
    }

    /// Takes back the last block, which must be the one that gave `undo`.
    pub(crate) fn revert(&mut self, undo: &Undo) {
        for (reference, before) in &undo.outputs {
            self.forget(reference);
            if let Some(output) = before {
                self.insert(*reference, Arc::clone(output));
            }
        }
        self.height = undo.height;
        self.tip = undo.tip;
        self.tip_tick = undo.tip_tick;
    }
}

fn index_key(reference: OutputRef, output: &Output) -> (Address, OutputRef) {
    (output.address.clone(), reference)
}

/// The outputs that `txs` spend or make, and the entries of the accounts that they post to.
fn references_touched_by(txs: &[Arc<Tx>]) -> Vec<OutputRef> {
    let mut touched = Vec::new();
    for tx in txs {
        touched.extend(&tx.inputs);
        touched.extend(tx.outputs().map(|(reference, _)| reference));
        for posting in &tx.postings {
            touched.extend(entries_of(&posting.address));
        }
    }
    touched
}
