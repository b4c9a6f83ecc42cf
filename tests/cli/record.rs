use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use crate::servers::{Process, QUICK, Server};
use crate::support::{BINARY, Desk, eventually};

fn without_time(mut block: Value) -> Value {
    block["solve_ms"].take();
    block
}

#[test]
fn replaying_gives_the_blocks_that_the_live_run_did() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --backlog 400 --load 100 --round 4s");
    let service = Server::start(
        &desk,
        &format!("serve {} --record run.jsonl.zst --reserve 5ada", devnet.url),
    );
    let live: Vec<Value> = [5, 22]
        .map(|tick| service.wait_for("/v1/block", |block| block["tick"].as_u64() >= Some(tick)))
        .into();
    service.wait_for("/health", |health| {
        health["tick"].as_u64() > live[1]["tick"].as_u64()
    });
    let mut process = service.process;
    process.signal(Signal::TERM);
    assert!(process.0.wait().unwrap().success());
    for block in live {
        let replayed = desk.json(&format!(
            "build run.jsonl.zst --reserve 5ada --at {}",
            block["tick"]
        ));
        assert!(without_time(replayed) == without_time(block));
    }
}

#[test]
fn after_kill_9_everything_written_replays() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    for name in ["run.jsonl", "run.zst"] {
        let recorder = Process(
            desk.command(&format!("record {} --out {name}", devnet.url))
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let tick = || {
            serde_json::from_slice::<Value>(&desk.run(&format!("build {name}")).stdout).ok()?["tick"].as_u64()
        };
        assert!(eventually(|| tick().is_some()));
        let first = tick();
        assert!(eventually(|| tick() > first));
        let seen = tick();
        drop(recorder);
        assert!(tick() >= seen);
    }
}

#[test]
fn a_disk_that_fills_ends_the_recording_and_what_fitted_replays() {
    let desk = Desk::new();
    desk.small_recording();
    // A limit on the file's size fails a write in the middle, as a full disk does.
    let script =
        format!("trap '' XFSZ; ulimit -f 80; cat small.jsonl | {BINARY} record - --out cut.jsonl");
    let output = std::process::Command::new("bash")
        .args(["-c", &script])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write cut.jsonl"));
    let replay = desk.run("build cut.jsonl");
    assert!(
        replay.status.success() && String::from_utf8_lossy(&replay.stderr).contains("cut short")
    );
}

#[test]
fn any_source_is_recorded_and_no_recording_is_overwritten() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("table.csv", "id,fee,size\nfirst,900,100\n");
    for source in ["small.jsonl", "table.csv"] {
        desk.ok(&format!("record {source} --out {source}.zst"));
        assert!(
            without_time(desk.json(&format!("build {source}.zst")))
                == without_time(desk.json(&format!("build {source}")))
        );
    }
    desk.ok("record small.jsonl --for 5500ms --out start.jsonl");
    assert_eq!(desk.json("build start.jsonl")["tick"], 5);
    desk.fails(
        1,
        "record small.jsonl --out start.jsonl",
        "never overwritten",
    );
}
