//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::feed::{compressor, has_zstd_name};

/// What to do about a file that is there already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Replace,
    /// Fails with `AlreadyExists`.
    Keep,
}

/// Once this returns, the file survives a crash. Until then, `path` is as it was.
///
/// A name that ends in `.zst` is compressed.
pub(crate) fn write_atomically(
    path: &Path,
    existing: Existing,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // A device or a pipe cannot be replaced, only written to.
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        let device = File::options().write(true).open(path)?;
        return write_as_named(&device, path, write);
    }

    // A symbolic link stays, and the file that it points to is replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = match target.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };

    // Made like any other file, since a temporary file's usual mode lets only its owner read it.
    let temporary = tempfile::Builder::new()
        .prefix(".babeltop-")
        .make_in(folder, |name| File::create_new(name))?;
    write_as_named(temporary.as_file(), path, write)?;
    if let Ok(old) = fs::metadata(&target) {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    temporary.as_file().sync_all()?;

    match existing {
        Existing::Replace => temporary.persist(&target)?,
        Existing::Keep => temporary.persist_noclobber(&target)?,
    };
    File::open(folder)?.sync_all()
}

/// Writes to `file`, compressed if `name` asks for that.
fn write_as_named(
    mut file: &File,
    name: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if !has_zstd_name(name) {
        return write_buffered(&mut file, write);
    }
    let mut encoder = compressor(file)?;
    write_buffered(&mut encoder, write)?;
    encoder.do_finish()
}

fn write_buffered(
    out: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffered = BufWriter::new(out);
    write(&mut buffered)?;
    buffered.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("block.json");
        write_atomically(&path, Existing::Keep, |out| out.write_all(b"old")).unwrap();

        let half =
            |out: &mut dyn Write| out.write_all(b"ne").and(Err(io::Error::other("disk full")));
        assert!(write_atomically(&path, Existing::Replace, half).is_err());
        let kept = write_atomically(&path, Existing::Keep, |out| out.write_all(b"new"));
        assert_eq!(kept.unwrap_err().kind(), io::ErrorKind::AlreadyExists);

        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
