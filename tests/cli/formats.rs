//! `tests/formats` keeps a file of each stored format and version. They are never made anew: each
//! must open for ever.

use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::{Value, json};

use crate::pty::Console;
use crate::support::{Desk, amount, assert_contains, stderr, stdout_json, token_in, utf16};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const LEDGERS: [&str; 3] = ["paper", "account", "cardano"];

fn desk_with_stored_files() -> Desk {
    let desk = Desk::new();
    for entry in std::fs::read_dir(format!("{ROOT}/tests/formats")).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        std::fs::copy(entry.path(), desk.path(&name)).unwrap();
    }
    desk
}

/// One of the JSON schemas in `docs/schemas`.
pub struct Schema {
    compiled: Schemas,
    index: SchemaIndex,
}

impl Schema {
    pub fn named(name: &str) -> Self {
        let path = format!("{ROOT}/docs/schemas/{name}.json");
        let mut compiled = Schemas::new();
        let index = Compiler::new().compile(&path, &mut compiled).unwrap();
        Self { compiled, index }
    }

    /// What is wrong with `document`, if anything is.
    pub fn complaint(&self, document: &Value) -> Option<String> {
        let error = self.compiled.validate(document, self.index).err()?;
        Some(format!("{error:#}"))
    }
}

#[test]
fn stored_recordings_replay_and_stored_blocks_verify() {
    let desk = desk_with_stored_files();
    for ledger in LEDGERS {
        let block = format!("block-1-{ledger}.json");
        let recording = format!("recording-1-{ledger}.jsonl");
        desk.ok(&format!("verify {block} --against {recording}"));

        let stored = desk.read_json(&block);
        let rebuilt = desk.json(&format!("build {recording} --epsilon 0"));
        assert_eq!(rebuilt["utility"], stored["utility"]);
        assert_eq!(rebuilt["previous"], stored["previous"]);
        assert!(stored["batches"][0]["id"].is_string());
    }

    let block = desk.json("build problem-1.json");
    assert_eq!(block["selected"], json!(["a", "b"]));
}

#[test]
fn a_stored_recording_keeps_its_roles() {
    let desk = desk_with_stored_files();
    let output = desk.run("build recording-1-roles.jsonl");

    // Of thirteen arrivals, the contributor took back three.
    assert_contains(&stderr(&output), "chose 9 of 10 candidates");

    // The operator polled LQ at 5 ada.
    let block = stdout_json(&output);
    let bought = token_in(&block, "LQ").unwrap();
    assert_eq!(amount(&bought["face"]), 5 * amount(&bought["quantity"]));
}

#[test]
fn a_recording_gives_the_same_block_however_it_was_saved() {
    let desk = desk_with_stored_files();
    let original = desk.json("build recording-1-paper.jsonl");
    let recording = desk.read("recording-1-paper.jsonl");
    let accented = recording.replacen("Synthetic", "Synthétique", 1);

    // A script has turned the ticks into floats, and an editor has added a mark and blank lines.
    let edited = format!("\u{feff}{accented}")
        .replace(",\"ms\"", ".0,\"ms\"")
        .replace('\n', "\r\n\r\n");
    let latin_1: Vec<u8> = accented.chars().map(|character| character as u8).collect();

    for saved in [utf16(&accented), edited.into_bytes(), latin_1] {
        desk.write("saved", saved);
        assert!(desk.json("build saved")["transactions"] == original["transactions"]);
    }

    // The last of them is in Latin-1, which gets a warning.
    let warning = stderr(&desk.run("build saved"));
    assert_contains(&warning, "line 1: this is not UTF-8");
}

#[test]
fn a_stored_config_theme_and_key_open() {
    let desk = desk_with_stored_files();
    let source = "recording-1-paper.jsonl --config config-1.toml";
    let block = desk.json(&format!("build {source}"));
    assert_eq!(block["reserve_requested"], "7000000");
    assert_eq!(block["algorithm"], "greedy");
    assert_eq!(block["issuer"], desk.ok("address --key key-1.json").trim());
    assert_eq!(
        block["issuer"],
        "0d6a577e9441ad8ed9663931906e4d43ece8f82c712b1d0235affb06"
    );

    let console = Console::open(&desk, &format!("watch {source}"));
    console.expect("greedy");
}

/// The stored files, of which `file` says version 2 where it had `version_mark`.
fn desk_with_later_version(file: &str, version_mark: &str) -> Desk {
    let desk = desk_with_stored_files();
    let later_mark = version_mark.replace('1', "2");
    desk.write(file, desk.read(file).replacen(version_mark, &later_mark, 1));
    desk
}

#[test]
fn a_file_from_a_later_version_is_refused_as_such() {
    let desk = desk_with_later_version("recording-1-paper.jsonl", "recording/1");
    desk.fails(1, "build recording-1-paper.jsonl", "later version");

    let desk = desk_with_later_version("block-1-paper.json", "block/1");
    let verify = "verify block-1-paper.json --against recording-1-paper.jsonl";
    desk.fails(1, verify, "later version");

    let desk = desk_with_later_version("key-1.json", "key/1");
    desk.fails(1, "address --key key-1.json", "later version");

    let desk = desk_with_later_version("config-1.toml", "version = 1");
    let build = "build problem-1.json --config config-1.toml";
    desk.fails(1, build, "later version");

    let desk = desk_with_later_version("theme-1.toml", "version = 1");
    let console = Console::open(&desk, "watch problem-1.json --theme theme-1.toml");
    console.expect("later version");
}

#[test]
fn exports_obey_their_schema_which_names_every_key() {
    let desk = desk_with_stored_files();
    let schema = Schema::named("block-1");
    let schema_json: Value =
        serde_json::from_str(include_str!("../../docs/schemas/block-1.json")).unwrap();

    for source in [
        "recording-1-paper.jsonl",
        "recording-1-account.jsonl",
        "recording-1-cardano.jsonl",
        "problem-1.json",
        "SAMPLE",
        "SAMPLE --key key-1.json --brief",
    ] {
        let mut block = desk.json(&format!("build {source}"));
        assert_eq!(schema.complaint(&block), None, "{source}");
        for key in block.as_object().unwrap().keys() {
            let is_named = schema_json["properties"].get(key).is_some();
            assert!(is_named, "the schema does not name `{key}`");
        }

        // An amount must be a string, so this shows that the schema can refuse.
        block["utility"] = json!(5);
        assert!(schema.complaint(&block).is_some());
    }
}

#[test]
fn recordings_obey_their_schema() {
    let desk = desk_with_stored_files();
    let schema = Schema::named("recording-1");

    desk.ok("record problem-1.json --out table.jsonl");
    let mut recordings = vec![
        desk.read("table.jsonl"),
        desk.read("recording-1-roles.jsonl"),
    ];
    for ledger in LEDGERS {
        let market = "--backlog 20 --load 20 --rounds 2 --rollbacks 100";
        recordings.push(desk.ok(&format!("generate --ledger {ledger} {market}")));
    }

    for recording in recordings {
        assert!(!recording.is_empty());
        for line in recording.lines() {
            let event = serde_json::from_str(line).unwrap();
            assert_eq!(schema.complaint(&event), None, "{line:.200}");
        }
    }

    let without_issuer = json!({"tick": 0, "ms": 0, "type": "block", "txs": []});
    assert!(schema.complaint(&without_issuer).is_some());
}
