//! Stands between the engine and the operator's money.
//!
//! Nothing is sent before `commit` has held it against the limits and written it down. So a kill
//! at any moment can only make the operator spend less than they may.

mod commit;
mod loss;
mod status;
mod vault;

use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use commit::SpendingRefusal;
use loss::LossWatch;
use serde::Serialize;
pub(crate) use status::TreasuryStatus;
use vault::Vault;

use super::prices::PriceMemory;
use super::{Notice, Notices, State};
use crate::asset::Unit;
use crate::books::{Batch, BatchState, BooksChange, Halt, Refilling, TokenWorth};
use crate::store::{Identity, Store, StoreError, WORTHS_KEY};

const REFILLING_KEY: &str = "refilling";
const LOSS_KEY: &str = "loss";
const PRICES_KEY: &str = "prices";

#[derive(Default)]
pub(crate) struct Treasury {
    /// `None` for a run that keeps its books in memory.
    vault: Option<Vault>,
    halt: Option<Halt>,
    worths: Vec<TokenWorth>,
    loss: LossWatch,
    /// As it was last saved.
    refilling: Refilling,
    /// As it was last saved.
    prices: PriceMemory,
    rejections_in_a_row: u64,
    status: Arc<TreasuryStatus>,
}

impl Treasury {
    /// With a `folder`, the books are kept there.
    pub(super) fn new(folder: Option<PathBuf>) -> Self {
        Self {
            vault: folder.map(Vault::new),
            ..Self::default()
        }
    }

    pub(super) fn is_kept(&self) -> bool {
        self.vault.is_some()
    }

    pub(super) fn status(&self) -> &Arc<TreasuryStatus> {
        &self.status
    }

    /// Why nothing can be written down now.
    pub(super) fn failure(&self) -> Option<&StoreError> {
        self.vault.as_ref()?.failure()
    }

    /// Opens the store of the state's chain and operator, and takes the books from it. `None` if it
    /// is open already, or the chain has not begun.
    pub(super) fn open_if_due(&mut self, state: &mut State) -> Option<Result<Store, StoreError>> {
        let vault = self.vault.as_mut()?;
        if vault.is_open_for(state.chain_name()?) {
            return None;
        }
        let opened = vault.open(&identity_of(state)?, |store| {
            let books = store.load(state.now())?;
            self.halt = store.halt()?;
            self.worths = store.get(WORTHS_KEY)?.unwrap_or_default();
            self.loss = store.get(LOSS_KEY)?.unwrap_or_default();
            self.refilling = store.get(REFILLING_KEY)?.unwrap_or_default();
            state.restore_refilling(self.refilling.clone());
            self.prices = store.get(PRICES_KEY)?.unwrap_or_default();
            state.restore_price_memory(self.prices.clone());
            state.restore_books(books);
            Ok(())
        });
        Some(opened)
    }

    /// Saves a value. A failure stops spending until the value has been saved.
    pub(super) fn save(&mut self, key: &'static str, value: &impl Serialize) {
        if let Some(vault) = &mut self.vault {
            vault.put(key, value);
        }
    }

    /// Saves the accepted prices, if they have changed.
    pub(super) fn keep_prices(&mut self, state: &State) {
        if !self.is_kept() {
            return;
        }
        let prices = state.price_memory();
        if prices != self.prices {
            self.save(PRICES_KEY, &prices);
            self.prices = prices;
        }
    }

    /// Saves what has happened in the books, and tells of it. Says whether anything had.
    pub(super) fn follow(&mut self, state: &mut State, notices: &mut Notices) -> bool {
        let changes = state.take_books_changes();
        if changes.is_empty() {
            return false;
        }
        for change in &changes {
            // Under a halt every turn is missed, and saying so would hide the halt's cause.
            let is_expected = self.halt.is_some() && matches!(change, BooksChange::TurnMissed(_));
            if !is_expected && let Some(notice) = notice_of(change) {
                notices.push(notice);
            }
        }
        if let Some(vault) = &mut self.vault {
            vault.save(changes);
        }
        true
    }

    /// Looks for a halt from outside, values the books at today's prices, and halts at a loss.
    pub(super) fn review(&mut self, state: &State, notices: &mut Notices) {
        if let Some(vault) = &mut self.vault
            && let Some(stored) = vault.catch_up()
        {
            self.take_halt(stored, notices);
        }
        self.keep_prices(state);
        self.revalue(state, notices);
        if self.refilling != *state.refilling() {
            self.refilling = state.refilling().clone();
            self.save(REFILLING_KEY, state.refilling());
        }

        let status = TreasuryStatus::of(state, self);
        if *self.status != status {
            self.status = Arc::new(status);
        }
    }

    /// A halt that is in force keeps its first cause.
    pub(super) fn halt(&mut self, halt: Halt, notices: &mut Notices) {
        if self.halt.is_none() {
            self.set_halt(Some(halt), notices);
        }
    }

    pub(super) fn resume(&mut self, notices: &mut Notices) {
        self.set_halt(None, notices);
    }

    pub(super) fn count_rejection(&mut self) {
        self.rejections_in_a_row += 1;
    }

    pub(super) fn count_acceptance(&mut self) {
        self.rejections_in_a_row = 0;
    }

    fn set_halt(&mut self, halt: Option<Halt>, notices: &mut Notices) {
        if let Some(vault) = &mut self.vault {
            vault.set_halt(halt.clone());
        }
        self.take_halt(halt, notices);
    }

    fn take_halt(&mut self, halt: Option<Halt>, notices: &mut Notices) {
        match (&self.halt, &halt) {
            (None, Some(halt)) => notices.push(Notice::failed(halt.to_string())),
            (Some(_), None) => notices.push(Notice::done("spending was resumed".into())),
            _ => {}
        }
        self.halt = halt;
    }

    fn revalue(&mut self, state: &State, notices: &mut Notices) {
        // Before the wallet has been found, its tokens would pass for sold.
        let is_wallet_known = matches!(state.funds(), Some(Ok(1..)));
        if !is_wallet_known || state.books().is_in_doubt() {
            return;
        }

        let totals = state.books().totals();
        let worths = totals.worth_now(&state.prices(), |asset| state.holding(asset), &self.worths);
        if worths != self.worths {
            self.save(WORTHS_KEY, &worths);
            self.worths = worths;
        }

        let before = self.loss;
        self.loss.follow(totals, &self.worths);
        if let Some(most) = state.settings.limits.max_loss
            && let Some(halt) = self.loss.halt_if_past(most, state.now())
        {
            self.halt(halt, notices);
        }
        // The operator who resumes has seen the loss so far.
        if self.halt.is_some() {
            self.loss.begin_again();
        }
        if self.loss != before {
            let loss = self.loss;
            self.save(LOSS_KEY, &loss);
        }
    }
}

fn identity_of(state: &State) -> Option<Identity> {
    let ledger = state.pool()?.chain().ledger();
    Some(Identity {
        chain: state.chain_name()?.to_owned(),
        operator: ledger.show_address(&state.operator()?),
    })
}

fn notice_of(change: &BooksChange) -> Option<Notice> {
    let batch = match change {
        BooksChange::Batch(batch) => batch,
        BooksChange::TurnMissed(_) => return Some(Notice::failed("your turn was missed".into())),
        BooksChange::Abandoned(_) => return None,
    };
    let name = name_of(batch);
    match batch.state {
        BatchState::Landed => Some(Notice::done(format!(
            "{name} landed: spent {}, for tokens worth {}",
            Unit::Ada.show(batch.spent),
            Unit::Ada.show(batch.worth()),
        ))),
        BatchState::Lost => Some(Notice::failed(format!("{name} was lost"))),
        BatchState::RolledBack => Some(Notice::failed(format!("{name} was rolled back"))),
        BatchState::Pending | BatchState::Final | BatchState::Refused => None,
    }
}

fn name_of(batch: &Batch) -> String {
    match &batch.trace.block {
        Some(block) => format!("your {} at height {}", batch.kind.name(), block.height),
        None => format!("batch {}", batch.id),
    }
}
