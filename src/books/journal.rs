//! The batches that can still change, and the sums of all.

use std::collections::{HashSet, VecDeque};

use hashlink::LinkedHashMap;

use super::{
    Batch, BatchId, BatchKind, BatchState, DAY_MS, Limits, Spending, Totals, UnixMs, Verdict,
    WatchedBatch,
};
use crate::builder::Allowance;

#[derive(Clone, Debug, Default)]
pub(crate) struct Books {
    /// Oldest first.
    followed: LinkedHashMap<BatchId, Followed>,
    /// Of the final batches that landed within a day, oldest first.
    final_spendings: VecDeque<Spending>,
    totals: Totals,
    /// The number of blocks on the chain, or of those that were seen where a node makes them.
    height: u64,
    /// What has happened since it was last taken. `None` where nobody takes it.
    changes: Option<Vec<BooksChange>>,
}

#[derive(Clone, Debug)]
struct Followed {
    batch: Batch,
    /// The height at which it came to its present state.
    since: u64,
    /// Whether the chain must be asked before its state can be relied on.
    is_in_doubt: bool,
    /// How it went missing, if it was sent before.
    earlier_absence: Option<BatchState>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "nearly every change is a batch")]
pub(crate) enum BooksChange {
    /// The batch as it is now.
    Batch(Batch),
    TurnMissed(UnixMs),
    /// A lost or rolled back batch is no longer looked for, after a restart either. By then the
    /// books may have closed a batch with the same fee transactions, and would count them twice.
    Abandoned(BatchId),
}

/// What a store gives back.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct SavedBooks {
    /// The batches that are pending or landed, and the latest that are lost or rolled back. Oldest
    /// first.
    pub open: Vec<Batch>,
    /// Of the final batches that landed within a day, oldest first.
    pub final_spendings: Vec<Spending>,
    /// Over all batches, the open ones too.
    pub totals: Totals,
}

impl Books {
    /// The chain may have moved since they were saved, so every open batch is in doubt.
    pub(crate) fn restore(saved: SavedBooks, height: u64) -> Self {
        let mut books = Self {
            followed: LinkedHashMap::new(),
            final_spendings: saved.final_spendings.into(),
            totals: saved.totals,
            height,
            changes: Some(Vec::new()),
        };
        for batch in saved.open {
            let followed = Followed {
                batch,
                since: height,
                is_in_doubt: true,
                earlier_absence: None,
            };
            books.followed.insert(followed.batch.id, followed);
        }
        books
    }

    pub(crate) fn totals(&self) -> &Totals {
        &self.totals
    }

    pub(crate) fn height(&self) -> u64 {
        self.height
    }

    pub(crate) fn batch(&self, id: &BatchId) -> Option<&Batch> {
        Some(&self.followed.get(id)?.batch)
    }

    /// The batches that are not final yet, and those that were lost lately. Oldest first.
    pub(crate) fn followed(&self) -> impl Iterator<Item = &Batch> {
        self.followed.values().map(|followed| &followed.batch)
    }

    pub(crate) fn in_state(&self, state: BatchState) -> impl Iterator<Item = &Batch> {
        self.followed().filter(move |batch| batch.state == state)
    }

    pub(crate) fn is_in_doubt(&self) -> bool {
        self.followed.values().any(|followed| followed.is_in_doubt)
    }

    pub(crate) fn take_changes(&mut self) -> Vec<BooksChange> {
        self.changes
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// `funds` is the lovelace that the wallet has on the chain. The `returning` batches are
    /// absent, and count as if they were pending.
    pub(crate) fn allowance(
        &self,
        returning: &[&Batch],
        limits: &Limits,
        funds: u64,
        now: UnixMs,
    ) -> Allowance {
        if *limits == Limits::default() {
            return Allowance::default();
        }
        let mut open: Vec<Spending> = self.followed().filter_map(Batch::spending).collect();
        open.extend(returning.iter().map(|batch| batch.spending_if_sent()));
        let all: Vec<&Spending> = self.final_spendings.iter().chain(&open).collect();

        // A rollback may take a block's reward away, and leave its fee transactions to land.
        let landed = self.in_state(BatchState::Landed);
        let rewards = landed.filter_map(|batch| Some(batch.trace.block.as_ref()?.reward));
        let sure_funds = rewards.fold(funds, u64::saturating_sub);
        limits.allowance(&all, sure_funds, now)
    }

    /// The absent batches that could still land beside `next`. Whoever has seen a signed
    /// transaction can put it in a block, until one of its inputs is spent.
    pub(crate) fn may_return_beside(&self, next: &Batch) -> Vec<&Batch> {
        let mut absent = Vec::from_iter(self.followed().filter(|batch| batch.state.is_absent()));
        if !absent.is_empty() {
            let rivals = self.in_state(BatchState::Landed).chain([next]);
            let taken: HashSet<_> = rivals.flat_map(|batch| &batch.trace.inputs).collect();
            absent.retain(|batch| !batch.trace.inputs.iter().any(|input| taken.contains(input)));
        }
        absent
    }

    /// Enters a batch, in place of an earlier one with its id.
    pub(crate) fn enter(&mut self, batch: Batch) {
        let mut earlier_absence = None;
        if let Some(earlier) = self.followed.remove(&batch.id) {
            self.totals.remove(&earlier.batch);
            earlier_absence = Some(earlier.batch.state).filter(|state| state.is_absent());
        }
        self.totals.add(&batch);
        self.note(BooksChange::Batch(batch.clone()));
        let followed = Followed {
            batch,
            since: self.height,
            is_in_doubt: false,
            earlier_absence,
        };
        self.followed.insert(followed.batch.id, followed);
    }

    /// A batch that is sent a second time may be refused because the first has landed. So it goes
    /// back to what it was, and is still looked for.
    pub(crate) fn refuse(&mut self, id: &BatchId, now: UnixMs) {
        let followed = self.followed.get(id);
        let earlier_absence = followed.and_then(|followed| followed.earlier_absence);
        self.set_state(id, earlier_absence.unwrap_or(BatchState::Refused), now);
        let is_nested = self.batch(id).map(|batch| batch.kind) == Some(BatchKind::Nested);
        if is_nested && earlier_absence.is_some() {
            self.doubt(id);
        }
    }

    /// Says whether that changed the batch's state.
    pub(crate) fn take_verdict(&mut self, id: &BatchId, verdict: Verdict, now: UnixMs) -> bool {
        let Some(followed) = self.followed.get_mut(id) else {
            return false;
        };
        followed.is_in_doubt = false;
        let old = followed.batch.state;
        let new = match (verdict, old) {
            (Verdict::OnChain, _) => BatchState::Landed,
            (Verdict::Absent, BatchState::Pending) => BatchState::Lost,
            (Verdict::Absent, BatchState::Landed) => BatchState::RolledBack,
            (Verdict::Absent, unchanged) => unchanged,
        };
        if new != old {
            self.set_state(id, new, now);
        }
        new != old
    }

    pub(crate) fn set_state(&mut self, id: &BatchId, state: BatchState, now: UnixMs) {
        let Some(followed) = self.followed.get_mut(id) else {
            return;
        };
        let batch = &mut followed.batch;
        self.totals.remove(batch);
        batch.state = state;
        batch.landed_at = match state {
            BatchState::Landed => Some(now),
            BatchState::Final => batch.landed_at,
            _ => None,
        };
        self.totals.add(batch);
        followed.since = self.height;
        followed.is_in_doubt = false;

        let changed = batch.clone();
        self.note(BooksChange::Batch(changed));
    }

    /// It is known to be on its way to the chain.
    pub(crate) fn hold_pending(&mut self, id: &BatchId) {
        let Some(followed) = self.followed.get_mut(id) else {
            return;
        };
        followed.is_in_doubt = false;
        if followed.batch.state != BatchState::Pending {
            // Only a landing has a time.
            self.set_state(id, BatchState::Pending, 0);
        }
    }

    pub(crate) fn doubt(&mut self, id: &BatchId) {
        if let Some(followed) = self.followed.get_mut(id) {
            followed.is_in_doubt = true;
        }
    }

    pub(crate) fn doubt_all(&mut self) {
        for followed in self.followed.values_mut() {
            followed.is_in_doubt = true;
        }
    }

    pub(crate) fn miss_turn(&mut self, now: UnixMs) {
        self.totals.turns_missed += 1;
        self.note(BooksChange::TurnMissed(now));
    }

    /// What to look for on the chain, oldest first.
    pub(crate) fn watched(&self) -> impl Iterator<Item = WatchedBatch> {
        let all = self.followed.values();
        all.filter_map(Followed::watched)
    }

    /// The chain now has this many blocks. A batch under `finality` of them becomes final, and one
    /// that has been absent for as long is no longer looked for.
    pub(crate) fn reach(&mut self, height: u64, finality: u64, now: UnixMs) {
        self.height = height;
        let mut settled = Vec::new();
        for (id, followed) in &mut self.followed {
            followed.since = followed.since.min(height);
            let is_deep = height - followed.since >= finality;
            if is_deep && !followed.is_in_doubt && followed.batch.state != BatchState::Pending {
                settled.push(*id);
            }
        }
        for id in settled {
            self.close(&id, now);
        }

        let is_old = |spending: &mut Spending| !spending.is_within(DAY_MS, now);
        while self.final_spendings.pop_front_if(is_old).is_some() {}
    }

    fn close(&mut self, id: &BatchId, now: UnixMs) {
        if self.batch(id).map(|batch| batch.state) == Some(BatchState::Landed) {
            self.set_state(id, BatchState::Final, now);
        }
        if let Some(closed) = self.followed.remove(id) {
            self.final_spendings.extend(closed.batch.spending());
            if closed.batch.state.is_absent() {
                self.note(BooksChange::Abandoned(*id));
            }
        }
    }

    fn note(&mut self, change: BooksChange) {
        if let Some(changes) = &mut self.changes {
            changes.push(change);
        }
    }
}

impl Followed {
    /// `None` for a batch that is known to be on its way, or that was never sent.
    fn watched(&self) -> Option<WatchedBatch> {
        // If all the inputs and outputs of a pending batch are gone, most likely it landed and the
        // wallet was emptied afterwards. To count it is also the safe side of every limit.
        let presumed = match self.batch.state {
            BatchState::Pending if !self.is_in_doubt => return None,
            BatchState::Refused if !self.is_in_doubt => return None,
            BatchState::Pending | BatchState::Landed | BatchState::Final => Verdict::OnChain,
            BatchState::Refused | BatchState::Lost | BatchState::RolledBack => Verdict::Absent,
        };
        Some(WatchedBatch {
            id: self.batch.id,
            inputs: self.batch.trace.inputs.clone(),
            outputs: self.batch.trace.outputs.clone(),
            is_pending: self.batch.state == BatchState::Pending,
            believed: (!self.is_in_doubt).then_some(presumed),
            presumed,
        })
    }
}
