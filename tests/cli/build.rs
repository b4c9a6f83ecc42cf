use std::fs::File;

use serde_json::json;

use crate::support::{Desk, SAMPLE, amount};

#[test]
fn the_sample_gives_a_full_certified_block_from_start_to_end() {
    let desk = Desk::new();
    assert!(std::fs::metadata(SAMPLE).unwrap().len() < 5_000_000);
    for at in ["--at 0", "--at 60", ""] {
        let block = desk.json(&format!("build SAMPLE {at}"));
        assert_eq!(
            (&block["format"], &block["certified"], &block["plan"]),
            (&json!("babeltop-block/1"), &json!(true), &json!(false))
        );
        assert!(
            (88_310..=90_112).contains(&block["size"].as_u64().unwrap()),
            "{at}: {}",
            block["size"]
        );
        assert!(amount(&block["reserve_used"]) <= 25_000_000);
        assert!(block["batches"][0]["offers"].as_array().unwrap().len() > 20);
        assert!(
            block["left_out"].as_array().unwrap().len()
                > 2 * block["selected"].as_array().unwrap().len()
        );
    }
}

#[test]
fn a_seed_gives_one_recording() {
    let desk = Desk::new();
    let generate = |seed| {
        desk.ok(&format!(
            "generate --seed {seed} --backlog 30 --load 10 --rounds 1"
        ))
    };
    assert_eq!(generate(7), generate(7));
    assert_ne!(generate(7).lines().nth(1), generate(8).lines().nth(1));
}

#[test]
fn a_flag_beats_the_config_which_beats_the_source() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("c.toml", "reserve = '3ada'\n[tokens.DJED]\nenabled = false");
    let djed = |block: &serde_json::Value| {
        block["tokens"]
            .as_array()
            .unwrap()
            .iter()
            .any(|token| token["token"] == "DJED")
    };
    let (plain, configured) = (
        desk.json("build small.jsonl --at 0"),
        desk.json("build small.jsonl --at 0 --config c.toml"),
    );
    assert_eq!(
        (amount(&plain["reserve"]), djed(&plain)),
        (25_000_000, true)
    );
    assert_eq!(
        (amount(&configured["reserve"]), djed(&configured)),
        (3_000_000, false)
    );
    assert_eq!(
        amount(&desk.json("build small.jsonl --config c.toml --reserve 2.5ada")["reserve"]),
        2_500_000
    );
    assert_eq!(
        amount(&desk.json("build small.jsonl --reserve 9000ada")["reserve"]),
        200_000_000
    );
}

#[test]
fn a_key_without_funds_gives_a_plan() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write(
        "poor.key",
        json!({"format": "babeltop-key/1", "secret": "11".repeat(32)}).to_string(),
    );
    desk.ok("build small.jsonl --at 0 --key poor.key --out plan.json");
    assert!(desk.read("plan.json").contains("this is a plan"));
    desk.fails(1, "verify plan.json --against small.jsonl", "it is a plan");
}

#[test]
fn a_source_is_known_by_its_content_also_on_standard_input() {
    let desk = Desk::new();
    desk.write(
        "table.json",
        "id,fee,size,parents\nchild,900,100,parent\nparent,10,200,\nother,800,300,\n",
    );
    desk.write(
        "problem.csv",
        r#"{"block_size": 5, "candidates": [{"id": "a", "size": 5, "value": "9007199254740993"}]}"#,
    );
    assert_eq!(
        desk.json("build table.json --block-size 300")["selected"],
        json!(["parent", "child"])
    );
    let piped = desk
        .command("build -")
        .stdin(File::open(desk.path("problem.csv")).unwrap())
        .output()
        .unwrap();
    assert!(
        String::from_utf8(piped.stdout)
            .unwrap()
            .contains(r#""utility": "9007199254740993""#)
    );
}

#[test]
fn a_second_recording_adds_its_arrivals() {
    let desk = Desk::new();
    let lines = desk.small_recording();
    let half = |kept: usize| {
        let lines = lines
            .iter()
            .enumerate()
            .filter(|(at, line)| !line.contains("arrival") || at % 2 == kept);
        lines
            .map(|(_, line)| format!("{line}\n"))
            .collect::<String>()
    };
    desk.write("even.jsonl", half(0));
    desk.write("odd.jsonl", half(1));
    let utility =
        |sources| amount(&desk.json(&format!("build {sources} --at 5 --epsilon 0"))["utility"]);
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
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains("not in hex")
    );
}

#[test]
fn bad_input_names_the_file_the_line_and_the_cause_and_writes_nothing() {
    let desk = Desk::new();
    let lines = desk.small_recording();
    let block = lines
        .iter()
        .position(|line| line.contains(r#""type":"block""#))
        .unwrap();
    desk.write("old.json", "kept");
    for (at, line, cause) in [
        (4, "{oops}".into(), "not JSON"),
        (
            4,
            r#"{"tick":0,"type":"party"}"#.into(),
            "unknown variant `party`",
        ),
        (
            1,
            r#"{"tick":0,"type":"tick"}"#.into(),
            "this event stands before the `start` event",
        ),
        (
            1,
            lines[1].replace("paper", "papyrus"),
            "there is no ledger `papyrus`",
        ),
        (
            0,
            lines[0].replace("recording/1", "recording/2"),
            "babeltop-recording/2 is from a later version",
        ),
        (
            block,
            lines[block].replace(r#""txs":["82"#, r#""txs":["83"#),
            "the block is not valid",
        ),
    ] {
        desk.write(
            "bad.jsonl",
            [&lines[..at], &[line], &lines[at + 1..]]
                .concat()
                .join("\n"),
        );
        desk.fails(
            1,
            "build bad.jsonl --out old.json",
            &format!("bad.jsonl: line {}: {cause}", at + 1),
        );
    }
    assert_eq!(desk.read("old.json"), "kept");
    desk.write("empty", "\n");
    desk.write("bad.toml", "\nepsilom = 1");
    desk.fails(1, "build empty", "empty: it is empty");
    desk.fails(1, "build absent", "absent: No such file");
    desk.fails(
        1,
        "build small.jsonl --config bad.toml",
        "bad.toml: line 2: unknown key `epsilom`",
    );
    desk.fails(1, "build small.jsonl --at 4000", "ends at tick 39");
    desk.fails(
        1,
        "build small.jsonl --out small.jsonl",
        "would be overwritten",
    );
    desk.fails(
        1,
        "build small.jsonl --out no/such/folder.json",
        "cannot write",
    );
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
    desk.ok("keygen --out key");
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
