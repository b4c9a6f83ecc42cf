//! Input past a limit of `docs/limits.md` is refused, under a cap on memory and on processor time.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::servers::{STILL, Server};
use crate::support::{BINARY, Desk, eventually};

/// The exit status and standard error of `script`, in which `babeltop` has 600 MB of data and 60 s of processor time.
fn capped(desk: &Desk, script: &str) -> (Option<i32>, String) {
    let script = format!(
        "babeltop() {{ (ulimit -d 600000 -t 60; exec {BINARY} \"$@\" >/dev/null); }}; {script}"
    );
    let mut command = Command::new("bash");
    let output = command
        .args(["-c", &script])
        .current_dir(desk.path(""))
        .env("XDG_CONFIG_HOME", desk.path(""))
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8_lossy(&output.stderr).into_owned(),
    )
}

#[track_caller]
fn ends(desk: &Desk, status: i32, script: &str, complaint: &str) {
    let (code, said) = capped(desk, script);
    assert!(
        code == Some(status) && said.contains(complaint),
        "{script}: {code:?} {said:.600}"
    );
}

fn with_arrivals(desk: &Desk, ledger: &str, txs: impl Iterator<Item = String>) {
    let head = format!(
        "{{\"format\":\"babeltop-recording/1\"}}\n{{\"tick\":0,\"ms\":0,\"type\":\"start\",\"ledger\":\"{ledger}\"}}\n"
    );
    let arrivals =
        txs.map(|tx| format!("{{\"tick\":0,\"ms\":0,\"type\":\"arrival\",\"txs\":[\"{tx}\"]}}\n"));
    desk.write("run.jsonl", head + &arrivals.collect::<String>());
}

#[test]
fn a_source_without_end_is_refused() {
    let desk = Desk::new();
    desk.write("header", "{\"format\":\"babeltop-recording/1\"}\n");
    ends(
        &desk,
        1,
        "cat header /dev/zero | babeltop build -",
        "longer than 64 MiB",
    );
    ends(&desk, 1, "yes '' | babeltop build -", "blank");
    ends(
        &desk,
        1,
        "babeltop build header --config /dev/zero",
        "larger than 4 MiB",
    );
    ends(&desk, 1, "babeltop address --key /dev/zero", "key");
}

#[test]
fn a_compressed_bomb_is_refused() {
    let desk = Desk::new();
    let frame = zstd::encode_all(&vec![b'a'; 32 << 20][..], 1).unwrap();
    desk.write("bomb.zst", frame.repeat(3000));
    ends(
        &desk,
        1,
        "babeltop build bomb.zst",
        "more than 200 times its size",
    );
}

#[test]
fn deep_json_and_toml_are_refused() {
    let desk = Desk::new();
    let deep = "[".repeat(1_000_000);
    desk.write("deep.json", format!("{{\"candidates\": {deep}"));
    desk.write(
        "deep.jsonl",
        format!("{{\"format\":\"babeltop-recording/1\"}}\n{{\"tick\":0,\"x\":{deep}\n"),
    );
    desk.write("deep.toml", format!("reserve = {deep}"));
    desk.write(
        "block.json",
        format!("{{\"format\":\"babeltop-block/1\",\"x\":{deep}"),
    );
    ends(&desk, 1, "babeltop build deep.json", "deep.json");
    ends(&desk, 1, "babeltop build deep.jsonl", "recursion limit");
    ends(
        &desk,
        1,
        "babeltop build deep.json --config deep.toml",
        "deep.toml",
    );
    ends(
        &desk,
        1,
        "babeltop verify block.json --against deep.json",
        "not an exported block",
    );
}

#[test]
fn deep_or_wide_transactions_are_refused_and_the_rest_goes_on() {
    let desk = Desk::new();
    let deep_script = format!("8286808082f6f68200a081{}", "820081".repeat(5000));
    for (ledger, tx, complaint) in [
        ("paper", deep_script, "more than 16 deep"),
        (
            "paper",
            "8286808082f6f68200b90401".into(),
            "at most 1024 tokens",
        ),
        ("paper", "82869bffffffffffffffff".into(), "well-formed"),
        ("paper", "00".repeat(1_000_000), "transaction-size"),
        (
            "cardano",
            format!("84a11863{}", "81".repeat(1_000_000)),
            "refused",
        ),
        (
            "cardano",
            format!("84a11863{}", "9f".repeat(1_000_000)),
            "refused",
        ),
        ("cardano", "83a11781".repeat(200_000), "refused"),
    ] {
        with_arrivals(&desk, ledger, [tx].into_iter());
        ends(&desk, 0, "babeltop build run.jsonl", complaint);
    }
}

#[test]
fn a_cluster_of_thousands_gives_a_block_within_its_time_limit() {
    let desk = Desk::new();
    let row = |at: usize| {
        format!(
            "t{at},{},{},t{};t{}\n",
            100 + at * 7919 % 5000,
            100 + at % 300,
            at - 1,
            at / 2
        )
    };
    desk.write(
        "cluster.csv",
        format!(
            "id,fee,size,parents\nt0,1,100,\n{}",
            (1..20_000).map(row).collect::<String>()
        ),
    );
    ends(
        &desk,
        0,
        "babeltop build cluster.csv --time-limit 2s",
        "of 20000 candidates",
    );
}

#[test]
fn a_connection_past_the_limit_waits_until_another_closes() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let connect = || TcpStream::connect(devnet.address()).unwrap();
    let idle: Vec<TcpStream> = (0..400).map(|_| connect()).collect();
    let (mut late, mut answer) = (connect(), String::new());
    late.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    late.set_read_timeout(Some(std::time::Duration::from_millis(300)))
        .unwrap();
    assert!(late.read_to_string(&mut answer).is_err());
    drop(idle);
    assert!(
        eventually(|| late.read_to_string(&mut answer).is_ok()) && answer.contains(" 200 "),
        "{answer}"
    );
}
