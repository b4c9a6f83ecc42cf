//! The one way in for an offer, whether a wallet posted it or another service streamed it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;
use tokio::sync::watch;

use super::checks::ChainContext;
use super::interest::InterestFilter;
use super::lifecycle::Stage;
use super::readiness::Unready;
use super::refusal::OfferRefusal;
use super::register::Register;
use crate::asset::TxId;
use crate::builder::BuiltBlock;
use crate::engine::{Health, Remote, Snapshot, State};
use crate::mempool::Mempool;
use crate::web::Workers;

const BETWEEN_SWEEPS: Duration = Duration::from_millis(200);

pub(super) struct Reception {
    engine: Remote,
    snapshots: watch::Receiver<Snapshot>,
    register: Arc<Mutex<Register>>,
    /// Held from screening an offer to entering it, so that two cannot both take the last place.
    turn: tokio::sync::Mutex<()>,
    pub workers: Workers,
}

#[derive(Debug, Serialize)]
pub(super) struct OfferStatus {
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
            workers: Workers::new(),
        }
    }

    pub(super) async fn receive(&self, envelope: Vec<u8>) -> Result<OfferStatus, OfferRefusal> {
        let context = self.ready().await?;
        let opened = self.workers.run(move || context.open(&envelope)).await;
        let offer = Arc::new(opened?);
        let offer_id = offer.id();

        let _turn = self.turn.lock().await;
        let screened = Arc::clone(&offer);
        let screening = self
            .beside_pool(move |register, pool, filter| register.screen(&screened, pool, filter));
        if let Some(stage) = screening.await?? {
            return Ok(OfferStatus { offer_id, stage });
        }

        let admission = self.engine.offer(Arc::clone(&offer)).await;
        if admission.is_none() {
            return Err(Unready::SourceTakesNoOffers.into());
        }
        // The pool's journal says more than the admission: it names the rule, and knows of
        // eviction.
        let entering =
            self.beside_pool(move |register, pool, filter| register.enter(offer, pool, filter));
        let stage = entering.await??;
        Ok(OfferStatus { offer_id, stage })
    }

    pub(super) async fn status(&self, offer_id: TxId) -> Result<Option<OfferStatus>, OfferRefusal> {
        let asking =
            self.beside_pool(move |register, pool, filter| register.stage(&offer_id, pool, filter));
        let Some(mut stage) = asking.await? else {
            return Ok(None);
        };
        if stage == Stage::Verified && self.is_in_a_batch(offer_id) {
            stage = Stage::IncludedInBatch;
        }
        Ok(Some(OfferStatus { offer_id, stage }))
    }

    /// Whether a batch of the current block carries the offer.
    fn is_in_a_batch(&self, offer_id: TxId) -> bool {
        let Some(block) = self.block() else {
            return false;
        };
        let mut carried = block.fee_txs().iter().flat_map(|batch| &batch.tx.sub_txs);
        carried.any(|offer| offer.id() == offer_id)
    }

    /// Whether an offer can be checked now.
    pub(super) async fn ready(&self) -> Result<ChainContext, Unready> {
        // Asked first, so that the engine has published a snapshot.
        let context = self.context().await;
        for trouble in self.health().troubles() {
            if trouble.prevents_checking_offers() {
                return Err(trouble.into());
            }
        }
        context
    }

    /// Whether an offer would be acted on now.
    pub(super) async fn healthy(&self) -> Result<ChainContext, Unready> {
        let context = self.context().await;
        match self.health().trouble_for_wallets() {
            Some(trouble) => Err(trouble.into()),
            None => context,
        }
    }

    fn health(&self) -> Health {
        self.snapshots.borrow().health()
    }

    pub(super) async fn context(&self) -> Result<ChainContext, Unready> {
        self.ask(ChainContext::of).await?
    }

    pub(super) fn block(&self) -> Option<Arc<BuiltBlock>> {
        self.snapshots.borrow().block().cloned()
    }

    pub(super) fn register(&self) -> MutexGuard<'_, Register> {
        lock(&self.register)
    }

    pub(super) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&State) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        self.engine.ask(question).await.ok_or(Unready::Stopping)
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
        work: impl FnOnce(&mut Register, &Mempool, &InterestFilter) -> T + Send + 'static,
    ) -> Result<T, Unready> {
        let register = Arc::clone(&self.register);
        let with_pool = move |state: &State| {
            let pool = state.pool().ok_or(Unready::NoChainYet)?;
            let filter = InterestFilter::of(state);
            Ok(work(&mut lock(&register), pool, &filter))
        };
        self.ask(with_pool).await?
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
