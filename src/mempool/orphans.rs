//! Transactions that came before their parents.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use crate::asset::TxId;
use crate::chain::{OutputRef, Tick, Tx};

pub(super) const MAX_ORPHANS: usize = 5_000;
pub(super) const PATIENCE: Tick = 120;

#[derive(Clone, Debug)]
pub(super) struct Orphan {
    pub tx: Arc<Tx>,
    pub missing: OutputRef,
    since: Tick,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Orphans {
    by_age: BTreeMap<u64, Orphan>,
    by_id: HashMap<TxId, u64>,
    by_parent: BTreeSet<(TxId, u64)>,
    arrivals: u64,
}

impl Orphans {
    pub(super) fn len(&self) -> usize {
        self.by_age.len()
    }

    pub(super) fn get(&self, id: &TxId) -> Option<&Orphan> {
        self.by_age.get(self.by_id.get(id)?)
    }

    pub(super) fn oldest_first(&self) -> impl Iterator<Item = &Arc<Tx>> {
        self.by_age.values().map(|orphan| &orphan.tx)
    }

    pub(super) fn add(&mut self, tx: Arc<Tx>, missing: OutputRef, since: Tick) {
        self.arrivals += 1;
        self.by_id.insert(tx.id(), self.arrivals);
        self.by_parent.insert((missing.tx, self.arrivals));
        self.by_age
            .insert(self.arrivals, Orphan { tx, missing, since });
    }

    /// Takes those that wait for `parent`, oldest first.
    pub(super) fn take_children(&mut self, parent: TxId) -> Vec<Arc<Tx>> {
        let ages: Vec<u64> = self
            .by_parent
            .range((parent, 0)..=(parent, u64::MAX))
            .map(|(_, age)| *age)
            .collect();
        ages.into_iter()
            .filter_map(|age| self.take(age))
            .map(|orphan| orphan.tx)
            .collect()
    }

    pub(super) fn forget(&mut self, id: &TxId) {
        if let Some(&age) = self.by_id.get(id) {
            self.take(age);
        }
    }

    /// Takes the oldest, if it has waited too long or too many wait.
    pub(super) fn take_overdue(&mut self, now: Tick) -> Option<Orphan> {
        let (&age, oldest) = self.by_age.first_key_value()?;
        let overdue = self.len() > MAX_ORPHANS || oldest.since.saturating_add(PATIENCE) <= now;
        if overdue { self.take(age) } else { None }
    }

    fn take(&mut self, age: u64) -> Option<Orphan> {
        let orphan = self.by_age.remove(&age)?;
        self.by_id.remove(&orphan.tx.id());
        self.by_parent.remove(&(orphan.missing.tx, age));
        Some(orphan)
    }
}
