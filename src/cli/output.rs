//! Data to standard output or a file, messages to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;

use crate::files::{Existing, refuse_if_protected, shown, write_atomically};

const STDOUT_BUFFER_BYTES: usize = 1 << 16;

/// Unlike `eprintln!`, it does not panic when nobody listens.
pub(super) fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// A server's URL, on a line of its own for scripts to read.
pub(super) fn announce(url: &str) {
    let _ = writeln!(io::stdout(), "{url}");
}

pub(super) fn say_notes(notes: impl IntoIterator<Item = String>) {
    for note in notes {
        say(format_args!("note: {note}"));
    }
}

/// Writes to the file `out`, or to standard output if that is `None` or `-`.
pub(super) fn emit(
    out: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    match out {
        Some(path) if path != Path::new("-") => {
            refuse_if_protected(path)?;
            write_atomically(path, Existing::Replace, write)
                .with_context(|| format!("cannot write {}", shown(path)))
        }
        _ => match write_to_stdout(write) {
            // A reader that stops early, as `head` does, is no failure.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        },
    }
}

/// Writes `line` and a newline to standard output.
pub(super) fn emit_line(line: impl Display) -> anyhow::Result<()> {
    emit(None, |out| writeln!(out, "{line}"))
}

fn write_to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut stdout = BufWriter::with_capacity(STDOUT_BUFFER_BYTES, io::stdout().lock());
    write(&mut stdout)?;
    stdout.flush()
}
