//! The one way in for an offer, whether a wallet posted it or another service streamed it.

mod keeping;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Serialize;
use tokio::sync::watch;

use super::checks::ChainContext;
use super::interest::InterestFilter;
use super::lifecycle::Stage;
use super::readiness::Unready;
use super::refusal::OfferRefusal;
use super::register::{Register, STATUS_RETENTION};
use crate::asset::TxId;
use crate::builder::BuiltBlock;
use crate::chain::{Tick, Tx};
use crate::engine::{Health, Remote, Snapshot, State};
use crate::mempool::Mempool;
use crate::web::Workers;

const BETWEEN_SWEEPS: Duration = Duration::from_millis(200);
/// In slots.
const FORGET_EVERY: Tick = 600;

pub(super) struct Reception {
    engine: Remote,
    snapshots: watch::Receiver<Snapshot>,
    register: Arc<Mutex<Register>>,
    /// Held from screening an offer to entering it, so that two cannot both take the last place.
    /// Whoever writes rows holds it too, so that an older row never replaces a newer one.
    turn: Arc<tokio::sync::Mutex<()>>,
    is_restored: watch::Sender<bool>,
    is_store_failing: AtomicBool,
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
            turn: Arc::default(),
            is_restored: watch::Sender::new(false),
            is_store_failing: AtomicBool::new(false),
            workers: Workers::new(),
        }
    }

    pub(super) async fn receive(&self, envelope: Vec<u8>) -> Result<OfferStatus, OfferRefusal> {
        let context = self.ready().await?;
        let opened = self.workers.run(move || context.open(&envelope)).await;
        let offer = Arc::new(opened?);
        let offer_id = offer.id();

        self.until_restored().await?;
        let turn = self.turn.lock().await;
        let screened = Arc::clone(&offer);
        let screening = self
            .beside_pool(move |register, pool, filter| register.screen(&screened, pool, filter));
        if let Some(stage) = screening.await?? {
            return Ok(OfferStatus { offer_id, stage });
        }

        self.write_ahead(&offer).await?;
        let entered = self.enter(offer).await;
        if entered.is_err() {
            self.register().mark_unsaved(offer_id);
            // Or a restart would bring back an offer that was refused.
            drop(turn);
            self.save().await;
        }
        let stage = entered?;
        Ok(OfferStatus { offer_id, stage })
    }

    async fn enter(&self, offer: Arc<Tx>) -> Result<Stage, OfferRefusal> {
        self.give_to_pool(Arc::clone(&offer)).await?;
        // The pool's journal says more than the admission: it names the rule, and knows of
        // eviction.
        let entering =
            self.beside_pool(move |register, pool, filter| register.enter(offer, pool, filter));
        entering.await?
    }

    async fn give_to_pool(&self, offer: Arc<Tx>) -> Result<(), Unready> {
        match self.engine.offer(offer).await {
            Some(_) => Ok(()),
            None => Err(Unready::SourceTakesNoOffers),
        }
    }

    pub(super) async fn status(&self, offer_id: TxId) -> Result<Option<OfferStatus>, OfferRefusal> {
        self.until_restored().await?;
        let asking =
            self.beside_pool(move |register, pool, filter| register.stage(&offer_id, pool, filter));
        let Some(mut stage) = asking.await? else {
            return Ok(None);
        };
        // What a wallet has been told must outlive a kill.
        if self.register().is_unsaved(&offer_id) {
            self.save().await;
        }
        if stage == Stage::Verified && self.is_in_a_batch(offer_id) {
            stage = Stage::IncludedInBatch;
        }
        Ok(Some(OfferStatus { offer_id, stage }))
    }

    /// Whether a batch of the current block carries the offer. A plan has no batch.
    fn is_in_a_batch(&self, offer_id: TxId) -> bool {
        let Some(block) = self.block() else {
            return false;
        };
        let mut carried = block
            .real_fee_txs()
            .iter()
            .flat_map(|batch| &batch.tx.sub_txs);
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

    /// Restores the register, and then sweeps it whenever the pool has moved, while the pool still
    /// remembers why an offer left.
    pub(super) async fn keep_sweeping(self: Arc<Self>) {
        let mut snapshots = self.snapshots.clone();
        self.restore().await;
        let mut swept_at = None;
        let mut forgotten_before = 0;
        while snapshots.changed().await.is_ok() {
            // Asking the engine makes it publish, so only a real change may lead to more asking.
            let now = progress(&snapshots.borrow_and_update());
            if now != swept_at {
                swept_at = now;
                // Without a chain there is nothing to sweep.
                let _ = self.beside_pool(Register::sweep).await;
                self.save().await;

                let slot = now.map_or(0, |[slot, ..]| slot);
                let retained_from = slot.saturating_sub(STATUS_RETENTION);
                if retained_from.abs_diff(forgotten_before) >= FORGET_EVERY {
                    forgotten_before = retained_from;
                    self.forget_stored(retained_from).await;
                }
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
            let mut register = lock(&register);
            register.follow_books(state.books(), pool, &filter);
            Ok(work(&mut register, pool, &filter))
        };
        self.ask(with_pool).await?
    }
}

/// Counts that change whenever the pool or the books move. The slot is first.
fn progress(snapshot: &Snapshot) -> Option<[u64; 8]> {
    let pool = snapshot.pool.as_ref()?;
    Some([
        pool.tick,
        pool.journal.admitted,
        pool.journal.confirmed,
        pool.journal.refused,
        pool.journal.dropped,
        snapshot.treasury.totals.landed,
        snapshot.treasury.totals.lost,
        snapshot.treasury.totals.rolled_back,
    ])
}
