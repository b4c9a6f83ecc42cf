//! Why a store cannot be used.

use std::io;
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

use super::lock::Holder;
use crate::books::Halt;
use crate::files::shown;
use crate::text;

/// The most that a message quotes of a cause, which may hold a damaged file's bytes.
const LONGEST_CAUSE: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("neither XDG_STATE_HOME nor HOME names a folder for the books; give --state FOLDER")]
    NoFolder,
    #[error(
        "{} already submits for this operator on this chain, and holds {}",
        holder.map_or("another process".into(), |holder| holder.to_string()),
        shown(path)
    )]
    InUse {
        path: PathBuf,
        /// `None` if it has not written its name yet.
        holder: Option<Holder>,
    },
    #[error("{0}")]
    Halted(Halt),
    #[error(
        "the store {} has version {found}, and this babeltop reads up to version {known}; \
         use a later babeltop",
        shown(path)
    )]
    LaterVersion {
        path: PathBuf,
        found: u32,
        known: u32,
    },
    #[error(
        "the store {} is damaged: {cause}. It was left as it is; restore its folder from a \
         backup, or move the folder away to begin new books",
        shown(path)
    )]
    Damaged { path: PathBuf, cause: String },
    #[error("the store {} cannot be written: the disk is full", shown(path))]
    DiskFull { path: PathBuf },
    #[error("the store {} cannot be used: {cause}", shown(path))]
    Unusable { path: PathBuf, cause: String },
}

impl StoreError {
    pub(super) fn damaged(path: &Path, cause: impl ToString) -> Self {
        Self::Damaged {
            path: path.into(),
            cause: text::clean(&cause.to_string(), LONGEST_CAUSE),
        }
    }

    pub(super) fn unusable(path: &Path, cause: impl ToString) -> Self {
        Self::Unusable {
            path: path.into(),
            cause: text::clean(&cause.to_string(), LONGEST_CAUSE),
        }
    }

    pub(super) fn from_io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::StorageFull => Self::DiskFull { path: path.into() },
            _ => Self::unusable(path, error),
        }
    }

    pub(super) fn from_sqlite(path: &Path, error: &rusqlite::Error) -> Self {
        use rusqlite::Error::{
            FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType,
            QueryReturnedNoRows, Utf8Error,
        };

        let is_bad_row = matches!(
            error,
            FromSqlConversionFailure(..)
                | IntegralValueOutOfRange(..)
                | InvalidColumnType(..)
                | QueryReturnedNoRows
                | Utf8Error(..)
        );
        match error.sqlite_error_code() {
            _ if is_bad_row => Self::damaged(path, error),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::damaged(path, error)
            }
            Some(ErrorCode::DiskFull) => Self::DiskFull { path: path.into() },
            // SQLite reports a quota or a limit on a file's size in this way.
            Some(ErrorCode::SystemIoFailure) => {
                Self::unusable(path, format!("{error}; the disk may be full or failing"))
            }
            Some(ErrorCode::DatabaseBusy) => {
                Self::unusable(path, "another program keeps it locked")
            }
            _ => Self::unusable(path, error),
        }
    }
}
