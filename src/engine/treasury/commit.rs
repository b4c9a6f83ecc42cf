//! The last check before money leaves.
//!
//! A block was built a moment ago, on the books and the prices of that moment. Here it is held
//! against the present ones, by what its transactions really do.

use super::Treasury;
use crate::books::{Batch, BatchId, BooksChange, Halt};
use crate::builder::{BuiltBlock, SpendingLimit};
use crate::chain::{Block, FeeTx, Tick};
use crate::engine::{Notices, State};
use crate::store::StoreError;

/// Why something may not be sent now.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SpendingRefusal {
    #[error("{0}")]
    Halted(Halt),
    #[error("it cannot be written down: {0}")]
    Store(StoreError),
    #[error("the books are not open yet")]
    NotOpen,
    #[error("the chain has not said yet what became of an earlier batch")]
    InDoubt,
    #[error("it would pass the limit {}", .0.name())]
    Limit(SpendingLimit),
    #[error("it would pass the max_held of {0}")]
    MaxHeld(String),
    #[error("it would earn nothing at the present prices")]
    NoProfit,
    #[error("the operator's funds do not pay for it")]
    NotOwn,
}

impl Treasury {
    /// Enters nested batches in the books, as many as may be sent. Gives the outcome for each.
    pub(in crate::engine) fn commit_batches(
        &mut self,
        fee_txs: &[&FeeTx],
        state: &mut State,
        notices: &mut Notices,
    ) -> Vec<Result<BatchId, SpendingRefusal>> {
        let mut written = Vec::new();
        let mut outcomes = Vec::with_capacity(fee_txs.len());
        for fee_tx in fee_txs {
            let outcome = appraise_after(&written, fee_tx, state).and_then(|batch| {
                let id = self.commit(batch.clone(), state, notices)?;
                written.push(batch);
                Ok(id)
            });
            outcomes.push(outcome);
        }
        outcomes
    }

    /// Enters the operator's own block, which the chain may adopt at any tick up to `last_tick`.
    pub(in crate::engine) fn commit_block(
        &mut self,
        built: &BuiltBlock,
        last_tick: Tick,
        state: &mut State,
        notices: &mut Notices,
    ) -> Result<BatchId, SpendingRefusal> {
        let batch = appraise_block(built, last_tick, state).ok_or(SpendingRefusal::NotOwn)?;
        check_max_held(&batch, &[], state)?;
        self.commit(batch, state, notices)
    }

    fn commit(
        &mut self,
        batch: Batch,
        state: &mut State,
        notices: &mut Notices,
    ) -> Result<BatchId, SpendingRefusal> {
        self.follow(state, notices);
        self.revalue(state, notices);
        if let Some(halt) = &self.halt {
            return Err(SpendingRefusal::Halted(halt.clone()));
        }
        check_limits(&batch, state)?;

        if let Some(vault) = &mut self.vault {
            match vault.write_ahead(&[BooksChange::Batch(batch.clone())]) {
                Some(Ok(())) => {}
                Some(Err(StoreError::Halted(halt))) => {
                    self.take_halt(Some(halt.clone()), notices);
                    return Err(SpendingRefusal::Halted(halt));
                }
                Some(Err(error)) => return Err(SpendingRefusal::Store(error)),
                None => return Err(SpendingRefusal::NotOpen),
            }
        }

        let id = batch.id;
        state.enter(batch);
        // The only change is the one that was just written.
        state.take_books_changes();
        Ok(id)
    }

    /// Why nothing at all may be sent now. It is cheap, so ask it before any other work.
    pub(in crate::engine) fn stoppage(&self, state: &State) -> Option<SpendingRefusal> {
        if let Some(halt) = &self.halt {
            return Some(SpendingRefusal::Halted(halt.clone()));
        }
        if let Some(failure) = self.failure() {
            return Some(SpendingRefusal::Store(failure.clone()));
        }
        let is_in_doubt = state.books().is_in_doubt();
        is_in_doubt.then_some(SpendingRefusal::InDoubt)
    }
}

/// The `earlier` batches are in the books, and not yet in the pool, so the position lacks them.
fn appraise_after(
    earlier: &[Batch],
    fee_tx: &FeeTx,
    state: &State,
) -> Result<Batch, SpendingRefusal> {
    let operator = state.operator().ok_or(SpendingRefusal::NotOwn)?;
    let mut appraiser = state.appraiser(&operator).ok_or(SpendingRefusal::NotOwn)?;
    for batch in earlier {
        appraiser.absorb(batch);
    }
    let batch = appraiser.nested_batch(&fee_tx.tx);
    let mut batch = batch.ok_or(SpendingRefusal::NotOwn)?;
    batch.trace.reserve_used = fee_tx.pays();
    if batch.profit() <= 0 {
        return Err(SpendingRefusal::NoProfit);
    }
    check_max_held(&batch, earlier, state)?;
    Ok(batch)
}

fn appraise_block(built: &BuiltBlock, last_tick: Tick, state: &State) -> Option<Batch> {
    let operator = state.operator()?;
    let block = Block::new(state.pool()?.tick(), operator.clone(), built.transactions());
    state.appraiser(&operator)?.block(&block, last_tick)
}

fn check_limits(batch: &Batch, state: &State) -> Result<(), SpendingRefusal> {
    if state.books().is_in_doubt() {
        return Err(SpendingRefusal::InDoubt);
    }
    let returning = state.books().may_return_beside(batch);
    let allowance = state.allowance_with(&returning, state.now());
    if let Some(limit) = allowance.passed_by(batch.outlay, &batch.sellers) {
        return Err(SpendingRefusal::Limit(limit));
    }
    Ok(())
}

/// The position lacks the `earlier` batches, and the absent ones that may yet land.
fn check_max_held(batch: &Batch, earlier: &[Batch], state: &State) -> Result<(), SpendingRefusal> {
    let market = state.market();
    let mut others = state.books().may_return_beside(batch);
    others.extend(earlier);
    for purchase in batch.purchases.iter().filter(|each| each.quantity > 0) {
        let terms = market.terms(&purchase.asset);
        let Some(room) = terms.and_then(|terms| terms.room_to_hold()) else {
            continue;
        };
        let bought_earlier: i128 = others
            .iter()
            .flat_map(|batch| &batch.purchases)
            .filter(|other| other.asset == purchase.asset)
            .map(|other| other.quantity)
            .sum();
        if bought_earlier + purchase.quantity > room.into() {
            return Err(SpendingRefusal::MaxHeld(purchase.label.clone()));
        }
    }
    Ok(())
}
