//! A ledger together with its state.

use std::ops::Bound;
use std::sync::Arc;

use super::account::{balance_at, entries_of, post};
use super::batch::{Unspent, apply_batch, inputs_are_unspent, tick_is_within_validity_interval};
use super::projection::check_order;
use super::violation::require;
use super::{
    Debt, KnownState, Ledger, LedgerModel, Output, OutputRef, Params, Rule, Tick, Tx, Violation,
};
use crate::asset::{Address, Bundle, Hash};

/// A fully valid ledger: its rules and its unspent outputs. Cloning is cheap, and clones do not affect each other.
#[derive(Clone, Debug)]
pub struct Chain {
    ledger: Arc<dyn Ledger>,
    unspent: Unspent,
    by_address: imbl::OrdSet<(Address, OutputRef)>,
    height: u64,
    tip: Hash<32>,
    tip_tick: Tick,
}

/// One or more whole batches, and who earns their fees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// The tick at which it is made.
    pub tick: Tick,
    /// Its share of the fees becomes output 0 of the block's hash, at this address.
    pub issuer: Address,
    /// The transactions, in order.
    pub txs: Vec<Arc<Tx>>,
}

/// What a block changed. A clone of the chain would do, but it comes to cost as much as all the unspent outputs.
#[derive(Clone, Debug)]
pub(crate) struct Undo {
    /// The height before the block.
    pub height: u64,
    tip: Hash<32>,
    tip_tick: Tick,
    /// Every place that the block touched, and what was there.
    outputs: Vec<(OutputRef, Option<Arc<Output>>)>,
}

impl Block {
    /// A block of these transactions.
    pub fn new(tick: Tick, issuer: Address, txs: Vec<Arc<Tx>>) -> Self {
        Self { tick, issuer, txs }
    }

    /// The bytes of its transactions.
    pub fn size(&self) -> u64 {
        self.txs.iter().map(|tx| tx.size()).sum()
    }

    fn hash(&self, previous: Hash<32>) -> Hash<32> {
        let mut bytes = [
            &previous.0[..],
            &self.tick.to_be_bytes(),
            &Hash::<32>::of(self.issuer.as_bytes()).0,
        ]
        .concat();
        bytes.extend(self.txs.iter().flat_map(|tx| tx.id.0));
        Hash::<32>::of(&bytes)
    }
}

impl Chain {
    /// A chain without outputs, whose last block is `tip`.
    pub(crate) fn resume(ledger: Arc<dyn Ledger>, height: u64, tip: Hash<32>) -> Self {
        Self {
            ledger,
            unspent: Unspent::new(),
            by_address: imbl::OrdSet::new(),
            height,
            tip,
            tip_tick: 0,
        }
    }

    /// Adds an output of the starting state.
    pub(crate) fn seed(&mut self, at: OutputRef, output: Output) -> Result<(), Violation> {
        let quantities = || {
            output
                .value
                .tokens()
                .map(|(_, quantity)| quantity)
                .chain([output.value.primary()])
        };
        let largest: i128 = match self.ledger.model() {
            // A balance is a sum of credits, and is never written into a transaction.
            LedgerModel::Accounts => i128::MAX >> 8,
            LedgerModel::Outputs if self.ledger.known_state() == KnownState::LookedUp => {
                u64::MAX.into()
            }
            LedgerModel::Outputs => i64::MAX.into(),
        };
        require(!output.value.has_liability(), Rule::BatchValidity, || {
            format!("starting output {at} is a liability")
        })?;
        require(
            quantities().all(|quantity| quantity <= largest),
            Rule::WellFormed,
            || format!("starting output {at} holds more than {largest}"),
        )?;
        require(
            self.output(&at).is_none_or(|known| **known == output),
            Rule::WellFormed,
            || format!("starting output {at} is given twice, differently"),
        )?;
        self.insert(at, Arc::new(output));
        Ok(())
    }

    /// Adds made-up funds that a transaction can spend at `at`.
    pub(crate) fn imagine(&mut self, at: OutputRef, funds: &Output) -> Result<(), Violation> {
        match self.ledger.model() {
            LedgerModel::Outputs => self.seed(at, funds.clone()),
            LedgerModel::Accounts => {
                post(&mut self.unspent, funds)?;
                self.seed(at, Output::new(funds.address.clone(), Bundle::default()))
            }
        }
    }

    /// For a chain that is known only in part.
    pub(crate) fn forget(&mut self, at: &OutputRef) {
        if let Some(output) = self.unspent.remove(at) {
            self.by_address.remove(&(output.address.clone(), *at));
        }
    }

    pub(crate) fn known_outputs(&self) -> usize {
        self.unspent.len()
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

    /// Reads a transaction and applies every rule that needs no state.
    pub fn decode(&self, bytes: &[u8]) -> Result<Arc<Tx>, Violation> {
        self.ledger.decode(bytes).map(Arc::new)
    }

    pub(crate) fn decode_hex(&self, text: &str) -> Result<Arc<Tx>, Violation> {
        self.ledger.decode_hex(text)
    }

    /// Every unspent output.
    pub fn unspent(&self) -> impl Iterator<Item = (OutputRef, &Output)> {
        self.unspent.iter().map(|(at, output)| (*at, &**output))
    }

    pub(crate) fn output(&self, at: &OutputRef) -> Option<&Arc<Output>> {
        self.unspent.get(at)
    }

    /// What a transaction from `address` can spend. For an account, that is its mark with its whole balance.
    pub(crate) fn outputs_at(&self, address: &Address) -> Vec<(OutputRef, Arc<Output>)> {
        let first = Bound::Included((address.clone(), OutputRef::default()));
        let owned = self
            .by_address
            .range((first, Bound::Unbounded))
            .take_while(|(owner, _)| owner == address);
        let balance = (self.ledger.model() == LedgerModel::Accounts).then(|| balance_at(address));
        let spendable = owned.map(|(_, at)| *at).filter(|at| Some(*at) != balance);
        spendable
            .filter_map(|at| Some((at, Arc::clone(self.output(&balance.unwrap_or(at))?))))
            .collect()
    }

    /// Refuses a transaction that is too late at `tick`. One that is too early may still wait.
    pub(crate) fn check_not_expired(tx: &Tx, tick: Tick) -> Result<(), Violation> {
        if tx.validity.has_ended(tick) {
            tick_is_within_validity_interval(tx, tick)
        } else {
            Ok(())
        }
    }

    /// Whether `txs` are a fully valid batch at `tick`.
    pub fn check_batch(&self, txs: &[Arc<Tx>], tick: Tick) -> Result<(), Violation> {
        apply_batch(&*self.ledger, &self.unspent, txs, tick).map(drop)
    }

    /// Whether `txs` are a valid block of at most `size_limit` bytes at `tick`.
    pub(crate) fn check_block(
        &self,
        txs: &[Arc<Tx>],
        tick: Tick,
        size_limit: u64,
    ) -> Result<(), Violation> {
        match self.ledger.known_state() {
            KnownState::LookedUp => self
                .check_limits(txs, size_limit)
                .and_then(|()| check_order(txs)),
            KnownState::Whole => self.after(txs, tick, size_limit).map(drop),
        }
    }

    /// On a chain that is known only in part, checks a fee transaction in full. It may spend only known outputs.
    pub(crate) fn audit(&self, fee_tx: &Tx, tick: Tick, is_signed: bool) -> Result<(), Violation> {
        if self.ledger.known_state() == KnownState::Whole {
            return Ok(());
        }
        let audited = self
            .spent_by(fee_tx)
            .and_then(|spent| self.ledger.audit(fee_tx, &spent, tick, is_signed));
        audited.map_err(|violation| Violation {
            tx: violation.tx.or(Some(fee_tx.id)),
            ..violation
        })
    }

    /// What these transactions leave for somebody else to pay.
    pub(crate) fn debt(&self, txs: &[Arc<Tx>]) -> Debt {
        let sub_tx = txs.first().filter(|tx| tx.is_sub_tx());
        self.ledger.debt(
            txs,
            &sub_tx
                .and_then(|sub_tx| self.spent_by(sub_tx).ok())
                .unwrap_or_default(),
        )
    }

    /// The confirmed outputs that `tx` spends.
    pub(crate) fn spent_by(&self, tx: &Tx) -> Result<Vec<&Output>, Violation> {
        inputs_are_unspent(&self.unspent, tx)
    }

    fn check_limits(&self, txs: &[Arc<Tx>], size_limit: u64) -> Result<(), Violation> {
        let size: u64 = txs.iter().map(|tx| tx.footprint).sum();
        require(size <= size_limit, Rule::BlockSize, || {
            format!("the block has {size} bytes, over {size_limit}")
        })?;
        self.params()
            .budgets
            .iter()
            .enumerate()
            .try_for_each(|(at, (name, limit))| {
                let used: u128 = txs
                    .iter()
                    .filter_map(|tx| tx.uses.get(at))
                    .map(|used| u128::from(*used))
                    .sum();
                require(used <= (*limit).into(), Rule::BlockBudget, || {
                    format!("the block takes {used} of {name}, over {limit}")
                })
            })
    }

    /// Adds the whole block, or changes nothing.
    pub fn apply(&mut self, block: &Block) -> Result<(), Violation> {
        self.apply_reversibly(block).map(drop)
    }

    /// As [`Self::apply`], and gives what [`Self::revert`] needs.
    pub(crate) fn apply_reversibly(&mut self, block: &Block) -> Result<Undo, Violation> {
        let mut after = self.after(&block.txs, block.tick, self.params().block_size)?;
        let hash = block.hash(self.tip);
        let rewarded = self.reward(&mut after, block, hash)?;
        let touched = block.txs.iter().flat_map(|tx| {
            let accounts = tx
                .postings
                .iter()
                .flat_map(|posting| entries_of(&posting.address));
            tx.inputs
                .iter()
                .copied()
                .chain(tx.outputs().map(|(at, _)| at))
                .chain(accounts)
        });
        let outputs: Vec<_> = touched
            .chain(rewarded)
            .map(|at| (at, self.output(&at).cloned()))
            .collect();
        for (at, before) in &outputs {
            match (before, after.get(at)) {
                (Some(spent), None) => drop(self.by_address.remove(&(spent.address.clone(), *at))),
                (None, Some(made)) => drop(self.by_address.insert((made.address.clone(), *at))),
                _ => {}
            }
        }
        let undo = Undo {
            height: self.height,
            tip: self.tip,
            tip_tick: self.tip_tick,
            outputs,
        };
        (self.unspent, self.height, self.tip, self.tip_tick) =
            (after, self.height.saturating_add(1), hash, block.tick);
        Ok(undo)
    }

    /// Gives the issuer its share of the fees, and returns the places that this touches.
    fn reward(
        &self,
        state: &mut Unspent,
        block: &Block,
        hash: Hash<32>,
    ) -> Result<Vec<OutputRef>, Violation> {
        let earned: i128 = block
            .txs
            .iter()
            .map(|tx| i128::from(self.params().kept(tx.fee)))
            .sum();
        let (at, reward) = (
            OutputRef { tx: hash, index: 0 },
            Output::new(block.issuer.clone(), Bundle::of_primary(earned)),
        );
        match self.ledger.model() {
            _ if earned == 0 => Ok(Vec::new()),
            LedgerModel::Accounts => {
                post(state, &reward).map(|()| entries_of(&block.issuer).into())
            }
            LedgerModel::Outputs => {
                state.insert(at, Arc::new(reward));
                Ok(vec![at])
            }
        }
    }

    /// Takes back the last block, which must be the one that gave `undo`.
    pub(crate) fn revert(&mut self, undo: &Undo) {
        for (at, before) in &undo.outputs {
            if let Some(made) = self.unspent.remove(at) {
                self.by_address.remove(&(made.address.clone(), *at));
            }
            if let Some(output) = before {
                self.insert(*at, Arc::clone(output));
            }
        }
        (self.height, self.tip, self.tip_tick) = (undo.height, undo.tip, undo.tip_tick);
    }

    fn after(&self, txs: &[Arc<Tx>], tick: Tick, size_limit: u64) -> Result<Unspent, Violation> {
        self.check_limits(txs, size_limit)?;
        require(tick >= self.tip_tick, Rule::BlockOrder, || {
            format!(
                "the block is at tick {tick}, and the one before it at {}",
                self.tip_tick
            )
        })?;
        apply_batch(&*self.ledger, &self.unspent, txs, tick)
    }

    fn insert(&mut self, at: OutputRef, output: Arc<Output>) {
        self.by_address.insert((output.address.clone(), at));
        self.unspent.insert(at, output);
    }
}
