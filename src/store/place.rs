//! Where the stores are: `STATE/CHAIN/OPERATOR/`.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Serialize;

use super::StoreError;
use super::database::{FILE_NAME, LOG_NAME};
use crate::files;
use crate::text::clean;

const PRIVATE_FOLDER: u32 = 0o700;
pub(super) const PRIVATE_FILE: u32 = 0o600;

/// A chain's name comes from its source, and must not lead out of the state folder.
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// No folder has a longer name.
const LONGEST_NAME: usize = 255;

/// Whose store it is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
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
    /// Those that have a store in the state folder, even a damaged one, in order.
    pub(crate) fn all_in(state_folder: &Path) -> Result<Vec<Self>, StoreError> {
        let mut all = Vec::new();
        for (chain, chain_folder) in folders_in(state_folder)? {
            for (operator, folder) in folders_in(&chain_folder)? {
                if has_store(&folder)? {
                    let chain = chain.clone();
                    all.push(Self { chain, operator });
                }
            }
        }
        all.sort();
        Ok(all)
    }

    /// The flags that choose it.
    pub(crate) fn as_flags(&self) -> String {
        let chain = clean(&self.chain, LONGEST_NAME);
        let operator = clean(&self.operator, LONGEST_NAME);
        format!("--chain {chain} --operator {operator}")
    }

    /// The folder of its store.
    pub(super) fn folder_in(&self, state_folder: &Path) -> PathBuf {
        state_folder
            .join(escape(&self.chain))
            .join(escape(&self.operator))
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

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let chain = clean(&self.chain, LONGEST_NAME);
        let operator = clean(&self.operator, LONGEST_NAME);
        write!(f, "{operator} on {chain}")
    }
}

/// Each with its name unescaped. A folder that is not there has none.
fn folders_in(parent: &Path) -> Result<Vec<(String, PathBuf)>, StoreError> {
    let failed = |error| StoreError::from_io(parent, &error);
    let entries = match parent.read_dir() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(failed)?,
    };

    let mut folders = Vec::new();
    for entry in entries {
        let entry = entry.map_err(failed)?;
        let escaped = entry.file_name().to_string_lossy().into_owned();
        let name = percent_decode_str(&escaped).decode_utf8_lossy();
        // One with another name, such as `lost+found`, is not babeltop's.
        if entry.path().is_dir() && escape(&name) == escaped {
            folders.push((name.into_owned(), entry.path()));
        }
    }
    Ok(folders)
}

fn has_store(folder: &Path) -> Result<bool, StoreError> {
    let exists = |name| {
        let found = folder.join(name).try_exists();
        found.map_err(|error| StoreError::from_io(folder, &error))
    };
    Ok(exists(FILE_NAME)? || exists(LOG_NAME)?)
}

fn escape(name: &str) -> String {
    utf8_percent_encode(name, ESCAPED_IN_NAMES).to_string()
}
