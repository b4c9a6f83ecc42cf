//! `backtest`: what a policy carries from round to round, and whose the turns are.

use serde_json::{Value, json};

use crate::support::{Desk, amount, array, assert_contains, string};

const POLICY: &str = "--algorithm certified --reserve 25ada --epsilon 0.1% --time-limit 10m";
const ADA: i128 = 1_000_000;

fn report(desk: &Desk, flags: &str) -> Value {
    desk.json(&format!("backtest run.jsonl {POLICY} --json {flags}"))
}

/// The totals of the only policy.
fn totals(desk: &Desk, flags: &str) -> Value {
    report(desk, flags)["totals"][1].take()
}

fn heights(report: &Value) -> Vec<u64> {
    let rounds = array(&report["rounds"]).iter();
    rounds
        .filter_map(|round| round["height"].as_u64())
        .collect()
}

fn events(desk: &Desk) -> Vec<Value> {
    let recording = desk.read("run.jsonl");
    let lines = recording.lines().map(serde_json::from_str);
    lines.collect::<Result<_, _>>().unwrap()
}

fn write_events(desk: &Desk, events: &[Value]) {
    let lines: Vec<String> = events.iter().map(|event| format!("{event}\n")).collect();
    desk.write("run.jsonl", lines.concat());
}

/// A backlog that fits one block, without any block or turn.
fn backlog(desk: &Desk) -> Vec<Value> {
    desk.ok("generate --backlog 40 --load 0 --rounds 1 --out run.jsonl");
    let mut events = events(desk);
    events.retain(|event| event["tick"].as_u64() <= Some(0) && event["type"] != "turn");
    events
}

fn empty_block() -> Value {
    json!({"tick": 1, "ms": 1000, "type": "block", "issuer": "ab".repeat(28), "txs": []})
}

fn asset_of(desk: &Desk, ticker: &str) -> String {
    let events = events(desk);
    let rates = events.iter().find(|event| event["type"] == "rates");
    let tokens = array(&rates.unwrap()["tokens"]);
    let token = tokens.iter().find(|token| token["ticker"] == ticker);
    string(&token.unwrap()["asset"]).to_owned()
}

#[test]
fn what_waits_through_five_rounds_is_counted_once() {
    let desk = Desk::new();
    let mut events = backlog(&desk);
    events.push(empty_block());
    write_events(&desk, &events);
    let once = amount(&totals(&desk, "")["profit"]);
    assert!(once > 0);

    events.extend(vec![empty_block(); 4]);
    write_events(&desk, &events);
    // The tokens of the first block let a later one take a swap or two.
    let carried = amount(&totals(&desk, "")["profit"]);
    assert!(
        (once..once * 11 / 10).contains(&carried),
        "{once} {carried}"
    );

    let independent = totals(&desk, "--independent-rounds");
    assert!(amount(&independent["profit"]) > once * 49 / 10);
}

#[test]
fn a_source_that_begins_again_brings_back_nothing_that_the_policy_took() {
    let desk = Desk::new();
    let mut events = backlog(&desk);
    events.push(empty_block());
    write_events(&desk, &events);
    let once = amount(&totals(&desk, "")["profit"]);

    events.extend_from_within(1..);
    write_events(&desk, &events);
    let report = report(&desk, "");
    let twice = amount(&report["totals"][1]["profit"]);
    assert!((once..once * 11 / 10).contains(&twice), "{once} {twice}");
    assert_contains(&report["assumptions"].to_string(), "began again");
}

#[test]
fn a_round_that_is_rolled_back_earns_nothing_and_frees_its_offers() {
    let desk = Desk::new();
    let mut events = backlog(&desk);
    let start = events.iter().find(|event| event["type"] == "start");
    let height = start.unwrap()["height"].clone();
    events.push(empty_block());
    write_events(&desk, &events);
    let once = totals(&desk, "");

    events.push(json!({"tick": 1, "ms": 1000, "type": "rollback", "height": height}));
    events.push(empty_block());
    write_events(&desk, &events);
    let again = totals(&desk, "");
    assert_eq!(again["rounds"], 1);
    assert!(
        (amount(&again["profit"]) - amount(&once["profit"])).abs() < amount(&once["profit"]) / 100
    );
}

#[test]
fn limits_hold_over_all_the_rounds() {
    let desk = Desk::new();
    desk.ok("generate --backlog 100 --load 100 --rounds 4 --out run.jsonl");
    let djed = asset_of(&desk, "DJED");
    let free = totals(&desk, "");
    assert!(amount(&free["reserve_used"]) > 20 * ADA);
    assert!(amount(&free["tokens"][&djed]) > 1_000_000);

    desk.write("day.toml", "[limits]\nper_day = '10ada'\n");
    let used = amount(&totals(&desk, "--config day.toml")["reserve_used"]);
    assert!((9 * ADA..=10 * ADA).contains(&used), "{used}");

    desk.write("held.toml", "[tokens.DJED]\nmax_held = 1\n");
    let held = amount(&totals(&desk, "--config held.toml")["tokens"][&djed]);
    assert!((1..=1_000_000).contains(&held), "{held}");
}

#[test]
fn a_share_of_the_turns_is_the_operators_on_either_ledger() {
    for ledger in ["paper", "account"] {
        let desk = Desk::new();
        let market = "--backlog 150 --load 100 --rounds 6";
        desk.ok(&format!(
            "generate --ledger {ledger} {market} --out run.jsonl"
        ));
        let all = heights(&report(&desk, ""));
        assert_eq!(all.len(), 6);

        let half = report(&desk, "--turns 50%");
        assert_eq!(heights(&half), [all[1], all[3], all[5]]);
        assert_contains(string(&half["assumptions"][0]), "3 of 6 turns");

        let drawn = report(&desk, "--turns 50% --seed 3");
        assert_eq!(drawn, report(&desk, "--turns 50% --seed 3"));
        assert!(heights(&report(&desk, "--turns 0")).is_empty());
    }
}

#[test]
fn what_another_issuer_took_stays_taken_when_the_policy_spoils_their_fee_transaction() {
    let desk = Desk::new();
    desk.ok("generate --backlog 60 --load 0 --rounds 1 --out run.jsonl");
    let mut events = events(&desk);
    events.retain(|event| event["type"] != "turn");
    let position = events.iter().position(|event| event["type"] == "block");
    events.truncate(position.unwrap() + 1);

    // Turns 2 and 4 are the policy's, and the recorded block that took the backlog is the third.
    let recorded = events.pop().unwrap();
    let mut empty = recorded.clone();
    empty["txs"] = json!([]);
    events.extend([empty.clone(), empty.clone(), recorded, empty]);
    write_events(&desk, &events);

    let line = "backtest run.jsonl --algorithm certified --reserve 1ada --epsilon 1% --json";
    let shared = desk.json(&format!("{line} --turns 50%"));
    let used_in = |round: usize| amount(&shared["rounds"][round]["results"][1]["reserve_used"]);
    assert!(used_in(0) > 0);
    assert_eq!(shared["totals"][1]["out_of_reach"], 0);

    // Had the other issuer taken nothing, more would be left for the policy's second turn.
    let last = events.len() - 1;
    events[last - 1]["txs"] = json!([]);
    write_events(&desk, &events);
    let alone = desk.json(&format!("{line} --turns 50%"));
    let second_profit = |report: &Value| amount(&report["rounds"][1]["results"][1]["profit"]);
    assert!(second_profit(&shared) < second_profit(&alone));
}

#[test]
fn without_a_key_the_wallet_is_made_up_and_no_turn_is_the_recordings() {
    let desk = Desk::new();
    let mut events = backlog(&desk);
    events[0]["demo_key"] = json!(false);
    events.push(empty_block());
    write_events(&desk, &events);

    let report = report(&desk, "");
    assert!(amount(&report["totals"][1]["profit"]) > 0);
    assert_contains(&report["assumptions"].to_string(), "No key was given");
    desk.fails(1, "backtest run.jsonl --turns recorded", "give --key");

    desk.keygen("poor");
    assert_contains(
        string(&totals(&desk, "--key poor")["refusal"]),
        "no free funds",
    );
}

#[test]
fn the_cardano_sample_has_three_rounds_either_way() {
    let desk = Desk::new();
    let sample = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/sample-data/cardano-offers.jsonl.zst"
    );
    std::fs::copy(sample, desk.path("run.jsonl")).unwrap();

    for flags in ["", "--independent-rounds"] {
        let totals = totals(&desk, flags);
        assert_eq!(totals["rounds"], 3);
        assert!(amount(&totals["profit"]) > 0, "{totals}");
    }
}
