//! The operator's own files: settings, exports and keys.

mod atomic;
mod home;
mod key;
mod protected;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
pub(crate) use atomic::{Existing, write_atomically};
pub(crate) use home::{expand_home_in_argument, home_folder, resolve_path};
pub(crate) use key::{create_key, read_key};
pub(crate) use protected::{check_out, refuse_if_protected};

use crate::feed::decompressed;
use crate::text;

/// A path as a message shows it.
pub(crate) fn shown(path: &Path) -> String {
    text::clean(&path.to_string_lossy(), 400)
}

/// A text file of at most `largest` bytes, however it was saved.
pub(crate) fn read_text(path: &Path, largest: u64) -> anyhow::Result<String> {
    let file = File::open(path).with_context(|| shown(path))?;
    read_text_from(file, largest).with_context(|| shown(path))
}

/// Undoes compression, another encoding than UTF-8, bare CRs as line ends, and a Markdown fence.
pub(crate) fn read_text_from(
    input: impl Read + Send + 'static,
    largest: u64,
) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    let input = decompressed(Box::new(input))?;
    input.take(largest + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= largest,
        "it is larger than {} MiB",
        largest >> 20
    );

    let mut text = text::decode(bytes)?.text;
    if let Cow::Owned(mended) = text::with_bare_cr_as_lf(&text) {
        text = mended;
    }
    Ok(text::inside_fence(&text).unwrap_or(text))
}
