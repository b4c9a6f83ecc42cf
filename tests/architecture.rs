//! The folders of `src` use only those that `docs/architecture.md` lists above them.
#![cfg(test)]

use std::path::Path;

/// The code outside tests.
fn code_in(path: &Path) -> String {
    match path.file_stem().unwrap().to_str().unwrap() {
        "tests" => String::new(),
        _ if path.is_dir() => path
            .read_dir()
            .unwrap()
            .map(|entry| code_in(&entry.unwrap().path()))
            .collect(),
        _ => std::fs::read_to_string(path)
            .unwrap()
            .split("#[cfg(test)]\nmod tests {")
            .next()
            .unwrap()
            .into(),
    }
}

#[test]
fn no_import_runs_against_the_flow() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let named = include_str!("../docs/architecture.md")
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split_once("` |"));
    let folders: Vec<&str> = named
        .map(|(name, _)| name)
        .filter(|name| !name.contains(['/', '`']) && source.join(name).is_dir())
        .collect();
    let present = source
        .read_dir()
        .unwrap()
        .flatten()
        .filter(|entry| entry.path().is_dir() && entry.file_name() != "fuzzing");
    assert_eq!(folders.len(), present.count());
    for (at, folder) in folders.iter().enumerate() {
        let code = code_in(&source.join(folder));
        let later = folders[at + 1..]
            .iter()
            .find(|later| code.contains(&format!("crate::{later}::")));
        assert_eq!(later, None, "used by {folder}");
    }
}
