//! Paths that begin with `~`, in the places where no shell expands them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The folder that `HOME` names, if it is a full path.
pub(crate) fn home_folder() -> Option<PathBuf> {
    let home = PathBuf::from(std::env::var_os("HOME")?);
    home.is_absolute().then_some(home)
}

/// The file that `typed` names, seen from `folder`.
///
/// A first component `~` is the home folder, unless the file exists under a folder that is really
/// named `~`.
pub(crate) fn resolve_path(typed: &Path, folder: &Path) -> PathBuf {
    resolve_with_home(typed, folder, home_folder().as_deref())
}

fn resolve_with_home(typed: &Path, folder: &Path, home: Option<&Path>) -> PathBuf {
    let literal = folder.join(typed);
    match (typed.strip_prefix("~"), home) {
        (Ok(rest), Some(home)) if !literal.exists() => home.join(rest),
        _ => literal,
    }
}

/// Expands the `~` in a command-line word that a shell leaves alone: `--flag=~/x`, or a quoted
/// `"~/x"`.
pub(crate) fn expand_home_in_argument(word: OsString) -> OsString {
    let bytes = word.as_bytes();
    let value_start = match bytes.iter().position(|&byte| byte == b'=') {
        Some(equals) if bytes.starts_with(b"--") => equals + 1,
        _ => 0,
    };
    let (flag, value) = bytes.split_at(value_start);
    if value != b"~" && !value.starts_with(b"~/") {
        return word;
    }

    let typed = Path::new(OsStr::from_bytes(value));
    let mut expanded = OsStr::from_bytes(flag).to_owned();
    expanded.push(resolve_path(typed, Path::new("")));
    expanded
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(typed: &str, folder: &Path) -> PathBuf {
        resolve_with_home(typed.as_ref(), folder, Some("/home/me".as_ref()))
    }

    #[test]
    fn only_a_whole_first_component_is_the_home_folder() {
        for (typed, expected) in [
            ("~/a.key", "/home/me/a.key"),
            ("~//a.key", "/home/me/a.key"),
            ("~", "/home/me"),
            ("~a.key", "settings/~a.key"),
            ("./~/a.key", "settings/./~/a.key"),
            ("/keys/a.key", "/keys/a.key"),
        ] {
            assert_eq!(resolved(typed, "settings".as_ref()), Path::new(expected));
        }
    }

    #[test]
    fn a_file_in_a_folder_really_named_tilde_is_found_first() {
        let folder = tempfile::tempdir().unwrap();
        let literal = folder.path().join("~/a.key");
        std::fs::create_dir(folder.path().join("~")).unwrap();
        std::fs::write(&literal, "").unwrap();

        assert_eq!(resolved("~/a.key", folder.path()), literal);
        assert_eq!(
            resolved("~/b.key", folder.path()),
            Path::new("/home/me/b.key")
        );
    }
}
