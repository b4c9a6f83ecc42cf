//! Keeps the register in the store, and takes it from there after a start.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::{Reception, lock};
use crate::chain::{Tick, Tx};
use crate::engine::Notice;
use crate::offers::lifecycle::Stage;
use crate::offers::readiness::Unready;
use crate::offers::register::{MOST_UNRESOLVED, Register, Restored, held_row};
use crate::store::{Store, StoreError, StoredOffer};
use crate::tasks;

/// How long a request waits for the stored offers to be back.
const RESTORED_WITHIN: Duration = Duration::from_secs(5);
const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);
/// Fewer than the reasons that the pool remembers.
const RESTORED_BETWEEN_SWEEPS: usize = 200;
const LOOKUPS_WITHIN: Duration = Duration::from_secs(10);
const WHILE_LOOKING_UP: Duration = Duration::from_millis(50);

impl Reception {
    /// Until the stored offers are back, the register would say that they never came.
    pub(super) async fn until_restored(&self) -> Result<(), Unready> {
        if *self.is_restored.borrow() {
            return Ok(());
        }
        self.context().await?;
        self.store().await?;
        let mut is_restored = self.is_restored.subscribe();
        let waited = timeout(RESTORED_WITHIN, is_restored.wait_for(|is| *is)).await;
        waited.map(drop).map_err(|_| Unready::Restoring)
    }

    /// The engine tells the operator of a store that does not open.
    async fn store(&self) -> Result<Option<Store>, Unready> {
        self.engine.store().await.map_err(|_| Unready::StoreFailed)
    }

    pub(super) async fn restore(&self) {
        while self.try_to_restore().await.is_err() {
            sleep(BETWEEN_ATTEMPTS).await;
        }
        self.is_restored.send_replace(true);
    }

    async fn try_to_restore(&self) -> Result<(), Unready> {
        let Some(store) = self.store().await? else {
            return Ok(());
        };
        let rows = tasks::compute(move || store.offers()).await;
        let rows = self.heed(rows).await?;

        let mut held = Vec::new();
        let mut unreadable = 0;
        for row in rows {
            match self.register().restore(&row) {
                Restored::Done => {}
                Restored::Held => held.push(row),
                Restored::Unreadable => unreadable += 1,
            }
        }
        for rows in held.chunks(RESTORED_BETWEEN_SWEEPS) {
            self.until_lookups_have_room().await?;
            for row in rows {
                self.check_again(row.clone()).await?;
            }
            self.beside_pool(Register::sweep).await?;
        }

        if !held.is_empty() {
            let text = format!("offers restored, to be checked again: {}", held.len());
            self.engine.notify(Notice::done(text)).await;
        }
        if unreadable > 0 {
            let text = format!("stored offers that cannot be read, and are left out: {unreadable}");
            self.engine.notify(Notice::failed(text)).await;
        }
        Ok(())
    }

    /// The pool drops the oldest of too many that wait for their inputs.
    async fn until_lookups_have_room(&self) -> Result<(), Unready> {
        let deadline = Instant::now() + LOOKUPS_WITHIN;
        while Instant::now() < deadline {
            let waiting = self.beside_pool(|_, pool, _| pool.waiting()).await?;
            if waiting < MOST_UNRESOLVED {
                break;
            }
            sleep(WHILE_LOOKING_UP).await;
        }
        Ok(())
    }

    async fn check_again(&self, row: StoredOffer) -> Result<(), Unready> {
        let context = self.context().await?;
        let slot = context.slot;
        let bytes = row.bytes.clone();
        let decoded = self.workers.run(move || context.decode(&bytes)).await;
        let checked = decoded.map(Arc::new).map_err(Stage::Rejected);
        if let Ok(offer) = &checked {
            self.give_to_pool(Arc::clone(offer)).await?;
        }
        self.register().restore_held(&row, checked, slot);
        Ok(())
    }

    /// Call it with the turn held, before the pool has the offer: one that is refused for a full
    /// disk must not be bought.
    pub(super) async fn write_ahead(&self, offer: &Tx) -> Result<(), Unready> {
        let Some(store) = self.store().await? else {
            return Ok(());
        };
        let row = held_row(offer);
        let written = tasks::compute(move || store.put_offers(&[row])).await;
        if written.is_err() {
            // The sweeps then keep trying to write, and so find out when the store has recovered.
            self.register().mark_unsaved(offer.id());
        }
        self.heed(written).await
    }

    /// Writes what has changed. What cannot be written is tried again the next time.
    pub(super) async fn save(&self) {
        let store = match self.store().await {
            Ok(Some(store)) => store,
            Ok(None) => return self.register().forget_unsaved(),
            Err(_) => return,
        };
        let turn = Arc::clone(&self.turn).lock_owned().await;
        let register = Arc::clone(&self.register);
        // All in one job, which is finished even if this future is dropped.
        let saving = tasks::compute(move || {
            let _turn = turn;
            let rows = lock(&register).take_unsaved();
            if rows.is_empty() {
                return None;
            }
            let written = store.put_offers(&rows);
            if written.is_err() {
                for row in rows {
                    lock(&register).mark_unsaved(row.id);
                }
            }
            Some(written)
        });
        if let Some(written) = saving.await {
            let _ = self.heed(written).await;
        }
    }

    pub(super) async fn forget_stored(&self, ending_before: Tick) {
        if let Ok(Some(store)) = self.store().await {
            // The next call forgets them if this one cannot, and a write tells of the failure.
            let _ = tasks::compute(move || store.forget_offers(ending_before)).await;
        }
    }

    /// Tells the operator when the store begins to fail, and when it ends.
    async fn heed<T>(&self, outcome: Result<T, StoreError>) -> Result<T, Unready> {
        let was_failing = self
            .is_store_failing
            .swap(outcome.is_err(), Ordering::Relaxed);
        if was_failing != outcome.is_err() {
            let failure = outcome.as_ref().err().cloned();
            self.engine.report_offer_store(failure).await;
        }
        outcome.map_err(|_| Unready::StoreFailed)
    }
}
