//! The store, with whatever could not be written to it yet.
//!
//! Nothing is dropped when a write fails. It waits here, spending stops, and the write is tried
//! again, so the process goes on by itself once the disk has room.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::books::{BooksChange, Halt};
use crate::store::{Identity, Store, StoreError};

pub(super) struct Vault {
    folder: PathBuf,
    open: Option<OpenStore>,
    failure: Option<StoreError>,
    unsaved: Unsaved,
}

struct OpenStore {
    chain: String,
    store: Store,
}

#[derive(Default)]
struct Unsaved {
    changes: Vec<BooksChange>,
    values: BTreeMap<&'static str, Box<RawValue>>,
    /// `Some(None)` is a resume.
    halt: Option<Option<Halt>>,
}

impl Vault {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            open: None,
            failure: None,
            unsaved: Unsaved::default(),
        }
    }

    pub(super) fn failure(&self) -> Option<&StoreError> {
        self.failure.as_ref()
    }

    pub(super) fn is_open_for(&self, chain: &str) -> bool {
        self.open.as_ref().is_some_and(|open| open.chain == chain)
    }

    /// It counts as open only if `read` succeeds too.
    pub(super) fn open(
        &mut self,
        identity: &Identity,
        read: impl FnOnce(&Store) -> Result<(), StoreError>,
    ) -> Result<Store, StoreError> {
        // What waits was meant for another chain's store, or was noted without the saved books.
        self.unsaved.changes.clear();
        self.unsaved.values.clear();
        self.open = None;

        let opened = Store::open_to_spend(&self.folder, identity).and_then(|store| {
            // A halt that was asked for before the chain began must not be lost.
            if let Some(halt) = &self.unsaved.halt {
                store.set_halt(halt.as_ref())?;
            }
            read(&store)?;
            Ok(store)
        });
        self.failure = opened.as_ref().err().cloned();

        let store = opened?;
        self.unsaved.halt = None;
        self.open = Some(OpenStore {
            chain: identity.chain.clone(),
            store: store.clone(),
        });
        Ok(store)
    }

    pub(super) fn save(&mut self, changes: Vec<BooksChange>) {
        self.unsaved.changes.extend(changes);
        self.flush();
    }

    pub(super) fn put(&mut self, key: &'static str, value: &impl Serialize) {
        let json = to_raw_value(value).expect("the engine's saved values are plain data");
        self.unsaved.values.insert(key, json);
        self.flush();
    }

    pub(super) fn set_halt(&mut self, halt: Option<Halt>) {
        self.unsaved.halt = Some(halt);
        self.flush();
    }

    /// Tries again what has failed, and gives the stored halt. `None` if that cannot be known.
    pub(super) fn catch_up(&mut self) -> Option<Option<Halt>> {
        self.flush();
        let open = self.open.as_ref().filter(|_| self.failure.is_none())?;
        match open.store.halt() {
            Ok(halt) => Some(halt),
            Err(error) => {
                self.failure = Some(error);
                None
            }
        }
    }

    /// `None` if the store is not open. What it is given here is never written later.
    pub(super) fn write_ahead(
        &mut self,
        changes: &[BooksChange],
    ) -> Option<Result<(), StoreError>> {
        self.flush();
        if let Some(failure) = &self.failure {
            return Some(Err(failure.clone()));
        }
        let outcome = self.open.as_ref()?.store.write_ahead(changes);
        if let Err(error) = &outcome
            && !matches!(error, StoreError::Halted(_))
        {
            self.failure = Some(error.clone());
        }
        Some(outcome)
    }

    fn flush(&mut self) {
        let Some(open) = &self.open else { return };
        let mut outcome = self.unsaved.write_to(&open.store);
        if outcome.is_ok() && self.failure.is_some() {
            // Only a write shows that the store has recovered.
            outcome = open.store.put("probe", &getrandom::u64().unwrap_or(0));
        }
        self.failure = outcome.err();
    }
}

impl Unsaved {
    fn write_to(&mut self, store: &Store) -> Result<(), StoreError> {
        if let Some(halt) = &self.halt {
            store.set_halt(halt.as_ref())?;
            self.halt = None;
        }
        if !self.changes.is_empty() {
            store.save(&self.changes)?;
            self.changes.clear();
        }
        while let Some(entry) = self.values.first_entry() {
            store.put(entry.key(), entry.get())?;
            entry.remove();
        }
        Ok(())
    }
}
