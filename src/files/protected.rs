//! The files that `--out` never replaces, because nothing could make them again.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{bail, ensure};

use super::shown;
use crate::feed::{Content, Source};

/// Refuses a key, a recording, and a config or a theme.
pub(crate) fn refuse_if_protected(out: &Path) -> anyhow::Result<()> {
    if !out.is_file() {
        return Ok(());
    }
    let what = match Content::of_file(out) {
        Content::Key => "a key",
        Content::Recording => "a recording",
        _ if out
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) =>
        {
            "a TOML file"
        }
        _ => return Ok(()),
    };
    bail!("{} is {what}, and is never overwritten", shown(out))
}

/// Also refuses a file that this command reads: a source, or one of `settings`.
pub(crate) fn check_out(out: &Path, sources: &[Source], settings: &[&Path]) -> anyhow::Result<()> {
    let identity = |path: &Path| {
        fs::metadata(path)
            .ok()
            .filter(Metadata::is_file)
            .map(|file| (file.dev(), file.ino()))
    };
    let is_out = |path: &Path| identity(out).is_some_and(|out| identity(path) == Some(out));
    let is_source = sources.iter().any(|source| match source {
        Source::File(path) => is_out(path),
        Source::StandardInput => is_out("/dev/stdin".as_ref()),
        Source::Demo | Source::Url(_) | Source::Node(_) => false,
    });
    ensure!(
        !is_source,
        "{} is a source, and would be overwritten",
        shown(out)
    );
    ensure!(
        !settings.iter().any(|path| is_out(path)),
        "{} holds settings, and would be overwritten",
        shown(out)
    );
    refuse_if_protected(out)
}
