//! The names of the recordings that go on from an earlier one.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::has_zstd_name;

/// A file's name, split where its number goes.
struct NumberedName {
    /// With the dot that comes before the number.
    before: OsString,
    /// The extensions, by which a reader knows what the file holds.
    after: OsString,
}

/// Where to go on recording if `path` is a file already: `run.jsonl.zst` is followed by
/// `run.2.jsonl.zst`. A gap is not filled, so the numbers keep the order of the runs.
pub(crate) fn next_recording(path: &Path) -> Option<PathBuf> {
    if !path.is_file() {
        return None;
    }
    let name = NumberedName::of(path)?;
    let folder = path.with_file_name(".");
    let mut highest = 1;
    // If the folder cannot be listed and the name is taken, creating the file says so.
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if let Some(number) = name.number_in(&entry.file_name()) {
            highest = highest.max(number);
        }
    }
    Some(path.with_file_name(name.with_number(u64::from(highest) + 1)))
}

impl NumberedName {
    fn of(path: &Path) -> Option<Self> {
        let mut stem = Path::new(path.file_name()?);
        let extension_count = if has_zstd_name(path) { 2 } else { 1 };
        for _ in 0..extension_count {
            stem = Path::new(stem.file_stem()?);
        }
        let after = &path.file_name()?.as_bytes()[stem.as_os_str().len()..];

        let mut before = stem.as_os_str().to_owned();
        before.push(".");
        let after = OsStr::from_bytes(after).to_owned();
        Some(Self { before, after })
    }

    fn number_in(&self, name: &OsStr) -> Option<u32> {
        let rest = name.as_bytes().strip_prefix(self.before.as_bytes())?;
        let digits = rest.strip_suffix(self.after.as_bytes())?;
        str::from_utf8(digits).ok()?.parse().ok()
    }

    fn with_number(&self, number: u64) -> OsString {
        let mut name = self.before.clone();
        name.push(number.to_string());
        name.push(&self.after);
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What follows the first of `files`.
    fn next_among(files: &[&str]) -> String {
        let folder = tempfile::tempdir().unwrap();
        for file in files {
            std::fs::write(folder.path().join(file), "").unwrap();
        }
        let next = next_recording(&folder.path().join(files[0])).unwrap();
        let name = next.strip_prefix(folder.path()).unwrap();
        name.to_str().unwrap().into()
    }

    #[test]
    fn the_number_goes_before_the_extensions() {
        assert_eq!(next_among(&["run.jsonl"]), "run.2.jsonl");
        assert_eq!(next_among(&["run.v1.jsonl.ZST"]), "run.v1.2.jsonl.ZST");
        assert_eq!(next_among(&["run.zst"]), "run.2.zst");
        assert_eq!(next_among(&["run"]), "run.2");
        assert_eq!(next_among(&[".run"]), ".run.2");
    }

    #[test]
    fn a_gap_is_not_filled() {
        let files = ["a.jsonl", "a.9.jsonl", "a.10.jsonl", "b.20.jsonl"];
        assert_eq!(next_among(&files), "a.11.jsonl");
    }

    #[test]
    fn only_a_file_is_gone_on_from() {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(next_recording(folder.path()), None);
        assert_eq!(next_recording(&folder.path().join("new.jsonl")), None);
    }
}
