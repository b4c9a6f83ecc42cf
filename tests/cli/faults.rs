//! Killed processes, full disks, closed pipes, and servers that misbehave.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use crate::servers::{Process, Server};
use crate::support::{BINARY, Desk, eventually};

/// A mock server that treats every connection so.
fn mock(behave: fn(TcpStream) -> std::io::Result<()>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            std::thread::spawn(move || stream.read(&mut [0; 4096]).and_then(|_| behave(stream)));
        }
    });
    url
}

#[test]
fn kill_9_during_an_export_leaves_the_old_file_whole() {
    let desk = Desk::new();
    let rows: String = (0..150_000)
        .map(|at| format!("t{at},{},900\n", 1 + at % 977))
        .collect();
    desk.write("large.csv", format!("id,fee,size\n{rows}"));
    desk.write("block.json", "the old block");
    let mut command = desk.command("build large.csv --algorithm fifo --out block.json");
    let builder = Process(command.stderr(Stdio::null()).spawn().unwrap());
    let is_writing = || std::fs::read_dir(desk.path("")).unwrap().count() > 2;
    assert!(eventually(
        || is_writing() || desk.read("block.json") != "the old block"
    ));
    drop(builder);
    let left = desk.read("block.json");
    assert!(
        left == "the old block" || serde_json::from_str::<serde_json::Value>(&left).is_ok(),
        "{left:.80}"
    );
}

#[test]
fn a_full_disk_fails_the_export_and_keeps_the_old_file() {
    let desk = Desk::new();
    desk.small_recording();
    desk.write("block.json", "the old block");
    // A limit on the file's size fails a write in the middle, as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 4; {BINARY} build small.jsonl --out block.json");
    let output = Command::new("bash")
        .args(["-c", &script])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write block.json")
    );
    assert_eq!(
        (
            desk.read("block.json").as_str(),
            std::fs::read_dir(desk.path("")).unwrap().count()
        ),
        ("the old block", 2)
    );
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
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(line).stdout(writer).output().unwrap();
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn a_server_that_stalls_babbles_or_never_ends_is_given_up_on() {
    let stalls = mock(|mut stream| stream.read(&mut [0]).map(drop));
    let babbles = mock(|mut stream| stream.write_all(b"\x1b[2J\xff\xfe nonsense\r\n\r\n"));
    let never_ends = mock(|mut stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(b" ")?;
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    });
    let desk = Desk::new();
    let asking = [stalls, babbles, never_ends].map(|url| {
        let mut command = desk.command(&format!("quote --from {url} --token DJED --liability 1"));
        (command.stderr(Stdio::piped()).spawn().unwrap(), url)
    });
    for (child, url) in asking {
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && said.contains(&url) && !said.contains('\x1b'),
            "{said}"
        );
    }
}

#[test]
fn a_strangers_text_stays_text_in_messages_logs_and_metrics() {
    let desk = Desk::new();
    let recording = desk
        .small_recording()
        .join("\n")
        .replace("\"ticker\":\"DJED\"", r#""ticker":"\u001b[2J\"}\nup 1""#);
    desk.write("run.jsonl", recording);
    let service = Server::start(&desk, "serve run.jsonl");
    service.wait_for("/v1/block", |block| {
        block["tokens"].to_string().contains("2J")
    });
    let metrics = service.call("GET /metrics", &[], "").body;
    assert!(
        metrics
            .lines()
            .all(|line| line.starts_with("# ") || line.starts_with("babeltop_")),
        "{metrics}"
    );
    assert!(
        service
            .log()
            .lines()
            .all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok())
    );
    let printed = [
        "swap list --from run.jsonl",
        "backtest run.jsonl --algorithms fifo --csv",
    ]
    .map(|line| desk.ok(line));
    assert!(
        printed
            .iter()
            .chain([&metrics, &service.log()])
            .all(|text| !text.contains('\x1b'))
    );
}

#[test]
fn out_never_replaces_a_key_a_recording_or_settings() {
    let desk = Desk::new();
    desk.small_recording();
    desk.ok("keygen --out key");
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
    desk.write("table", "id,fee,size\na,1,1\n");
    let redirected = desk
        .command("build - --out table")
        .stdin(std::fs::File::open(desk.path("table")).unwrap())
        .output();
    assert_eq!(
        (redirected.unwrap().status.code(), &*desk.read("table")),
        (Some(1), "id,fee,size\na,1,1\n")
    );
}
