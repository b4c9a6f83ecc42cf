//! The operator's own files: exports and keys.

mod atomic;
mod home;
mod key;
mod protected;

use std::path::Path;

use anyhow::Context;
pub(crate) use atomic::{Existing, write_atomically};
pub(crate) use home::{expand_home_in_argument, home_folder, resolve_path};
pub(crate) use key::{create_key, read_key};
pub(crate) use protected::{check_out, refuse_if_protected};

/// A path as a message shows it.
pub(crate) fn shown(path: &Path) -> String {
    crate::text::clean(&path.to_string_lossy(), 400)
}

/// A small text file, in whichever encoding it was saved.
pub(crate) fn read_text(path: &Path, largest: u64) -> anyhow::Result<String> {
    let read = || -> anyhow::Result<String> {
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(
            &mut std::io::Read::take(std::fs::File::open(path)?, largest + 1),
            &mut bytes,
        )?;
        anyhow::ensure!(
            bytes.len() as u64 <= largest,
            "it is larger than {} MiB",
            largest >> 20
        );
        Ok(crate::text::decode(bytes)?.text)
    };
    read().with_context(|| shown(path))
}
