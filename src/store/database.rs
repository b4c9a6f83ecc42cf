//! The SQLite file: how it is made, checked and written.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::place::PRIVATE_FILE;
use super::schema::{self, MIGRATIONS};
use super::{Identity, StoreError};

pub(super) const FILE_NAME: &str = "books.sqlite";
/// SQLite's write-ahead log, which holds the latest transactions.
pub(super) const LOG_NAME: &str = "books.sqlite-wal";
const DRAFT_NAME: &str = "books.draft";

const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
/// Marks the file as babeltop's.
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"babl");

/// How long to wait for another process's transaction.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// More than the store has, so that none is prepared twice.
const CACHED_STATEMENTS: usize = 32;

#[derive(Debug)]
pub(super) struct Database {
    connection: Connection,
    path: PathBuf,
    /// Of the file that was opened, to notice when the path leads to another.
    inode: u64,
    /// Once damage is found, nothing more is written.
    damage: Option<StoreError>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Durability {
    /// It outlives a power cut.
    Synced,
    /// It outlives the process.
    Buffered,
}

impl Database {
    /// The file gets its name only once it is whole. So an empty one is damaged, and never new.
    pub(super) fn create_if_absent(folder: &Path, identity: &Identity) -> Result<(), StoreError> {
        let path = folder.join(FILE_NAME);
        match path.symlink_metadata() {
            Ok(_) => return Ok(()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(StoreError::from_io(&path, &error)),
        }
        if folder.join(LOG_NAME).exists() {
            let cause = format!("it is missing, though {LOG_NAME} is there");
            return Err(StoreError::damaged(&path, cause));
        }

        let draft = folder.join(DRAFT_NAME);
        let failed = |error| StoreError::from_io(&path, &error);
        create_empty(&draft).map_err(failed)?;
        fill_draft(&draft, identity).map_err(|error| StoreError::from_sqlite(&path, &error))?;
        publish(&draft, &path).map_err(failed)
    }

    /// Changes nothing in a file that it refuses.
    pub(super) fn open(folder: &Path, identity: &Identity) -> Result<Self, StoreError> {
        let path = folder.join(FILE_NAME);
        let inode = check_header(&path)?;
        let connection = connect(&path).map_err(|error| StoreError::from_sqlite(&path, &error))?;
        let mut database = Self {
            connection,
            path,
            inode,
            damage: None,
        };

        database.check_version()?;
        database.check_identity(identity)?;
        fold_log_on_close(&database.connection, true).map_err(|error| database.failure(&error))?;
        Ok(database)
    }

    fn check_version(&mut self) -> Result<(), StoreError> {
        let application: i32 = self.read(|connection| {
            connection.pragma_query_value(None, "application_id", |row| row.get(0))
        })?;
        let found = self.read(schema::version)?;
        if application != APPLICATION_ID || found == 0 {
            return Err(StoreError::damaged(&self.path, "it holds no books"));
        }

        let known = schema::latest_version(MIGRATIONS);
        if found > known {
            let path = self.path.clone();
            return Err(StoreError::LaterVersion { path, found, known });
        }
        Ok(())
    }

    fn check_identity(&mut self, expected: &Identity) -> Result<(), StoreError> {
        let found = self.read(|connection| {
            connection.query_row("SELECT chain, operator FROM identity", [], |row| {
                Ok(Identity {
                    chain: row.get("chain")?,
                    operator: row.get("operator")?,
                })
            })
        })?;
        if found != *expected {
            let cause = format!(
                "it holds the books of {} on {}",
                found.operator, found.chain
            );
            return Err(StoreError::unusable(&self.path, cause));
        }
        Ok(())
    }

    pub(super) fn is_outdated(&mut self) -> Result<bool, StoreError> {
        Ok(self.read(schema::version)? < schema::latest_version(MIGRATIONS))
    }

    /// The caller holds the lock, so that no older babeltop has its tables changed under it.
    pub(super) fn migrate(&mut self) -> Result<(), StoreError> {
        if !self.is_outdated()? {
            return Ok(());
        }
        self.write(Durability::Synced, |connection| {
            schema::migrate(connection, MIGRATIONS)
        })
    }

    /// All that `query` reads is of one moment, whatever another process writes meanwhile.
    pub(super) fn read<T>(
        &mut self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, StoreError> {
        let outcome = self.transact(TransactionBehavior::Deferred, query);
        outcome.map_err(|error| self.failure(&error))
    }

    /// All of `change` is saved, or none.
    pub(super) fn write<T>(
        &mut self,
        durability: Durability,
        change: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<T, StoreError> {
        if let Some(damage) = &self.damage {
            return Err(damage.clone());
        }
        self.check_still_in_place()?;

        let level = match durability {
            Durability::Synced => "FULL",
            Durability::Buffered => "NORMAL",
        };
        self.connection
            .pragma_update(None, "synchronous", level)
            .map_err(|error| self.failure(&error))?;
        let outcome = self.transact(TransactionBehavior::Immediate, change);
        outcome.map_err(|error| self.failure(&error))
    }

    fn transact<T>(
        &mut self,
        behavior: TransactionBehavior,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> rusqlite::Result<T> {
        let transaction = self.connection.transaction_with_behavior(behavior)?;
        let value = work(&transaction)?;
        transaction.commit()?;
        Ok(value)
    }

    /// SQLite would go on writing to a deleted file, which no restart and no `halt` can find.
    fn check_still_in_place(&self) -> Result<(), StoreError> {
        match self.path.metadata() {
            Ok(metadata) if metadata.ino() == self.inode => Ok(()),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(StoreError::from_io(&self.path, &error))
            }
            _ => {
                let cause = "it was moved, deleted or replaced while it was open";
                Err(StoreError::unusable(&self.path, cause))
            }
        }
    }

    fn failure(&mut self, error: &rusqlite::Error) -> StoreError {
        let failure = StoreError::from_sqlite(&self.path, error);
        if matches!(failure, StoreError::Damaged { .. }) {
            self.damage = Some(failure.clone());
            // The damage is the error to report, whether or not this works.
            let _ = fold_log_on_close(&self.connection, false);
        }
        failure
    }
}

fn create_empty(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(PRIVATE_FILE)
        .open(path)
}

fn fill_draft(draft: &Path, identity: &Identity) -> rusqlite::Result<()> {
    let connection = Connection::open_with_flags(draft, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    // A draft that is cut short is begun again, so it needs no journal, and one sync at its end.
    connection.pragma_update(None, "journal_mode", "OFF")?;
    connection.pragma_update(None, "synchronous", "OFF")?;
    connection.pragma_update(None, "application_id", APPLICATION_ID)?;
    schema::migrate(&connection, MIGRATIONS)?;
    connection.execute(
        "INSERT INTO identity (chain, operator) VALUES (?, ?)",
        [&identity.chain, &identity.operator],
    )?;
    connection.pragma_update(None, "journal_mode", "WAL")?;
    connection.close().map_err(|(_, error)| error)
}

fn publish(draft: &Path, path: &Path) -> io::Result<()> {
    /// The operator's, the chain's and the state folder, which may all be new.
    const FOLDERS: usize = 3;

    File::open(draft)?.sync_all()?;
    fs::rename(draft, path)?;
    for folder in path.ancestors().skip(1).take(FOLDERS) {
        File::open(Path::new(".").join(folder))?.sync_all()?;
    }
    Ok(())
}

/// Returns the file's inode. SQLite would take an empty file for a new one, and delete its log.
fn check_header(path: &Path) -> Result<u64, StoreError> {
    let failed = |error| StoreError::from_io(path, &error);
    let file = File::open(path).map_err(failed)?;
    let inode = file.metadata().map_err(failed)?.ino();

    let mut header = Vec::new();
    let mut start = file.take(SQLITE_MAGIC.len() as u64);
    start.read_to_end(&mut header).map_err(failed)?;
    match header.as_slice() {
        SQLITE_MAGIC => Ok(inode),
        [] => Err(StoreError::damaged(path, "it is empty")),
        _ => Err(StoreError::damaged(path, "it is not a database")),
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    fold_log_on_close(&connection, false)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    Ok(connection)
}

/// Whether closing moves the log into the file. That must not happen to a file that is in doubt.
fn fold_log_on_close(connection: &Connection, folds: bool) -> rusqlite::Result<()> {
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !folds)?;
    Ok(())
}
