//! Killed processes, full disks, closed pipes, and servers that misbehave.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::servers::{Process, Server};
use crate::support::{
    BINARY, Desk, assert_contains, assert_lacks, eventually, stderr, with_full_disk,
};

const OLD_BLOCK: &str = "the old block";
/// Every sequence that controls a terminal begins with this.
const ESCAPE: &str = "\x1b";

fn file_count(desk: &Desk) -> usize {
    std::fs::read_dir(desk.path("")).unwrap().count()
}

#[test]
fn kill_9_during_an_export_leaves_the_old_file_whole() {
    let desk = Desk::new();
    let rows: String = (0..150_000)
        .map(|index| format!("t{index},{},900\n", 1 + index % 977))
        .collect();
    desk.write("large.csv", format!("id,fee,size\n{rows}"));
    desk.write("block.json", OLD_BLOCK);

    let mut build = desk.command("build large.csv --algorithm fifo --out block.json");
    let builder = Process(build.stderr(Stdio::null()).spawn().unwrap());
    // A third file is the export under its temporary name.
    let has_begun_writing = || file_count(&desk) > 2 || desk.read("block.json") != OLD_BLOCK;
    assert!(eventually(has_begun_writing));
    drop(builder);

    let left = desk.read("block.json");
    let is_whole_export = serde_json::from_str::<Value>(&left).is_ok();
    assert!(left == OLD_BLOCK || is_whole_export, "{left:.80}");
}

#[test]
fn a_full_disk_fails_the_export_and_keeps_the_old_file() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("block.json", OLD_BLOCK);

    let build = format!("{BINARY} build small.jsonl --out block.json");
    let output = desk.shell(&with_full_disk(4, &build));
    assert_eq!(output.status.code(), Some(1));
    assert_contains(&stderr(&output), "cannot write block.json");
    assert_eq!(desk.read("block.json"), OLD_BLOCK);
    assert_eq!(file_count(&desk), 2, "a temporary file is left");

    desk.fails(1, "build small.jsonl --out /dev/full", "No space left");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let desk = Desk::new();
    desk.small_recording();
    for line in [
        "build small.jsonl",
        "generate",
        "backtest small.jsonl --algorithms fifo --csv",
        "completions bash",
        "man",
        "config",
    ] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let output = desk.command(line).stdout(writer).output().unwrap();
        assert!(output.status.success(), "{line}: {}", stderr(&output));
    }
}

/// Starts a server that reads each request and then calls `misbehave`. It returns the URL.
fn faulty_server(misbehave: fn(TcpStream) -> io::Result<()>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            std::thread::spawn(move || {
                let _request_length = stream.read(&mut [0; 4096])?;
                misbehave(stream)
            });
        }
    });
    url
}

/// Says nothing until the client hangs up.
fn stall(mut stream: TcpStream) -> io::Result<()> {
    stream.read_exact(&mut [0])
}

fn babble(mut stream: TcpStream) -> io::Result<()> {
    stream.write_all(b"\x1b[2J\xff\xfe nonsense\r\n\r\n")
}

fn answer_without_end(mut stream: TcpStream) -> io::Result<()> {
    stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
    loop {
        stream.write_all(b" ")?;
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[test]
fn a_server_that_stalls_babbles_or_never_ends_is_given_up_on() {
    let desk = Desk::new();
    let urls = [stall, babble, answer_without_end].map(faulty_server);
    // The clients run side by side, since two of them must wait for their time limit.
    let clients = urls.each_ref().map(|url| {
        let mut quote = desk.command(&format!("quote --from {url} --token DJED --liability 1"));
        quote.stderr(Stdio::piped()).spawn().unwrap()
    });

    for (client, url) in clients.into_iter().zip(&urls) {
        let output = client.wait_with_output().unwrap();
        let said = stderr(&output);
        assert_eq!(output.status.code(), Some(1), "{said}");
        assert_contains(&said, url);
        assert_lacks(&said, ESCAPE);
    }
}

#[test]
fn a_strangers_text_stays_text_in_messages_logs_and_metrics() {
    let desk = Desk::new();
    let recording = desk.small_recording().join("\n");
    // This ticker would clear a screen, close a label and add a metric.
    let hostile = recording.replace(r#""ticker":"DJED""#, r#""ticker":"\u001b[2J\"}\nup 1""#);
    desk.write("run.jsonl", hostile);
    let service = Server::start(&desk, "serve run.jsonl");
    service.wait_for("/v1/block", |block| {
        block["tokens"].to_string().contains("2J")
    });

    let metrics = service.call("GET /metrics", &[], "").body;
    assert_contains(&metrics, "babeltop_");
    for line in metrics.lines() {
        let is_ours = line.starts_with("# ") || line.starts_with("babeltop_");
        assert!(is_ours, "{metrics}");
    }
    assert!(service.log_entries().iter().all(Value::is_object));

    let swaps = desk.ok("swap list --from run.jsonl");
    let backtest = desk.ok("backtest run.jsonl --algorithms fifo --csv");
    for text in [swaps, backtest, metrics, service.log()] {
        assert_lacks(&text, ESCAPE);
    }
}

#[test]
fn out_never_replaces_a_key_a_recording_or_settings() {
    let desk = Desk::new();
    desk.small_recording();
    desk.keygen("key");
    desk.ok("record small.jsonl --out small.zst");
    desk.write(
        "skey",
        "{\n    \"type\": \"PaymentSigningKeyShelley_ed25519\",\n    \"cborHex\": \"5820\"\n}",
    );
    desk.write("theme.toml", "version = 1");
    desk.write("settings", "version = 1");

    for (name, command, complaint) in [
        ("key", "build SAMPLE", "is a key"),
        ("key", "generate", "is a key"),
        ("skey", "backtest SAMPLE", "is a key"),
        ("small.jsonl", "generate", "is a recording"),
        ("small.zst", "build SAMPLE", "is a recording"),
        ("theme.toml", "build SAMPLE", "is a TOML file"),
        (
            "settings",
            "build SAMPLE --config settings",
            "holds settings",
        ),
    ] {
        let before = std::fs::read(desk.path(name)).unwrap();
        desk.fails(1, &format!("{command} --out {name}"), complaint);
        assert_eq!(std::fs::read(desk.path(name)).unwrap(), before);
    }

    // A source is safe also when it is given as standard input.
    let table = "id,fee,size\na,1,1\n";
    desk.write("table", table);
    let mut build = desk.command("build - --out table");
    build.stdin(File::open(desk.path("table")).unwrap());
    assert_eq!(build.output().unwrap().status.code(), Some(1));
    assert_eq!(desk.read("table"), table);
}
