//! Where the stores are: `STATE/CHAIN/OPERATOR/`.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::StoreError;
use crate::files;

const PRIVATE_FOLDER: u32 = 0o700;
pub(super) const PRIVATE_FILE: u32 = 0o600;

/// A chain's name comes from its source, and must not lead out of the state folder.
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// Whose store it is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Identity {
    /// Such as `cardano-42` or `paper-1f3a`.
    pub chain: String,
    /// The address as it is shown.
    pub operator: String,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct StateOptions {
    /// Where the books, the halt and accepted offers are kept [default: $XDG_STATE_HOME/babeltop]
    #[arg(long, value_name = "FOLDER")]
    pub state: Option<PathBuf>,
}

impl StateOptions {
    pub(crate) fn folder(&self) -> Result<PathBuf, StoreError> {
        if let Some(folder) = &self.state {
            return Ok(folder.clone());
        }
        let parent = match std::env::var_os("XDG_STATE_HOME").map(PathBuf::from) {
            Some(folder) if folder.is_absolute() => folder,
            _ => {
                let home = files::home_folder().ok_or(StoreError::NoFolder)?;
                home.join(".local/state")
            }
        };
        Ok(parent.join("babeltop"))
    }
}

impl Identity {
    /// The folder of its store.
    pub(super) fn folder_in(&self, state_folder: &Path) -> PathBuf {
        let escaped = |name| utf8_percent_encode(name, ESCAPED_IN_NAMES).to_string();
        state_folder
            .join(escaped(&self.chain))
            .join(escaped(&self.operator))
    }

    pub(super) fn create_folder(&self, state_folder: &Path) -> Result<PathBuf, StoreError> {
        let folder = self.folder_in(state_folder);
        DirBuilder::new()
            .recursive(true)
            .mode(PRIVATE_FOLDER)
            .create(&folder)
            .map_err(|error| StoreError::from_io(&folder, &error))?;
        Ok(folder)
    }
}
