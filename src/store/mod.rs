//! What must outlive the process: the books, the halt, accepted offers and a few values.
//!
//! Each operator has one SQLite file on each chain. One process spends from it and holds its lock;
//! others may read it and set the halt meanwhile. A store that cannot be read is never replaced.

mod batches;
mod columns;
mod database;
mod error;
mod lock;
mod offers;
mod place;
mod schema;
mod summary;
mod sums;
#[cfg(test)]
mod tests;
mod values;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use database::{Database, Durability};
pub(crate) use error::StoreError;
use lock::SpendingLock;
pub(crate) use offers::StoredOffer;
pub(crate) use place::{Identity, StateOptions};
use rusqlite::Connection;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub(crate) use summary::{BooksSummary, WORTHS_KEY};
use sums::Period;

use crate::books::{BooksChange, Halt, SavedBooks, UnixMs};
use crate::chain::Tick;

/// Its clones share one connection. Every call may wait for the disk.
#[derive(Clone, Debug)]
pub(crate) struct Store(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    database: Mutex<Database>,
    /// It comes last, so that it is released only once the database is closed.
    _lock: Option<SpendingLock>,
}

impl Store {
    /// Opens the store of `identity` in the state folder, and creates it if there is none. No other
    /// process can do the same until the last clone is dropped.
    pub(crate) fn open_to_spend(folder: &Path, identity: &Identity) -> Result<Self, StoreError> {
        let own_folder = identity.create_folder(folder)?;
        let lock = SpendingLock::take(&own_folder)?;
        Database::create_if_absent(&own_folder, identity)?;
        let mut database = Database::open(&own_folder, identity)?;
        database.migrate()?;
        Ok(Self::new(database, Some(lock)))
    }

    fn new(database: Database, lock: Option<SpendingLock>) -> Self {
        Self(Arc::new(Shared {
            database: Mutex::new(database),
            _lock: lock,
        }))
    }

    /// Its cost depends on the last day's batches, and not on the age of the books.
    pub(crate) fn load(&self, now: UnixMs) -> Result<SavedBooks, StoreError> {
        self.database().read(|connection| {
            Ok(SavedBooks {
                open: batches::open(connection, now)?,
                final_spendings: batches::final_spendings(connection, now)?,
                totals: sums::read(connection, Period::AllTime)?,
            })
        })
    }

    /// Saves what is about to be sent, so that it outlives a power cut. Under a halt it saves
    /// nothing: the check is in the same transaction, so no batch is written after a halt is.
    pub(crate) fn write_ahead(&self, changes: &[BooksChange]) -> Result<(), StoreError> {
        let halt = self.database().write(Durability::Synced, |connection| {
            let halt = values::halt(connection)?;
            if halt.is_none() {
                apply(connection, changes)?;
            }
            Ok(halt)
        })?;
        match halt {
            Some(halt) => Err(StoreError::Halted(halt)),
            None => Ok(()),
        }
    }

    /// Saves what the chain has shown. A power cut may undo it, and the chain then shows it again.
    pub(crate) fn save(&self, changes: &[BooksChange]) -> Result<(), StoreError> {
        if changes.is_empty() {
            return Ok(());
        }
        self.database().write(Durability::Buffered, |connection| {
            apply(connection, changes)
        })
    }

    pub(crate) fn halt(&self) -> Result<Option<Halt>, StoreError> {
        self.database().read(values::halt)
    }

    /// `None` resumes. A halt that is already there keeps its first cause.
    pub(crate) fn set_halt(&self, halt: Option<&Halt>) -> Result<(), StoreError> {
        self.database().write(Durability::Synced, |connection| {
            values::set_halt(connection, halt)
        })
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, StoreError> {
        self.database()
            .read(|connection| values::get(connection, key))
    }

    pub(crate) fn put<T: Serialize>(&self, key: &str, value: &T) -> Result<(), StoreError> {
        self.database().write(Durability::Synced, |connection| {
            values::put(connection, key, value)
        })
    }

    /// Each takes the place of an earlier offer with its id.
    pub(crate) fn put_offers(&self, offers: &[StoredOffer]) -> Result<(), StoreError> {
        self.database().write(Durability::Synced, |connection| {
            offers::put(connection, offers)
        })
    }

    /// In the order in which they were first put.
    pub(crate) fn offers(&self) -> Result<Vec<StoredOffer>, StoreError> {
        self.database().read(offers::all)
    }

    pub(crate) fn forget_offers(&self, ending_before: Tick) -> Result<(), StoreError> {
        self.database().write(Durability::Buffered, |connection| {
            offers::forget(connection, ending_before)
        })
    }

    fn database(&self) -> MutexGuard<'_, Database> {
        // A panic rolls its transaction back, so the database is sound after one.
        let database = self.0.database.lock();
        database.unwrap_or_else(PoisonError::into_inner)
    }
}

fn apply(connection: &Connection, changes: &[BooksChange]) -> rusqlite::Result<()> {
    for change in changes {
        match change {
            BooksChange::Batch(batch) => {
                let earlier = batches::replace(connection, batch, wall_clock())?;
                if let Some(earlier) = &earlier {
                    sums::remove(connection, earlier)?;
                }
                sums::add(connection, batch)?;
            }
            BooksChange::TurnMissed(at) => sums::miss_turn(connection, *at)?,
            BooksChange::Abandoned(id) => batches::forget_trace(connection, id)?,
        }
    }
    Ok(())
}

/// The system's time.
pub(crate) fn wall_clock() -> UnixMs {
    let now = jiff::Timestamp::now().as_millisecond();
    now.try_into().unwrap_or(0)
}

/// A time as RFC 3339 has it, in UTC and to the second.
pub(crate) fn shown_time(at: UnixMs) -> String {
    let seconds = (at / 1000).cast_signed();
    let time = jiff::Timestamp::from_second(seconds).unwrap_or(jiff::Timestamp::MAX);
    format!("{time:.0}")
}
