//! The files that `--out` never replaces, because nothing could make them again.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::bail;

use super::shown;
use crate::feed::{Content, Source};

/// Refuses a key, a recording, and a config or a theme.
pub(crate) fn refuse_if_protected(out: &Path) -> anyhow::Result<()> {
    if !out.is_file() {
        return Ok(());
    }

    let is_toml = out
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let what = match Content::of_file(out) {
        Content::Key => "a key",
        Content::Recording => "a recording",
        _ if is_toml => "a TOML file",
        _ => return Ok(()),
    };
    bail!("{} is {what}, and is never overwritten", shown(out))
}

/// Also refuses a file that this command reads: a source, or one of `settings`.
pub(crate) fn check_out(out: &Path, sources: &[Source], settings: &[&Path]) -> anyhow::Result<()> {
    let is_source = sources.iter().any(|source| match source {
        Source::File(path) => is_same_file(out, path),
        Source::StandardInput => is_same_file(out, Path::new("/dev/stdin")),
        Source::Demo | Source::Url(_) | Source::Node(_) => false,
    });
    if is_source {
        bail!("{} is a source, and would be overwritten", shown(out));
    }
    if settings.iter().any(|path| is_same_file(out, path)) {
        bail!("{} holds settings, and would be overwritten", shown(out));
    }
    refuse_if_protected(out)
}

/// Whether both paths lead to one regular file, through whatever links.
fn is_same_file(first: &Path, second: &Path) -> bool {
    let (Ok(first), Ok(second)) = (fs::metadata(first), fs::metadata(second)) else {
        return false;
    };
    first.is_file() && first.dev() == second.dev() && first.ino() == second.ino()
}
