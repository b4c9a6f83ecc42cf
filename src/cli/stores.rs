//! Which of the state folder's stores a command means.

use std::fmt::Write;
use std::path::Path;

use anyhow::bail;

use crate::files::shown;
use crate::store::{Identity, StateOptions, Store};

#[derive(clap::Args)]
pub(super) struct StoreChoice {
    #[command(flatten)]
    state: StateOptions,
    /// The chain, or the start of its name, if the folder has several
    #[arg(long, value_name = "NAME")]
    chain: Option<String>,
    /// The operator's address, or its start, if the folder has several
    #[arg(long, value_name = "ADDRESS")]
    operator: Option<String>,
}

impl StoreChoice {
    /// Opens the one store that the flags leave, whether or not a service spends from it.
    pub(super) fn open(&self) -> anyhow::Result<(Identity, Store)> {
        let folder = self.state.folder()?;
        let identity = self.choose(&folder)?;
        let store = Store::open_existing(&folder, &identity)?;
        Ok((identity, store))
    }

    fn choose(&self, folder: &Path) -> anyhow::Result<Identity> {
        let all = Identity::all_in(folder)?;
        let folder = shown(folder);
        if all.is_empty() {
            bail!(
                "there are no books in {folder}; a run that can submit begins them, and \
                 --state FOLDER names another folder"
            );
        }

        let mut chosen = all.clone();
        if let Some(typed) = &self.chain {
            keep_matching(&mut chosen, typed, |identity| &identity.chain);
        }
        if let Some(typed) = &self.operator {
            keep_matching(&mut chosen, typed, |identity| &identity.operator);
        }
        match chosen.as_slice() {
            [only] => Ok(only.clone()),
            [] => bail!("no books in {folder} match; it has:{}", as_flags(&all)),
            several => bail!(
                "{folder} has several operators or chains; choose one:{}",
                as_flags(several)
            ),
        }
    }
}

/// A whole name wins over the longer ones that begin with it, as `cardano-1` over `cardano-12`.
fn keep_matching(identities: &mut Vec<Identity>, typed: &str, name_of: fn(&Identity) -> &str) {
    let is_whole = identities.iter().any(|each| name_of(each) == typed);
    if is_whole {
        identities.retain(|each| name_of(each) == typed);
    } else {
        identities.retain(|each| name_of(each).starts_with(typed));
    }
}

/// A line for each, with the flags that choose it.
fn as_flags(identities: &[Identity]) -> String {
    let mut lines = String::new();
    for identity in identities {
        let _ = write!(lines, "\n  {}", identity.as_flags());
    }
    lines
}
