//! What the commands read beside a running service.

use std::io;
use std::path::Path;

use super::database::Database;
use super::lock::SpendingLock;
use super::sums::{self, Period};
use super::{Identity, Store, StoreError, batches, values};
use crate::books::{Batch, Halt, TokenWorth, Totals, UnixMs};

/// The key under which the service saves what the collected tokens are worth now.
pub(crate) const WORTHS_KEY: &str = "worths";

/// The books at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BooksSummary {
    pub totals: Totals,
    /// Each UTC day on which something happened, by the time at which it begins. Oldest first.
    pub days: Vec<(UnixMs, Totals)>,
    pub worths: Vec<TokenWorth>,
    pub halt: Option<Halt>,
}

impl Store {
    /// Opens a store to read it or to set its halt. It creates nothing and keeps no lock.
    pub(crate) fn open_existing(folder: &Path, identity: &Identity) -> Result<Self, StoreError> {
        let own_folder = identity.folder_in(folder);
        let mut database = Database::open(&own_folder, identity)?;
        if database.is_outdated()? {
            let _lock = SpendingLock::take(&own_folder)?;
            database.migrate()?;
        }
        Ok(Self::new(database, None))
    }

    /// It reads the sums, and no batch.
    pub(crate) fn summary(&self) -> Result<BooksSummary, StoreError> {
        self.database().read(|connection| {
            Ok(BooksSummary {
                totals: sums::read(connection, Period::AllTime)?,
                days: sums::by_day(connection)?,
                worths: values::get(connection, WORTHS_KEY)?.unwrap_or_default(),
                halt: values::halt(connection)?,
            })
        })
    }

    /// Shows `visit` every batch, oldest first, until it fails. The inner result is its own.
    pub(crate) fn visit_batches(
        &self,
        mut visit: impl FnMut(&Batch) -> io::Result<()>,
    ) -> Result<io::Result<()>, StoreError> {
        self.database().read(|connection| {
            let mut statement = connection.prepare("SELECT * FROM batches ORDER BY number")?;
            for batch in statement.query_map([], batches::read_batch)? {
                let outcome = visit(&batch?);
                if outcome.is_err() {
                    return Ok(outcome);
                }
            }
            Ok(Ok(()))
        })
    }
}
