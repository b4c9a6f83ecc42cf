//! `build`: its sources, its settings, and what it says of bad input.

use std::fs::File;

use serde_json::json;

use crate::support::{Desk, SAMPLE, amount, array, assert_contains, stderr, token_in};

#[test]
fn the_sample_gives_a_full_certified_block_from_start_to_end() {
    let desk = Desk::new();
    assert!(std::fs::metadata(SAMPLE).unwrap().len() < 5_000_000);

    for moment in ["--at 0", "--at 60", ""] {
        let block = desk.json(&format!("build SAMPLE {moment}"));
        assert_eq!(block["format"], "babeltop-block/1");
        assert_eq!(block["certified"], true);
        assert_eq!(block["plan"], false);

        let size = block["size"].as_u64().unwrap();
        assert!((88_310..=90_112).contains(&size), "{moment}: {size}");
        assert!(amount(&block["reserve_used"]) <= 25_000_000);
        assert!(array(&block["batches"][0]["offers"]).len() > 20);
        assert!(array(&block["left_out"]).len() > 2 * array(&block["selected"]).len());
    }
}

#[test]
fn a_seed_gives_one_recording() {
    let desk = Desk::new();
    let generate = |seed: u64| {
        let line = format!("generate --seed {seed} --backlog 30 --load 10 --rounds 1");
        desk.ok(&line)
    };
    assert_eq!(generate(7), generate(7));
    assert_ne!(generate(7).lines().nth(1), generate(8).lines().nth(1));
}

#[test]
fn a_flag_beats_the_config_which_beats_the_source() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("c.toml", "reserve = '3ada'\n[tokens.DJED]\nenabled = false");

    let plain = desk.json("build small.jsonl --at 0");
    assert_eq!(amount(&plain["reserve"]), 25_000_000);
    assert!(token_in(&plain, "DJED").is_some());

    let configured = desk.json("build small.jsonl --at 0 --config c.toml");
    assert_eq!(amount(&configured["reserve"]), 3_000_000);
    assert!(configured["tokens"].is_array());
    assert!(token_in(&configured, "DJED").is_none());

    let flagged = desk.json("build small.jsonl --config c.toml --reserve 2.5ada");
    assert_eq!(amount(&flagged["reserve"]), 2_500_000);

    // No setting makes the reserve larger than the operator's funds.
    let capped = desk.json("build small.jsonl --reserve 9000ada");
    assert_eq!(amount(&capped["reserve"]), 200_000_000);
}

#[test]
fn a_key_without_funds_gives_a_plan() {
    let desk = Desk::new();
    desk.small_recording();
    let key = json!({"format": "babeltop-key/1", "secret": "11".repeat(32)});
    desk.write("poor.key", key.to_string());

    desk.ok("build small.jsonl --at 0 --key poor.key --out plan.json");
    assert_contains(&desk.read("plan.json"), "this is a plan");
    desk.fails(1, "verify plan.json --against small.jsonl", "it is a plan");
}

#[test]
fn a_source_is_known_by_its_content_also_on_standard_input() {
    let desk = Desk::new();
    // Each file has the other's extension.
    desk.write(
        "table.json",
        "id,fee,size,parents\nchild,900,100,parent\nparent,10,200,\nother,800,300,\n",
    );
    desk.write(
        "problem.csv",
        r#"{"block_size": 5, "candidates": [{"id": "a", "size": 5, "value": "9007199254740993"}]}"#,
    );

    let block = desk.json("build table.json --block-size 300");
    assert_eq!(block["selected"], json!(["parent", "child"]));

    let problem = File::open(desk.path("problem.csv")).unwrap();
    let output = desk.command("build -").stdin(problem).output().unwrap();
    let export = String::from_utf8(output.stdout).unwrap();
    assert_contains(&export, r#""utility": "9007199254740993""#);
}

/// The recording, with only those arrivals whose line number has this parity.
fn half_of_the_arrivals(lines: &[String], parity: usize) -> String {
    let mut recording = String::new();
    for (index, line) in lines.iter().enumerate() {
        if !line.contains("arrival") || index % 2 == parity {
            recording += &format!("{line}\n");
        }
    }
    recording
}

#[test]
fn a_second_recording_adds_its_arrivals() {
    let desk = Desk::new();
    let lines = desk.small_recording();
    desk.write("even.jsonl", half_of_the_arrivals(&lines, 0));
    desk.write("odd.jsonl", half_of_the_arrivals(&lines, 1));

    let utility = |sources: &str| {
        let block = desk.json(&format!("build {sources} --at 5 --epsilon 0"));
        amount(&block["utility"])
    };
    assert_eq!(utility("even.jsonl odd.jsonl"), utility("small.jsonl"));
    assert!(utility("even.jsonl") < utility("small.jsonl"));
}

#[test]
fn an_invalid_transaction_is_counted_and_the_rest_goes_on() {
    let desk = Desk::new();
    let mut lines = desk.small_recording();
    lines.push(r#"{"tick":39,"type":"arrival","txs":["not hex"]}"#.into());
    desk.write("spoilt.jsonl", lines.join("\n"));

    let output = desk.run("build spoilt.jsonl");
    assert!(output.status.success());
    assert_contains(&stderr(&output), "not in hex");
}

#[test]
fn a_bad_recording_names_the_file_the_line_and_the_cause_and_writes_nothing() {
    let desk = Desk::new();
    let lines = desk.small_recording();
    desk.write("old.json", "kept");
    let fails_with_line = |index: usize, replacement: &str, cause: &str| {
        let mut spoilt = lines.clone();
        spoilt[index] = replacement.to_owned();
        desk.write("bad.jsonl", spoilt.join("\n"));

        let complaint = format!("bad.jsonl: line {}: {cause}", index + 1);
        desk.fails(1, "build bad.jsonl --out old.json", &complaint);
    };

    fails_with_line(4, "{oops}", "not JSON");
    fails_with_line(4, r#"{"tick":0,"type":"party"}"#, "unknown variant `party`");

    let tick = r#"{"tick":0,"type":"tick"}"#;
    fails_with_line(1, tick, "this event stands before the `start` event");

    let start = lines[1].replace("paper", "papyrus");
    fails_with_line(1, &start, "there is no ledger `papyrus`");

    let header = lines[0].replace("recording/1", "recording/2");
    fails_with_line(0, &header, "babeltop-recording/2 is from a later version");

    let is_block = |line: &String| line.contains(r#""type":"block""#);
    let block_index = lines.iter().position(is_block).unwrap();
    let block = lines[block_index].replace(r#""txs":["82"#, r#""txs":["83"#);
    fails_with_line(block_index, &block, "the block is not valid");

    assert_eq!(desk.read("old.json"), "kept");
}

#[test]
fn a_file_that_cannot_be_used_is_named_with_the_cause() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("empty", "\n");
    desk.write("bad.toml", "\nepsilom = 1");

    desk.fails(1, "build empty", "empty: it is empty");
    desk.fails(1, "build absent", "absent: No such file");
    for (flag, complaint) in [
        (
            "--config bad.toml",
            "bad.toml: line 2: unknown key `epsilom`",
        ),
        ("--at 4000", "ends at tick 39"),
        ("--out small.jsonl", "would be overwritten"),
        ("--out no/such/folder.json", "cannot write"),
    ] {
        desk.fails(1, &format!("build small.jsonl {flag}"), complaint);
    }
    // The console needs a terminal, and names the command that does not.
    desk.fails(1, "watch small.jsonl", "babeltop build");
}

#[test]
fn wrong_usage_exits_with_2() {
    let desk = Desk::new();
    desk.fails(2, "build", "SOURCE");
    desk.fails(2, "build SAMPLE --reserve -5", "negative");
    desk.fails(2, "build SAMPLE --epsilon 2", "epsilon");
    desk.fails(2, "build SAMPLE --algorithm best", "certified");
}

#[test]
fn a_file_in_the_wrong_place_gets_a_hint() {
    let desk = Desk::new();
    desk.keygen("key");
    desk.fails(1, "build key", "give it with --key");
    desk.fails(2, "SAMPLE", "babeltop watch SOURCE");
}

#[test]
fn a_reserve_too_small_for_any_offer_is_the_limit_and_a_bare_number_gets_a_hint() {
    let desk = Desk::new();
    desk.small_recording();
    let block = desk.json("build small.jsonl --reserve 40");
    assert_eq!(block["prices"]["binding"][0], "reserve");
    assert_eq!(
        block["notes"][0],
        "the reserve is 40 lovelace; for ada, write 40ada"
    );
}
