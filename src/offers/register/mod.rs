//! The offers that this service has accepted. The pool soon forgets an offer that has left it;
//! this does not.

mod rows;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

pub(super) use rows::{Restored, held_row};
use tokio::sync::watch;

use super::checks::MAX_OFFER_TTL;
use super::interest::InterestFilter;
use super::lifecycle::Stage;
use super::own_batches::OwnBatches;
use super::refusal::{Code, OfferRefusal};
use crate::asset::{Hash, TxId};
use crate::books::Books;
use crate::chain::{OutputRef, Tick, Tx};
use crate::mempool::{Mempool, TxStatus};

pub(super) const MAX_LIVE_OFFERS_PER_UTXO: usize = 4;
/// In slots after an offer's upper bound.
pub(super) const STATUS_RETENTION: Tick = MAX_OFFER_TTL;
/// Offers whose inputs are being looked up. Each of these costs the node a query.
pub(super) const MOST_UNRESOLVED: usize = 1_000;
const MOST_RECORDS: usize = 100_000;

#[derive(Default)]
pub(super) struct Register {
    records: HashMap<TxId, OfferRecord>,
    /// The offers that are still in the pool.
    held: HashMap<TxId, Arc<Tx>>,
    /// The others, by their upper bounds.
    finished: BTreeSet<(Tick, TxId)>,
    /// The held offers that were verified, by their positions in the stream.
    streamed: BTreeMap<u64, TxId>,
    /// The last position that was given. The stream's readers wait for it to change.
    last_position: watch::Sender<u64>,
    /// Every offer with this upper bound or a later one is remembered.
    oldest_bound: Tick,
    own_batches: OwnBatches,
    /// The offers whose rows in the store are out of date.
    unsaved: BTreeSet<TxId>,
}

struct OfferRecord {
    /// Unlike the id, this covers the witnesses, and so tells one copy from another.
    bytes_hash: Hash<32>,
    upper_bound: Tick,
    stage: Stage,
    /// The slot at which the pool was last given it.
    entered: Tick,
    /// It keeps its position when it comes again, or two services could pass it back and forth
    /// for ever.
    stream_position: Option<u64>,
}

impl Register {
    /// The state of an offer that is held in these very bytes; `None` for one that the pool
    /// should now be given.
    pub(super) fn screen(
        &mut self,
        offer: &Arc<Tx>,
        pool: &Mempool,
        filter: &InterestFilter,
    ) -> Result<Option<Stage>, OfferRefusal> {
        let id = offer.id();
        let stage = self.stage(&id, pool, filter);
        if let Some(settlement) = self.settlement(&id, pool) {
            return Err(Code::Settled.because(format_args!("the offer is {settlement}")));
        }

        if let Some(stage) = stage
            && stage.is_live()
        {
            if pool.would_replace(offer) {
                return Ok(None);
            }
            if self.records[&id].bytes_hash != Hash::<32>::of(offer.bytes()) {
                return Err(Code::Duplicate.because("another copy of the offer is held"));
            }
            return Ok(Some(stage));
        }

        let slot = pool.tick();
        if offer.validity.has_ended(slot) {
            let message = format!("its validity has ended by slot {slot}");
            return Err(Code::Expired.because(message));
        }
        filter.apply(offer, pool)?;
        self.check_room_for(offer, pool)?;
        Ok(None)
    }

    /// How the chain has settled an offer, if it has done so for good.
    fn settlement(&self, id: &TxId, pool: &Mempool) -> Option<&'static str> {
        let Some(record) = self.records.get(id) else {
            let is_confirmed = matches!(pool.status_of(id), TxStatus::Confirmed { .. });
            return is_confirmed.then_some("confirmed");
        };
        // A later block may have made its input, or a rollback freed it.
        let may_try_again = record.stage == Stage::Invalidated && record.entered < pool.tick();
        if may_try_again {
            return None;
        }
        record.stage.settlement()
    }

    fn check_room_for(&self, offer: &Tx, pool: &Mempool) -> Result<(), OfferRefusal> {
        let is_unresolved = |held: &&Arc<Tx>| !pool.contains(&held.id());
        let unresolved: Vec<&Arc<Tx>> = self.held.values().filter(is_unresolved).collect();
        if unresolved.len() >= MOST_UNRESOLVED {
            return Err(Code::Busy.because("too many offers wait for their inputs"));
        }

        let mut rivals = HashMap::new();
        for input in offer.inputs() {
            rivals.insert(input, rivals_in_pool(offer, input, pool));
        }
        for input in unresolved.iter().flat_map(|held| held.inputs()) {
            if let Some(count) = rivals.get_mut(input) {
                *count += 1;
            }
        }

        for input in offer.inputs() {
            if rivals[input] >= MAX_LIVE_OFFERS_PER_UTXO {
                let message =
                    format!("{MAX_LIVE_OFFERS_PER_UTXO} live offers spend {input} already");
                return Err(Code::Superseded.because(message));
            }
        }
        Ok(())
    }

    /// Records an offer that the pool has just been given, unless the pool did not keep it.
    pub(super) fn enter(
        &mut self,
        offer: Arc<Tx>,
        pool: &Mempool,
        filter: &InterestFilter,
    ) -> Result<Stage, OfferRefusal> {
        let id = offer.id();
        let stage = match Stage::in_pool(&id, pool, filter) {
            None => return Err(evicted()),
            Some(Stage::Rejected(refusal)) => return Err(refusal),
            Some(Stage::Expired) => return Err(Code::Expired.because("its validity has ended")),
            Some(Stage::Invalidated) => {
                return Err(Code::Invalidated.because("an input is spent, or was never made"));
            }
            Some(stage) => stage,
        };

        let earlier = self.records.get(&id);
        let record = OfferRecord {
            bytes_hash: Hash::<32>::of(offer.bytes()),
            upper_bound: offer.validity.until.unwrap_or_default(),
            stage: stage.clone(),
            entered: pool.tick(),
            stream_position: earlier.and_then(|earlier| earlier.stream_position),
        };
        self.finished.remove(&(record.upper_bound, id));
        self.records.insert(id, record);
        self.held.insert(id, offer);
        self.reindex(&id, pool);
        Ok(stage)
    }

    /// Brings one offer up to date. A rollback can bring a settled one back to life.
    pub(super) fn stage(
        &mut self,
        id: &TxId,
        pool: &Mempool,
        filter: &InterestFilter,
    ) -> Option<Stage> {
        let record = self.records.get_mut(id)?;
        let before = record.stage.clone();
        let fate = self.own_batches.fate_of(id);
        if let Some(stage) = before.next(id, fate, pool, filter) {
            record.stage = stage;
        } else if record.stage.is_live() {
            // It has left the pool, and the pool has forgotten why.
            record.stage = if record.upper_bound <= pool.tick() {
                Stage::Expired
            } else {
                Stage::Rejected(evicted())
            };
        }

        let stage = record.stage.clone();
        if stage != before && !self.held.contains_key(id) {
            self.unsaved.insert(*id);
        }
        self.reindex(id, pool);
        Some(stage)
    }

    /// Brings the offers up to date whose batches have moved in the books.
    pub(super) fn follow_books(&mut self, books: &Books, pool: &Mempool, filter: &InterestFilter) {
        for id in self.own_batches.follow(books) {
            self.stage(&id, pool, filter);
        }
    }

    /// Holds an offer again that had finished, and that a rollback has put back in the pool.
    fn revive_returned(&mut self, pool: &Mempool, filter: &InterestFilter) {
        for offer in pool.offers() {
            let id = offer.id();
            if self.held.contains_key(&id) {
                continue;
            }
            let stage = self.stage(&id, pool, filter);
            if stage.is_some_and(|stage| stage.is_live()) {
                self.finished.remove(&(self.records[&id].upper_bound, id));
                self.held.insert(id, Arc::clone(offer));
                self.unsaved.insert(id);
            }
        }
    }

    /// Makes `held`, `finished` and `streamed` agree with an offer's record.
    fn reindex(&mut self, id: &TxId, pool: &Mempool) {
        let Some(record) = self.records.get_mut(id) else {
            return;
        };

        let was_held = self.held.contains_key(id);
        if let Some(pending) = pool.tx(id) {
            self.held.insert(*id, Arc::clone(pending));
            self.finished.remove(&(record.upper_bound, *id));
        } else if !record.stage.is_live() {
            self.held.remove(id);
            self.finished.insert((record.upper_bound, *id));
        }
        if was_held != self.held.contains_key(id) {
            self.unsaved.insert(*id);
        }

        let is_verified = record.stage == Stage::Verified;
        if is_verified && record.stream_position.is_none() {
            let position = *self.last_position.borrow() + 1;
            record.stream_position = Some(position);
            self.last_position.send_replace(position);
        }
        if let Some(position) = record.stream_position {
            if is_verified {
                self.streamed.insert(position, *id);
            } else if !record.stage.is_live() {
                self.streamed.remove(&position);
            }
        }
    }

    /// Brings every held offer up to date, and forgets the finished ones that are old or too many.
    pub(super) fn sweep(&mut self, pool: &Mempool, filter: &InterestFilter) {
        self.revive_returned(pool, filter);
        let held: Vec<TxId> = self.held.keys().copied().collect();
        for id in &held {
            self.stage(id, pool, filter);
        }

        let retained_from = pool.tick().saturating_sub(STATUS_RETENTION);
        self.oldest_bound = self.oldest_bound.max(retained_from);
        while let Some(&(upper_bound, id)) = self.finished.first() {
            if upper_bound >= retained_from && self.records.len() <= MOST_RECORDS {
                break;
            }
            self.finished.pop_first();
            self.records.remove(&id);
            if upper_bound >= retained_from {
                // The store forgets only by age.
                self.unsaved.insert(id);
            }
            self.oldest_bound = self.oldest_bound.max(upper_bound.saturating_add(1));
        }
    }

    pub(super) fn oldest_bound(&self) -> Tick {
        self.oldest_bound
    }

    /// The next offer in the stream, with its position.
    pub(super) fn streamed_after(&self, position: u64) -> Option<(u64, Arc<Tx>)> {
        for (later, id) in self.streamed.range(position + 1..) {
            if let Some(offer) = self.held.get(id) {
                return Some((*later, Arc::clone(offer)));
            }
        }
        None
    }

    pub(super) fn watch_stream(&self) -> watch::Receiver<u64> {
        self.last_position.subscribe()
    }
}

/// How many other pending offers spend this input.
fn rivals_in_pool(offer: &Tx, input: &OutputRef, pool: &Mempool) -> usize {
    let is_offer = |id: &TxId| pool.tx(id).is_some_and(|tx| tx.is_sub_tx());
    let is_rival = |id: &&TxId| **id != offer.id() && is_offer(id);
    pool.spenders(input).iter().filter(is_rival).count()
}

fn evicted() -> OfferRefusal {
    Code::Busy.because("the pool no longer holds it; send it again")
}
