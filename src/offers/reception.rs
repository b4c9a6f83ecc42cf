//! The one way in for an offer, whether a wallet posted it or another service streamed it. All of it blocks.

use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;
use tokio::sync::watch;

use super::checks::{Unready, Venue, chain_is_followed};
use super::interest::Filter;
use super::lifecycle::Stage;
use super::refusal::Refusal;
use super::register::Register;
use crate::asset::TxId;
use crate::builder::BuiltBlock;
use crate::engine::{Remote, Snapshot, State};
use crate::mempool::Mempool;

const BETWEEN_SWEEPS: Duration = Duration::from_millis(200);

pub(super) struct Reception {
    engine: Remote,
    snapshots: watch::Receiver<Snapshot>,
    register: Arc<Mutex<Register>>,
    /// Held from screening an offer to entering it, so that two cannot both take the last place.
    turn: Mutex<()>,
}

#[derive(Debug, Serialize)]
pub(super) struct Status {
    offer_id: TxId,
    #[serde(flatten)]
    stage: Stage,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Reception {
    pub(super) fn new(engine: Remote, snapshots: watch::Receiver<Snapshot>) -> Self {
        Self {
            engine,
            snapshots,
            register: Arc::default(),
            turn: Mutex::default(),
        }
    }

    pub(super) fn receive(&self, envelope: &[u8]) -> Result<Status, Refusal> {
        let sub = Arc::new(self.ready()?.open(envelope)?);
        let (offer_id, screened) = (sub.id(), Arc::clone(&sub));
        let _turn = lock(&self.turn);
        let stage = match self
            .beside_pool(move |register, pool, filter| register.screen(&screened, pool, filter))??
        {
            Some(stage) => stage,
            None => {
                // The pool's fate for it says more than its admission: it names the rule, and knows of eviction.
                let admission = self.engine.offer(Arc::clone(&sub));
                admission.ok_or_else(|| Unready::Failed("the source takes no offers".into()))?;
                self.beside_pool(move |register, pool, filter| register.enter(sub, pool, filter))??
            }
        };
        Ok(Status { offer_id, stage })
    }

    pub(super) fn status(&self, offer_id: TxId) -> Result<Option<Status>, Refusal> {
        let stage = self
            .beside_pool(move |register, pool, filter| register.stage(&offer_id, pool, filter))?;
        let is_chosen = |block: Arc<BuiltBlock>| {
            let mut fee_txs = block.fee_txs().iter();
            fee_txs.any(|batch| {
                batch
                    .tx
                    .sub_txs
                    .iter()
                    .any(|sub_tx| sub_tx.id() == offer_id)
            })
        };
        Ok(stage.map(|stage| match stage {
            Stage::Verified if self.block().is_some_and(is_chosen) => Status {
                offer_id,
                stage: Stage::IncludedInBatch,
            },
            stage => Status { offer_id, stage },
        }))
    }

    pub(super) fn ready(&self) -> Result<Venue, Unready> {
        // Asked first, so that the engine has published a snapshot.
        let venue = self.venue();
        chain_is_followed(&self.snapshots.borrow()).and(venue)
    }

    pub(super) fn venue(&self) -> Result<Venue, Unready> {
        self.ask(Venue::of)?
    }

    pub(super) fn block(&self) -> Option<Arc<BuiltBlock>> {
        self.snapshots.borrow().view.as_ref()?.block.clone().ok()
    }

    pub(super) fn register(&self) -> MutexGuard<'_, Register> {
        lock(&self.register)
    }

    pub(super) fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&State) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        self.engine
            .ask(question)
            .ok_or_else(|| Unready::Failed("the service is stopping".into()))
    }

    /// Has it publish a new snapshot.
    pub(super) fn wake_engine(&self) {
        drop(self.ask(|_| ()));
    }

    /// Sweeps the register whenever the pool has moved, while the pool still remembers why an offer left.
    pub(super) fn keep_up(self: &Arc<Self>, movements: Receiver<()>) {
        let reception = Arc::clone(self);
        std::thread::spawn(move || {
            for () in movements {
                drop(reception.beside_pool(Register::sweep));
                std::thread::sleep(BETWEEN_SWEEPS);
            }
        });
    }

    /// Runs on the engine's thread, where the pool stands still.
    fn beside_pool<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Register, &Mempool, &Filter) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        let register = Arc::clone(&self.register);
        let done = self.ask(move |state| {
            Some(work(
                &mut lock(&register),
                state.pool()?,
                &Filter::of(state),
            ))
        })?;
        done.ok_or_else(|| Unready::Degraded("no chain is known yet".into()))
    }
}
