//! The folders of `src` use only those that `docs/architecture.md` lists above them.
#![cfg(test)]

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const ARCHITECTURE: &str = include_str!("../docs/architecture.md");
/// This folder holds only tests, which may use anything.
const FUZZING: &str = "fuzzing";

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The folders of `src` that begin a row of a table in the page, from the top down.
fn listed_folders() -> Vec<&'static str> {
    ARCHITECTURE
        .lines()
        .filter_map(code_in_first_cell)
        .filter(|name| !name.contains(['/', '`']))
        .filter(|name| source_folder().join(name).is_dir())
        .collect()
}

fn code_in_first_cell(row: &str) -> Option<&str> {
    let (code, _) = row.strip_prefix("| `")?.split_once("` |")?;
    Some(code)
}

fn present_folders() -> BTreeSet<String> {
    let entries = source_folder().read_dir().unwrap().map(Result::unwrap);
    entries
        .filter(|entry| entry.path().is_dir())
        .map(|entry| entry.file_name().into_string().unwrap())
        .filter(|name| name != FUZZING)
        .collect()
}

/// The code of a file, or of all the files under a folder, without its tests.
fn code_outside_tests(path: &Path) -> String {
    if path.file_stem().unwrap() == "tests" {
        return String::new();
    }
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(Result::unwrap);
        return entries
            .map(|entry| code_outside_tests(&entry.path()))
            .collect();
    }

    let mut code = std::fs::read_to_string(path).unwrap();
    if let Some(tests_start) = code.find("#[cfg(test)]\nmod tests {") {
        code.truncate(tests_start);
    }
    code
}

/// Whether `code` names something in `folder`, or imports the folder itself.
fn uses(code: &str, folder: &str) -> bool {
    code.contains(&format!("crate::{folder}::")) || code.contains(&format!("crate::{folder};"))
}

#[test]
fn every_folder_is_listed_once() {
    let mut listed = listed_folders();
    listed.sort_unstable();
    assert_eq!(listed, Vec::from_iter(present_folders()));
}

#[test]
fn no_import_runs_against_the_flow() {
    let folders = listed_folders();
    assert!(!folders.is_empty(), "the table of folders was not found");

    for (index, folder) in folders.iter().enumerate() {
        let code = code_outside_tests(&source_folder().join(folder));
        for later in &folders[index + 1..] {
            assert!(!uses(&code, later), "`{folder}` uses `{later}`");
        }
    }
}
