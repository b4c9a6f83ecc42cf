//! Transactions that came before their parents.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use crate::asset::TxId;
use crate::chain::{OutputRef, Tick, Tx};

const MOST_ORPHANS: usize = 5_000;
/// How long an orphan waits before it is refused.
pub(super) const LONGEST_WAIT: Tick = 120;

#[derive(Clone, Debug)]
pub(super) struct Orphan {
    pub tx: Arc<Tx>,
    pub missing: OutputRef,
    since: Tick,
}

/// Orphans are numbered in the order of their arrival.
#[derive(Clone, Debug, Default)]
pub(super) struct Orphans {
    by_serial: BTreeMap<u64, Orphan>,
    by_id: HashMap<TxId, u64>,
    by_parent: BTreeSet<(TxId, u64)>,
    last_serial: u64,
}

impl Orphans {
    pub(super) fn len(&self) -> usize {
        self.by_serial.len()
    }

    pub(super) fn get(&self, id: &TxId) -> Option<&Orphan> {
        self.by_serial.get(self.by_id.get(id)?)
    }

    pub(super) fn oldest_first(&self) -> impl Iterator<Item = &Arc<Tx>> {
        self.by_serial.values().map(|orphan| &orphan.tx)
    }

    pub(super) fn add(&mut self, tx: Arc<Tx>, missing: OutputRef, since: Tick) {
        self.last_serial += 1;
        let serial = self.last_serial;
        self.by_id.insert(tx.id(), serial);
        self.by_parent.insert((missing.tx, serial));
        self.by_serial.insert(serial, Orphan { tx, missing, since });
    }

    /// Takes those that wait for `parent`, oldest first.
    pub(super) fn take_children(&mut self, parent: TxId) -> Vec<Arc<Tx>> {
        let waiting = self.by_parent.range((parent, 0)..=(parent, u64::MAX));
        let serials: Vec<u64> = waiting.map(|(_, serial)| *serial).collect();

        let mut children = Vec::with_capacity(serials.len());
        for serial in serials {
            if let Some(orphan) = self.take(serial) {
                children.push(orphan.tx);
            }
        }
        children
    }

    pub(super) fn forget(&mut self, id: &TxId) {
        if let Some(&serial) = self.by_id.get(id) {
            self.take(serial);
        }
    }

    /// Takes the oldest, if it has waited too long or too many wait.
    pub(super) fn take_overdue(&mut self, now: Tick) -> Option<Orphan> {
        let (&serial, oldest) = self.by_serial.first_key_value()?;
        let has_waited_too_long = oldest.since.saturating_add(LONGEST_WAIT) <= now;
        if has_waited_too_long || self.len() > MOST_ORPHANS {
            self.take(serial)
        } else {
            None
        }
    }

    fn take(&mut self, serial: u64) -> Option<Orphan> {
        let orphan = self.by_serial.remove(&serial)?;
        self.by_id.remove(&orphan.tx.id());
        self.by_parent.remove(&(orphan.missing.tx, serial));
        Some(orphan)
    }
}
