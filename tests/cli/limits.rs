//! Input past a limit of `docs/limits.md` is refused, under a cap on memory and on processor time.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::servers::{STILL, Server};
use crate::support::{BINARY, Desk, assert_contains, eventually, stderr};

const MAX_DATA_KIB: u32 = 600_000;
const MAX_CPU_SECONDS: u32 = 60;
const RECORDING_HEADER: &str = "{\"format\":\"babeltop-recording/1\"}\n";

/// Runs a bash script in which `babeltop` is capped. It must exit with `status`, and have `message`
/// on its standard error.
#[track_caller]
fn run_capped(desk: &Desk, status: i32, script: &str, message: &str) {
    let caps = format!("ulimit -d {MAX_DATA_KIB} -t {MAX_CPU_SECONDS}");
    let function = format!("babeltop() {{ ({caps}; exec {BINARY} \"$@\" >/dev/null); }}");
    let output = desk.shell(&format!("{function}; {script}"));

    let said = stderr(&output);
    assert_eq!(output.status.code(), Some(status), "{script}: {said:.600}");
    assert!(said.contains(message), "{script}: {said:.600}");
}

#[test]
fn a_source_without_end_is_refused() {
    let desk = Desk::new();
    desk.write("header", RECORDING_HEADER);
    for (script, complaint) in [
        (
            "cat header /dev/zero | babeltop build -",
            "longer than 64 MiB",
        ),
        ("yes '' | babeltop build -", "blank"),
        (
            "babeltop build header --config /dev/zero",
            "larger than 4 MiB",
        ),
        ("babeltop address --key /dev/zero", "key"),
    ] {
        run_capped(&desk, 1, script, complaint);
    }
}

#[test]
fn a_compressed_bomb_is_refused() {
    let desk = Desk::new();
    let plain = vec![b'a'; 32 << 20];
    let frame = zstd::encode_all(plain.as_slice(), 1).unwrap();
    desk.write("bomb.zst", frame.repeat(3000));

    let complaint = "more than 200 times its size";
    run_capped(&desk, 1, "babeltop build bomb.zst", complaint);
}

#[test]
fn deep_json_and_toml_are_refused() {
    let desk = Desk::new();
    let brackets = "[".repeat(1_000_000);
    let problem = format!(r#"{{"candidates": {brackets}"#);
    let event = format!(r#"{{"tick":0,"x":{brackets}"#);
    let export = format!(r#"{{"format":"babeltop-block/1","x":{brackets}"#);
    desk.write("deep.json", problem);
    desk.write("deep.jsonl", format!("{RECORDING_HEADER}{event}\n"));
    desk.write("deep.toml", format!("reserve = {brackets}"));
    desk.write("block.json", export);

    for (line, complaint) in [
        ("build deep.json", "deep.json"),
        ("build deep.jsonl", "recursion limit"),
        ("build deep.json --config deep.toml", "deep.toml"),
        (
            "verify block.json --against deep.json",
            "not an exported block",
        ),
    ] {
        run_capped(&desk, 1, &format!("babeltop {line}"), complaint);
    }
}

/// A recording in which one transaction arrives.
fn recording_of(ledger: &str, tx_hex: &str) -> String {
    let start = format!(r#"{{"tick":0,"ms":0,"type":"start","ledger":"{ledger}"}}"#);
    let arrival = format!(r#"{{"tick":0,"ms":0,"type":"arrival","txs":["{tx_hex}"]}}"#);
    format!("{RECORDING_HEADER}{start}\n{arrival}\n")
}

#[test]
fn deep_or_wide_transactions_are_refused_and_the_rest_goes_on() {
    let desk = Desk::new();
    let is_refused = |ledger: &str, tx_hex: &str, warning: &str| {
        desk.write("run.jsonl", recording_of(ledger, tx_hex));
        run_capped(&desk, 0, "babeltop build run.jsonl", warning);
    };

    let nested_scripts = format!("8286808082f6f68200a081{}", "820081".repeat(5000));
    is_refused("paper", &nested_scripts, "more than 16 deep");
    let map_of_1025_tokens = "8286808082f6f68200b90401";
    is_refused("paper", map_of_1025_tokens, "at most 1024 tokens");
    let longest_array = "82869bffffffffffffffff";
    is_refused("paper", longest_array, "well-formed");
    let megabyte_of_zeros = "00".repeat(1_000_000);
    is_refused("paper", &megabyte_of_zeros, "transaction-size");

    let nested_arrays = format!("84a11863{}", "81".repeat(1_000_000));
    is_refused("cardano", &nested_arrays, "refused");
    let nested_indefinite_arrays = format!("84a11863{}", "9f".repeat(1_000_000));
    is_refused("cardano", &nested_indefinite_arrays, "refused");
    let nested_sub_transactions = "83a11781".repeat(200_000);
    is_refused("cardano", &nested_sub_transactions, "refused");
}

#[test]
fn a_cluster_of_thousands_gives_a_block_within_its_time_limit() {
    let desk = Desk::new();
    let mut table = String::from("id,fee,size,parents\nt0,1,100,\n");
    for index in 1..20_000 {
        let fee = 100 + index * 7919 % 5000;
        let size = 100 + index % 300;
        let parents = format!("t{};t{}", index - 1, index / 2);
        table += &format!("t{index},{fee},{size},{parents}\n");
    }
    desk.write("cluster.csv", table);

    let script = "babeltop build cluster.csv --time-limit 2s";
    run_capped(&desk, 0, script, "of 20000 candidates");
}

#[test]
fn a_connection_past_the_limit_waits_until_another_closes() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let connect = || TcpStream::connect(devnet.address()).unwrap();
    let idle: Vec<TcpStream> = (0..400).map(|_| connect()).collect();

    let mut late = connect();
    late.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    let short_wait = Duration::from_millis(300);
    late.set_read_timeout(Some(short_wait)).unwrap();
    let mut answer = String::new();
    assert!(late.read_to_string(&mut answer).is_err());

    drop(idle);
    assert!(eventually(|| late.read_to_string(&mut answer).is_ok()));
    assert_contains(&answer, " 200 ");
}
