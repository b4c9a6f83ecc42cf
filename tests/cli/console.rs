use serde_json::Value;

use crate::pty::Console;
use crate::support::{BINARY, Desk, amount, eventually};

#[test]
fn the_operator_tunes_exports_and_verifies_the_demos_block() {
    let desk = Desk::new();
    let mut console = Console::open(&desk, "--paused --out block.json");
    console.expect("certified");
    assert!(!console.is_restored());
    console.press("r12.5\r");
    console.expect("for ada write 12.5ada");
    // Typed at once, so the export must wait for the block of these settings.
    console.press("ada\re0.5%\rx");
    console.expect("exported to block.json");
    let block: Value = serde_json::from_str(&desk.read("block.json")).unwrap();
    assert_eq!(
        (amount(&block["reserve"]), block["epsilon"].as_str()),
        (12_500_000, Some("0.5%"))
    );
    console.expect(&format!(
        "{:.3} ada",
        amount(&block["utility"]) as f64 / 1e6
    ));
    desk.ok("verify block.json --against SAMPLE");
    console.press("q");
    assert!(console.ends_restored().success());
}

#[test]
fn an_earlier_export_is_replaced_only_when_the_operator_says_so() {
    let desk = Desk::new();
    desk.write("table.csv", "id,fee,size\nfirst,900,100\n");
    desk.write("block.json", "earlier");
    let mut console = Console::open(&desk, "watch table.csv --out block.json");
    console.expect("first");
    console.press("x");
    console.expect("Replace it?");
    console.press("n");
    console.expect("nothing was done");
    assert_eq!(desk.read("block.json"), "earlier");
    console.press("x");
    console.expect("Replace it?");
    console.press("y");
    console.expect("exported a plan");
    assert!(desk.read("block.json").contains("first"));
}

#[test]
fn a_table_without_tokens_shows_only_what_it_has() {
    let desk = Desk::new();
    desk.write("table.csv", "id,fee,size\nfirst,900,100\n");
    let mut console = Console::open(&desk, "watch table.csv");
    console.expect("first");
    assert!(!console.screen().contains("token"));
    for (key, text) in [
        ("2", "9.00+/B"),
        ("3", "needs no reserve"),
        ("5", "has no history"),
    ] {
        console.press(key);
        console.expect(text);
    }
}

#[test]
fn a_source_on_standard_input_leaves_the_keys_working() {
    let desk = Desk::new();
    desk.small_recording();
    for script in [
        format!("cat small.jsonl | {BINARY} watch -"),
        format!("{BINARY} watch - < small.jsonl"),
    ] {
        let mut console = Console::in_shell(&desk, &script);
        console.expect("certified");
        console.press("r3ada\r");
        console.expect("/3.000 ada");
        console.press("q");
        assert!(console.ends_restored().success());
    }
}

#[test]
fn a_replay_seeks_both_ways_steps_and_plays() {
    let desk = Desk::new();
    desk.small_recording();
    let mut console = Console::open(&desk, "watch small.jsonl --paused");
    for (keys, clock) in [
        (":30\r", "block 2  tick 30/39  paused"),
        (":7\r", "block 1  tick 7/39"),
        ("n", "block 2  tick 20/39"),
        (",", "block 1  tick 20/39"),
        (".", "block 2  tick 20/39"),
        ("N", "block 1  tick 0/39"),
        (">>>>>> ", "tick 39/39  ended"),
    ] {
        console.press(keys);
        console.expect(clock);
    }
}

#[test]
fn saved_settings_are_used_by_the_next_run() {
    let desk = Desk::new();
    desk.small_recording();
    let mut console = Console::open(&desk, "watch small.jsonl --paused");
    console.expect("certified");
    console.press("r3ada\r4jOw");
    console.expect("Save?");
    console.press("y");
    assert!(eventually(|| desk.path("babeltop/config.toml").exists()));
    let block = desk.json("build small.jsonl --at 0");
    assert_eq!(amount(&block["reserve"]), 3_000_000);
    assert!(
        block["tokens"]
            .as_array()
            .unwrap()
            .iter()
            .all(|token| token["token"] != "DJED")
    );
}

#[test]
fn a_newer_setting_cancels_a_solve_that_would_not_end() {
    let desk = Desk::new();
    // Subset sum over huge numbers: no proof of the optimum comes in any time that matters.
    let size = |at: u64| {
        (at + 1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
            .wrapping_mul(at | 1)
            >> 14
    };
    let rows: String = (0..200)
        .map(|at| format!("tx{at},{0},{0}\n", size(at)))
        .collect();
    desk.write("hard.csv", format!("id,fee,size\n{rows}"));
    let mut console = Console::open(
        &desk,
        &format!(
            "watch hard.csv --epsilon 0 --time-limit 1h --block-size {}",
            30u64 << 50
        ),
    );
    console.expect("epsilon 0%  solving");
    console.press("e1%\r");
    console.expect("epsilon 1%  certified");
}

#[test]
fn a_saved_rate_follows_the_config_and_undo_goes_back_past_the_save() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("c.toml", "");
    let mut console = Console::open(&desk, "watch small.jsonl --paused --config c.toml");
    console.expect("certified");
    console.press("+4R7.5\r");
    console.expect("7.5 ada each");
    console.press("wy");
    console.expect("saved to c.toml");
    desk.write("c.toml", desk.read("c.toml").replace("7.5", "8.25"));
    console.expect("8.25 ada each");
    console.press("uuwy");
    assert!(eventually(
        || desk.read("c.toml").contains("25 ada") && !desk.read("c.toml").contains("8.25")
    ));
    assert!(desk.read("c.toml").contains("price") && !desk.read("c.toml").contains("7.5"));
}
