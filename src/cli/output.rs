//! Data to standard output or a file, messages to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;

use crate::files::{Existing, refuse_if_protected, shown, write_atomically};

/// Unlike `eprintln!`, it does not panic when nobody listens.
pub(super) fn say(message: impl Display) {
    drop(writeln!(io::stderr(), "{message}"));
}

/// A server's URL, on a line of its own for scripts to read.
pub(super) fn announce(url: &str) {
    drop(writeln!(io::stdout(), "{url}"));
}

pub(super) fn say_notes(notes: impl IntoIterator<Item = String>) {
    notes
        .into_iter()
        .for_each(|note| say(format_args!("note: {note}")));
}

/// A reader that stops early, as `head` does, is no failure.
pub(super) fn emit(
    out: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    if let Some(path) = out.filter(|path| *path != Path::new("-")) {
        refuse_if_protected(path)?;
        return write_atomically(path, Existing::Replace, write)
            .with_context(|| format!("cannot write {}", shown(path)));
    }
    let mut stdout = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut stdout).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}
