//! The one way in for an offer, whether a wallet posted it or another service streamed it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;
use tokio::sync::watch;

use super::checks::{Unready, Venue};
use super::interest::Filter;
use super::lifecycle::Stage;
use super::refusal::Refusal;
use super::register::Register;
use crate::asset::TxId;
use crate::builder::BuiltBlock;
use crate::engine::{Health, Remote, Snapshot, State};
use crate::mempool::Mempool;
use crate::tasks;

const BETWEEN_SWEEPS: Duration = Duration::from_millis(200);

pub(super) struct Reception {
    engine: Remote,
    snapshots: watch::Receiver<Snapshot>,
    register: Arc<Mutex<Register>>,
    /// Held from screening an offer to entering it, so that two cannot both take the last place.
    turn: tokio::sync::Mutex<()>,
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
            turn: tokio::sync::Mutex::default(),
        }
    }

    pub(super) async fn receive(&self, envelope: Vec<u8>) -> Result<Status, Refusal> {
        let venue = self.ready().await?;
        let offer = Arc::new(tasks::compute(move || venue.open(&envelope)).await?);
        let offer_id = offer.id();

        let _turn = self.turn.lock().await;
        let screened = Arc::clone(&offer);
        let screening = self
            .beside_pool(move |register, pool, filter| register.screen(&screened, pool, filter));
        if let Some(stage) = screening.await?? {
            return Ok(Status { offer_id, stage });
        }

        // The pool's fate for it says more than its admission: it names the rule, and knows of
        // eviction.
        if self.engine.offer(Arc::clone(&offer)).await.is_none() {
            return Err(Unready::Failed("the source takes no offers".into()).into());
        }
        let entering =
            self.beside_pool(move |register, pool, filter| register.enter(offer, pool, filter));
        let stage = entering.await??;
        Ok(Status { offer_id, stage })
    }

    pub(super) async fn status(&self, offer_id: TxId) -> Result<Option<Status>, Refusal> {
        let stage = self
            .beside_pool(move |register, pool, filter| register.stage(&offer_id, pool, filter))
            .await?;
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

    /// Whether an offer can be checked now.
    pub(super) async fn ready(&self) -> Result<Venue, Unready> {
        // Asked first, so that the engine has published a snapshot.
        let venue = self.venue().await;
        for trouble in self.health().troubles() {
            if trouble.prevents_checking_offers() {
                return Err(trouble.into());
            }
        }
        venue
    }

    /// Whether the process can do all of its job now.
    pub(super) async fn healthy(&self) -> Result<Venue, Unready> {
        let venue = self.venue().await;
        match self.health().troubles().first() {
            Some(trouble) => Err(trouble.into()),
            None => venue,
        }
    }

    fn health(&self) -> Health {
        self.snapshots.borrow().health()
    }

    pub(super) async fn venue(&self) -> Result<Venue, Unready> {
        self.ask(Venue::of).await?
    }

    pub(super) fn block(&self) -> Option<Arc<BuiltBlock>> {
        self.snapshots.borrow().view.as_ref()?.block.clone().ok()
    }

    pub(super) fn register(&self) -> MutexGuard<'_, Register> {
        lock(&self.register)
    }

    pub(super) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&State) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        self.engine
            .ask(question)
            .await
            .ok_or_else(|| Unready::Failed("the service is stopping".into()))
    }

    /// Has it publish a new snapshot.
    pub(super) async fn wake_engine(&self) {
        self.engine.ask(|_| ()).await;
    }

    /// Sweeps the register whenever the pool has moved, while the pool still remembers why an offer
    /// left.
    pub(super) async fn keep_sweeping(self: Arc<Self>) {
        let mut snapshots = self.snapshots.clone();
        let mut swept_at = None;
        while snapshots.changed().await.is_ok() {
            // Asking the engine makes it publish, so only a real change may lead to more asking.
            let now = progress(&snapshots.borrow_and_update());
            if now != swept_at {
                swept_at = now;
                // Without a chain there is nothing to sweep.
                let _ = self.beside_pool(Register::sweep).await;
                tokio::time::sleep(BETWEEN_SWEEPS).await;
            }
        }
    }

    /// Runs on the engine's thread, where the pool stands still.
    async fn beside_pool<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Register, &Mempool, &Filter) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        let register = Arc::clone(&self.register);
        let done = self
            .ask(move |state| {
                Some(work(
                    &mut lock(&register),
                    state.pool()?,
                    &Filter::of(state),
                ))
            })
            .await?;
        done.ok_or_else(|| Unready::Degraded("no chain is known yet".into()))
    }
}

/// Counts that change whenever the pool moves.
fn progress(snapshot: &Snapshot) -> Option<[u64; 5]> {
    let pool = snapshot.pool.as_ref()?;
    Some([
        pool.tick,
        pool.journal.admitted,
        pool.journal.confirmed,
        pool.journal.refused,
        pool.journal.dropped,
    ])
}
