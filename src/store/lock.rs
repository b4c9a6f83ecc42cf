//! The lock that lets only one process spend for an operator on a chain.

use std::fmt;
use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::place::PRIVATE_FILE;
use super::{StoreError, shown_time, wall_clock};
use crate::books::UnixMs;

const FILE_NAME: &str = "lock";

/// The system releases it however the process ends, so the file that stays behind means nothing.
#[derive(Debug)]
pub(super) struct SpendingLock(File);

/// What the lock's file says of the process that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub pid: u32,
    pub since: UnixMs,
}

impl SpendingLock {
    pub(super) fn take(own_folder: &Path) -> Result<Self, StoreError> {
        let path = own_folder.join(FILE_NAME);
        let failed = |error| StoreError::from_io(&path, &error);
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .mode(PRIVATE_FILE)
            .open(&path)
            .map_err(failed)?;

        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::Error(error)) => return Err(failed(error)),
            Err(TryLockError::WouldBlock) => {
                let holder = read_holder(&path);
                return Err(StoreError::InUse { path, holder });
            }
        }

        let mut lock = Self(file);
        lock.name_this_process().map_err(failed)?;
        Ok(lock)
    }

    fn name_this_process(&mut self) -> io::Result<()> {
        let holder = Holder {
            pid: std::process::id(),
            since: wall_clock(),
        };
        self.0.set_len(0)?;
        self.0.write_all(&serde_json::to_vec(&holder)?)
    }
}

impl Drop for SpendingLock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being started still shares the file.
        let _ = self.0.unlock();
    }
}

fn read_holder(path: &Path) -> Option<Holder> {
    let bytes = std::fs::read(path).ok()?;
    serde_json::from_slice(&bytes).ok()
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "process {} (since {})", self.pid, shown_time(self.since))
    }
}
