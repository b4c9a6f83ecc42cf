//! Recordings replay as the run that wrote them, however that run ended.

use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use crate::servers::{Process, QUICK, Server};
use crate::support::{BINARY, Desk, assert_contains, eventually, stderr, with_full_disk};

/// The block without the one field that differs from run to run.
fn without_solve_time(mut block: Value) -> Value {
    block["solve_ms"] = Value::Null;
    block
}

/// The tick at which a recording ends, or `None` if it gives no block yet.
fn last_tick(desk: &Desk, recording: &str) -> Option<u64> {
    let output = desk.run(&format!("build {recording}"));
    let block: Value = serde_json::from_slice(&output.stdout).ok()?;
    block["tick"].as_u64()
}

#[test]
fn replaying_gives_the_blocks_that_the_live_run_did() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --backlog 400 --load 100 --round 4s");
    let serve = format!("serve {} --record run.jsonl.zst --reserve 5ada", devnet.url);
    let mut service = Server::start(&desk, &serve);

    let block_from =
        |tick: u64| service.wait_for("/v1/block", |block| block["tick"].as_u64() >= Some(tick));
    let early = block_from(5);
    let late = block_from(22);
    // A tick is wholly recorded once the service has moved past it.
    service.wait_for("/health", |health| {
        health["tick"].as_u64() > late["tick"].as_u64()
    });
    service.process.signal(Signal::TERM);
    assert!(service.process.0.wait().unwrap().success());

    for live in [early, late] {
        let tick = &live["tick"];
        let replayed = desk.json(&format!("build run.jsonl.zst --reserve 5ada --at {tick}"));
        assert!(without_solve_time(replayed) == without_solve_time(live));
    }
}

#[test]
fn after_kill_9_everything_written_replays() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    for name in ["run.jsonl", "run.zst"] {
        let mut record = desk.command(&format!("record {} --out {name}", devnet.url));
        let recorder = Process(record.stderr(Stdio::null()).spawn().unwrap());

        assert!(eventually(|| last_tick(&desk, name).is_some()));
        let first = last_tick(&desk, name);
        assert!(eventually(|| last_tick(&desk, name) > first));

        let before_the_kill = last_tick(&desk, name);
        drop(recorder);
        assert!(last_tick(&desk, name) >= before_the_kill);
    }
}

#[test]
fn a_disk_that_fills_ends_the_recording_and_what_fitted_replays() {
    let desk = Desk::new();
    desk.small_recording();

    let record = format!("cat small.jsonl | {BINARY} record - --out cut.jsonl");
    let recorded = desk.shell(&with_full_disk(80, &record));
    assert_eq!(recorded.status.code(), Some(1));
    assert_contains(&stderr(&recorded), "cannot write cut.jsonl");

    let replayed = desk.run("build cut.jsonl");
    assert!(replayed.status.success());
    assert_contains(&stderr(&replayed), "cut short");
}

#[test]
fn any_source_is_recorded_and_no_recording_is_overwritten() {
    let desk = Desk::new();
    desk.small_recording();
    desk.one_row_table();
    for source in ["small.jsonl", "table.csv"] {
        desk.ok(&format!("record {source} --out {source}.zst"));
        let direct = desk.json(&format!("build {source}"));
        let replayed = desk.json(&format!("build {source}.zst"));
        assert!(without_solve_time(replayed) == without_solve_time(direct));
    }

    desk.ok("record small.jsonl --for 5500ms --out start.jsonl");
    assert_eq!(desk.json("build start.jsonl")["tick"], 5);

    let record_again = "record small.jsonl --out start.jsonl";
    desk.fails(1, record_again, "never overwritten");
}
