//! `tests/formats` keeps a file of each stored format and version. They are never made anew: each must open for ever.

use boon::{Compiler, Schemas};
use serde_json::{Value, json};

use crate::pty::Console;
use crate::support::Desk;

const LEDGERS: [&str; 3] = ["paper", "account", "cardano"];

fn desk_with_stored_files() -> Desk {
    let desk = Desk::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats"))
        .unwrap()
        .flatten()
    {
        std::fs::copy(file.path(), desk.path(file.file_name().to_str().unwrap())).unwrap();
    }
    desk
}

/// Gives the complaint about a document, if there is one.
fn schema(name: &str) -> impl Fn(&Value) -> Option<String> + use<> {
    let mut schemas = Schemas::new();
    let path = format!("{}/docs/schemas/{name}.json", env!("CARGO_MANIFEST_DIR"));
    let index = Compiler::new().compile(&path, &mut schemas).unwrap();
    move |document| {
        schemas
            .validate(document, index)
            .err()
            .map(|error| format!("{error:#}"))
    }
}

#[test]
fn stored_recordings_replay_and_stored_blocks_verify() {
    let desk = desk_with_stored_files();
    for ledger in LEDGERS {
        desk.ok(&format!(
            "verify block-1-{ledger}.json --against recording-1-{ledger}.jsonl"
        ));
        let stored: Value =
            serde_json::from_str(&desk.read(&format!("block-1-{ledger}.json"))).unwrap();
        let rebuilt = desk.json(&format!("build recording-1-{ledger}.jsonl --epsilon 0"));
        assert_eq!(
            (&rebuilt["utility"], &rebuilt["previous"]),
            (&stored["utility"], &stored["previous"])
        );
        assert!(stored["batches"][0]["id"].is_string());
    }
    assert_eq!(
        desk.json("build problem-1.json")["selected"],
        json!(["a", "b"])
    );
}

#[test]
fn a_recording_gives_the_same_block_however_it_was_saved() {
    let desk = desk_with_stored_files();
    let text = desk
        .read("recording-1-paper.jsonl")
        .replacen("Synthetic", "Synthétique", 1);
    let expected = desk.json("build recording-1-paper.jsonl")["transactions"].take();
    let utf16 = "\u{feff}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let edited = format!(
        "\u{feff}{}",
        text.replace(",\"ms\"", ".0,\"ms\"")
            .replace('\n', "\r\n\r\n")
    );
    let latin: Vec<u8> = text.chars().map(|character| character as u8).collect();
    for saved in [utf16, edited.into_bytes(), latin] {
        desk.write("saved", saved);
        assert!(desk.json("build saved")["transactions"] == expected);
    }
    assert!(
        String::from_utf8_lossy(&desk.run("build saved").stderr)
            .contains("line 1: this is not UTF-8")
    );
}

#[test]
fn a_stored_config_theme_and_key_open() {
    let desk = desk_with_stored_files();
    let block = desk.json("build recording-1-paper.jsonl --config config-1.toml");
    assert_eq!(
        (&block["reserve_requested"], &block["algorithm"]),
        (&json!("7000000"), &json!("greedy"))
    );
    assert_eq!(block["issuer"], desk.ok("address --key key-1.json").trim());
    assert_eq!(
        block["issuer"],
        "0d6a577e9441ad8ed9663931906e4d43ece8f82c712b1d0235affb06"
    );
    Console::open(
        &desk,
        "watch recording-1-paper.jsonl --config config-1.toml",
    )
    .expect("greedy");
}

#[test]
fn a_file_from_a_later_version_is_refused_as_such() {
    for (file, mark, command) in [
        (
            "recording-1-paper.jsonl",
            "recording/1",
            "build recording-1-paper.jsonl",
        ),
        (
            "block-1-paper.json",
            "block/1",
            "verify block-1-paper.json --against recording-1-paper.jsonl",
        ),
        ("key-1.json", "key/1", "address --key key-1.json"),
        (
            "config-1.toml",
            "version = 1",
            "build problem-1.json --config config-1.toml",
        ),
        (
            "theme-1.toml",
            "version = 1",
            "watch problem-1.json --theme theme-1.toml",
        ),
    ] {
        let desk = desk_with_stored_files();
        desk.write(
            file,
            desk.read(file).replacen(mark, &mark.replace('1', "2"), 1),
        );
        match command.starts_with("watch") {
            true => Console::open(&desk, command).expect("later version"),
            false => desk.fails(1, command, "later version"),
        }
    }
}

#[test]
fn exports_obey_their_schema_which_names_every_key() {
    let (desk, complaint) = (desk_with_stored_files(), schema("block-1"));
    let named: Value =
        serde_json::from_str(include_str!("../../docs/schemas/block-1.json")).unwrap();
    let sources = LEDGERS.map(|ledger| format!("recording-1-{ledger}.jsonl"));
    for source in sources.iter().map(String::as_str).chain([
        "problem-1.json",
        "SAMPLE",
        "SAMPLE --key key-1.json --brief",
    ]) {
        let mut block = desk.json(&format!("build {source}"));
        assert_eq!(complaint(&block), None, "{source}");
        assert_eq!(
            block
                .as_object()
                .unwrap()
                .keys()
                .find(|key| named["properties"].get(key).is_none()),
            None
        );
        block["utility"] = json!(5);
        assert!(complaint(&block).is_some());
    }
}

#[test]
fn recordings_obey_their_schema() {
    let (desk, complaint) = (desk_with_stored_files(), schema("recording-1"));
    desk.ok("record problem-1.json --out table.jsonl");
    let made = LEDGERS.map(|ledger| {
        desk.ok(&format!(
            "generate --ledger {ledger} --backlog 20 --load 20 --rounds 2 --rollbacks 100"
        ))
    });
    for line in made
        .iter()
        .chain([&desk.read("table.jsonl")])
        .flat_map(|recording| recording.lines())
    {
        assert_eq!(
            complaint(&serde_json::from_str(line).unwrap()),
            None,
            "{line:.200}"
        );
    }
    assert!(complaint(&json!({"tick": 0, "ms": 0, "type": "block", "txs": []})).is_some());
}
