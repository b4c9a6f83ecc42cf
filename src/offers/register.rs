//! The offers that this service has accepted. The pool soon forgets an offer that has left it; this does not.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use tokio::sync::watch;

use super::checks::MAX_OFFER_TTL;
use super::interest::Filter;
use super::lifecycle::Stage;
use super::refusal::{Code, Refusal};
use crate::asset::{Hash, TxId};
use crate::chain::{Tick, Tx};
use crate::mempool::{Mempool, TxStatus};

pub(super) const MAX_LIVE_OFFERS_PER_UTXO: usize = 4;
/// In slots after an offer's upper bound.
pub(super) const STATUS_RETENTION: Tick = MAX_OFFER_TTL;
/// Each of these costs the node a query.
const MOST_UNRESOLVED: usize = 1_000;
const MOST_RECORDS: usize = 100_000;

#[derive(Default)]
pub(super) struct Register {
    records: HashMap<TxId, Record>,
    /// The offers that are still in the pool.
    held: HashMap<TxId, Arc<Tx>>,
    /// The others, by their upper bounds.
    finished: BTreeSet<(Tick, TxId)>,
    /// The held offers that were verified, by their places in the stream.
    streamed: BTreeMap<u64, TxId>,
    /// The last place that was given.
    last_place: watch::Sender<u64>,
    /// Every offer with this bound or a later one is remembered.
    oldest_bound: Tick,
}

struct Record {
    /// Of all the sub-transaction's bytes, witnesses included.
    copy: Hash<32>,
    until: Tick,
    stage: Stage,
    /// The slot at which the pool was last given it.
    entered: Tick,
    /// It keeps its place when it comes again, or two services could pass it back and forth for ever.
    place: Option<u64>,
}

impl Register {
    /// The state of an offer that is held in these very bytes; `None` for one that the pool should now be given.
    pub(super) fn screen(
        &mut self,
        sub: &Arc<Tx>,
        pool: &Mempool,
        filter: &Filter,
    ) -> Result<Option<Stage>, Refusal> {
        let (id, stage) = (sub.id(), self.stage(&sub.id(), pool, filter));
        let is_confirmed = matches!(pool.status_of(&id), TxStatus::Confirmed { .. });
        // A later block may have made its input, or a rollback freed it.
        let is_retried =
            stage == Some(Stage::Invalidated) && self.records[&id].entered < pool.tick();
        let settlement = stage
            .as_ref()
            .filter(|_| !is_retried)
            .and_then(Stage::settlement);
        if let Some(how) = settlement.or(is_confirmed.then_some("confirmed")) {
            return Err(Code::Settled.because(format_args!("the offer is {how}")));
        }
        if let Some(live) = stage.filter(Stage::is_live) {
            if pool.would_replace(sub) {
                return Ok(None);
            }
            let is_same = self
                .records
                .get(&id)
                .is_some_and(|record| record.copy == Hash::<32>::of(sub.bytes()));
            return Code::Duplicate
                .unless(is_same, || "another copy of the offer is held".into())
                .map(|()| Some(live));
        }
        Code::Expired.unless(!sub.validity.has_ended(pool.tick()), || {
            format!("its validity has ended by slot {}", pool.tick())
        })?;
        filter.apply(sub, pool)?;
        self.has_room_for(sub, pool).map(|()| None)
    }

    fn has_room_for(&self, sub: &Tx, pool: &Mempool) -> Result<(), Refusal> {
        let unresolved: Vec<&Arc<Tx>> = self
            .held
            .values()
            .filter(|held| !pool.contains(&held.id()))
            .collect();
        Code::Busy.unless(unresolved.len() < MOST_UNRESOLVED, || {
            "too many offers wait for their inputs".into()
        })?;
        let is_other_offer =
            |id: &&TxId| **id != sub.id() && pool.tx(id).is_some_and(|tx| tx.is_sub_tx());
        let mut rivals: HashMap<_, usize> = sub
            .inputs()
            .iter()
            .map(|input| {
                (
                    input,
                    pool.spenders(input).iter().filter(is_other_offer).count(),
                )
            })
            .collect();
        for input in unresolved.into_iter().flat_map(|held| held.inputs()) {
            rivals.entry(input).and_modify(|count| *count += 1);
        }
        sub.inputs().iter().try_for_each(|input| {
            Code::Superseded.unless(rivals[input] < MAX_LIVE_OFFERS_PER_UTXO, || {
                format!("{MAX_LIVE_OFFERS_PER_UTXO} live offers spend {input} already")
            })
        })
    }

    /// Records an offer that the pool has just been given, unless the pool did not keep it.
    pub(super) fn enter(
        &mut self,
        sub: Arc<Tx>,
        pool: &Mempool,
        filter: &Filter,
    ) -> Result<Stage, Refusal> {
        let id = sub.id();
        let stage = match Stage::in_pool(&id, pool, filter).unwrap_or_else(no_room) {
            Stage::Rejected(refusal) => return Err(refusal),
            Stage::Expired => return Err(Code::Expired.because("its validity has ended")),
            Stage::Invalidated => {
                return Err(Code::Invalidated.because("an input is spent, or was never made"));
            }
            stage => stage,
        };
        let (copy, until) = (
            Hash::<32>::of(sub.bytes()),
            sub.validity.until.unwrap_or_default(),
        );
        let place = self.records.get(&id).and_then(|earlier| earlier.place);
        self.records.insert(
            id,
            Record {
                copy,
                until,
                stage: stage.clone(),
                entered: pool.tick(),
                place,
            },
        );
        self.finished.remove(&(until, id));
        self.held.insert(id, sub);
        Ok(self.stage(&id, pool, filter).unwrap_or(stage))
    }

    /// Brings one offer up to date. A rollback can bring a settled one back to life.
    pub(super) fn stage(&mut self, id: &TxId, pool: &Mempool, filter: &Filter) -> Option<Stage> {
        let record = self.records.get_mut(id)?;
        match Stage::in_pool(id, pool, filter) {
            Some(stage) => record.stage = stage,
            None if !record.stage.is_live() => {}
            None if record.until <= pool.tick() => record.stage = Stage::Expired,
            None => record.stage = no_room(),
        }
        if let Some(pending) = pool.tx(id) {
            self.held.insert(*id, Arc::clone(pending));
            self.finished.remove(&(record.until, *id));
        } else if !record.stage.is_live() {
            self.held.remove(id);
            self.finished.insert((record.until, *id));
        }
        if record.stage == Stage::Verified {
            let place = *record.place.get_or_insert_with(|| {
                self.last_place.send_modify(|last| *last += 1);
                *self.last_place.borrow()
            });
            self.streamed.insert(place, *id);
        } else if let Some(place) = record.place.filter(|_| !record.stage.is_live()) {
            self.streamed.remove(&place);
        }
        Some(record.stage.clone())
    }

    /// Brings every held offer up to date, and forgets the finished ones that are old or too many.
    pub(super) fn sweep(&mut self, pool: &Mempool, filter: &Filter) {
        for id in self.held.keys().copied().collect::<Vec<_>>() {
            self.stage(&id, pool, filter);
        }
        self.oldest_bound = self
            .oldest_bound
            .max(pool.tick().saturating_sub(STATUS_RETENTION));
        while let Some(&(until, id)) = self.finished.first()
            && (until.saturating_add(STATUS_RETENTION) < pool.tick()
                || self.records.len() > MOST_RECORDS)
        {
            self.finished.pop_first();
            self.records.remove(&id);
            self.oldest_bound = self.oldest_bound.max(until.saturating_add(1));
        }
    }

    pub(super) fn oldest_bound(&self) -> Tick {
        self.oldest_bound
    }

    pub(super) fn streamed_after(&self, place: u64) -> Option<(u64, Arc<Tx>)> {
        self.streamed
            .range(place + 1..)
            .find_map(|(place, id)| Some((*place, Arc::clone(self.held.get(id)?))))
    }

    pub(super) fn watch_stream(&self) -> watch::Receiver<u64> {
        self.last_place.subscribe()
    }
}

fn no_room() -> Stage {
    Stage::Rejected(Code::Busy.because("the pool no longer holds it; send it again"))
}
