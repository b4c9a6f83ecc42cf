//! The console, driven by keys in a terminal.

use crate::pty::Console;
use crate::support::{BINARY, Desk, amount, assert_contains, assert_lacks, eventually, token_in};

#[test]
fn the_operator_tunes_exports_and_verifies_the_demos_block() {
    let desk = Desk::new();
    let mut console = Console::open(&desk, "--paused --out block.json");
    console.expect("certified");
    assert!(!console.is_restored());

    console.press("r12.5\r");
    console.expect("for ada write 12.5ada");
    // These keys come at once, so the export must wait for the block of the new settings.
    console.press("ada\re0.5%\rx");
    console.expect("exported to block.json");

    let block = desk.read_json("block.json");
    assert_eq!(amount(&block["reserve"]), 12_500_000);
    assert_eq!(block["epsilon"], "0.5%");
    let utility_in_ada = amount(&block["utility"]) as f64 / 1e6;
    console.expect(&format!("{utility_in_ada:.3} ada"));
    desk.ok("verify block.json --against SAMPLE");

    console.press("q");
    assert!(console.ends_restored().success());
}

#[test]
fn an_earlier_export_is_replaced_only_when_the_operator_says_so() {
    let desk = Desk::new();
    desk.one_row_table();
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
    assert_contains(&desk.read("block.json"), "first");
}

#[test]
fn a_table_without_tokens_shows_only_what_it_has() {
    let desk = Desk::new();
    desk.one_row_table();
    let mut console = Console::open(&desk, "watch table.csv");
    console.expect("first");
    assert_lacks(&console.screen(), "token");

    for (view, text) in [
        ("2", "9.00+/B"),
        ("3", "needs no reserve"),
        ("5", "has no history"),
    ] {
        console.press(view);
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

    // The keys set a reserve, switch DJED off in the view of tokens, and save.
    console.press("r3ada\r4jOw");
    console.expect("Save?");
    console.press("y");
    assert!(eventually(|| desk.path("babeltop/config.toml").exists()));

    let block = desk.json("build small.jsonl --at 0");
    assert_eq!(amount(&block["reserve"]), 3_000_000);
    assert!(block["tokens"].is_array());
    assert!(token_in(&block, "DJED").is_none());
}

/// A table that is subset sum over numbers of 50 bits. No proof of its optimum comes in any time
/// that matters.
fn subset_sum_table() -> String {
    let mut table = String::from("id,fee,size\n");
    for index in 0..200_u64 {
        let scrambled = (index + 1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
            .wrapping_mul(index | 1);
        let size = scrambled >> 14;
        table += &format!("tx{index},{size},{size}\n");
    }
    table
}

#[test]
fn a_newer_setting_cancels_a_solve_that_would_not_end() {
    let desk = Desk::new();
    desk.write("hard.csv", subset_sum_table());
    let block_size = 30_u64 << 50;
    let line = format!("watch hard.csv --epsilon 0 --time-limit 1h --block-size {block_size}");
    let mut console = Console::open(&desk, &line);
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

    // The keys raise the reserve, and type a rate in the view of tokens.
    console.press("+4R7.5\r");
    console.expect("7.5 ada each");
    console.press("wy");
    console.expect("saved to c.toml");

    desk.write("c.toml", desk.read("c.toml").replace("7.5", "8.25"));
    console.expect("8.25 ada each");

    // The keys undo both changes, and save again.
    console.press("uuwy");
    let is_saved_again = || {
        let config = desk.read("c.toml");
        config.contains("25 ada") && !config.contains("8.25")
    };
    assert!(eventually(is_saved_again));
    let config = desk.read("c.toml");
    assert_contains(&config, "price");
    assert_lacks(&config, "7.5");
}
