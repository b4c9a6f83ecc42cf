//! A scratch folder in which to run the binary, and helpers for reading what it prints.

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_babeltop");
pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/sample-data/busy-market.jsonl");

/// The longest that a test waits for anything. It only ends a test that would otherwise hang.
pub const TIMEOUT: Duration = Duration::from_secs(90);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A scratch folder in which commands run. It is also their config and state folder, so that the
/// settings and books of whoever runs the tests stay out of them.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The words of `line` are the arguments, and SAMPLE stands for the sample recording.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments(line));
        command
    }

    /// Runs a bash script, for a test that needs a pipeline or a resource limit.
    pub fn shell(&self, script: &str) -> Output {
        self.program("bash").args(["-c", script]).output().unwrap()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("XDG_CONFIG_HOME", self.0.path())
            .env("XDG_STATE_HOME", self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Expects success, and returns the standard output.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", stderr(&output));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Expects success, and parses the standard output.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    /// Expects this exit status, nothing on standard output, and `complaint` on standard error.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str, complaint: &str) {
        let output = self.run(line);
        let said = stderr(&output);
        assert!(said.contains(complaint), "{line}: {said}");
        assert_eq!(output.status.code(), Some(status), "{line}: {said}");
        assert!(output.stdout.is_empty(), "{line}: {said}");
    }

    /// Writes a short synthetic recording as `small.jsonl`, and returns its lines.
    pub fn small_recording(&self) -> Vec<String> {
        self.ok("generate --backlog 60 --load 30 --rounds 1 --out small.jsonl");
        let recording = self.read("small.jsonl");
        recording.lines().map(str::to_owned).collect()
    }

    /// Writes a table of one transaction, whose id is `first`, as `table.csv`.
    pub fn one_row_table(&self) {
        self.write("table.csv", "id,fee,size\nfirst,900,100\n");
    }

    /// Writes a new key to the file `key`, and returns its address.
    pub fn keygen(&self, key: &str) -> String {
        self.ok(&format!("keygen --out {key}")).trim().to_owned()
    }

    /// Has the devnet at `url` give `amounts`, such as `ada=5 DJED=10`, to the key in this file.
    pub fn faucet(&self, url: &str, key: &str, amounts: &str) {
        self.ok(&format!("faucet --from {url} --key {key} {amounts}"));
    }

    /// What the key in this file holds on the devnet at `url`.
    pub fn balance(&self, url: &str, key: &str) -> Value {
        self.json(&format!("balance --from {url} --key {key} --json"))
    }
}

/// Splits a command line at its spaces. SAMPLE stands for the sample recording.
pub fn arguments(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace()
        .map(|word| if word == "SAMPLE" { SAMPLE } else { word })
}

/// A bash script in which no file can grow past `room_kib`. A write then fails in the middle, as it
/// does on a full disk.
pub fn with_full_disk(room_kib: u32, script: &str) -> String {
    format!("trap '' XFSZ; ulimit -f {room_kib}; {script}")
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn stdout_json(output: &Output) -> Value {
    match serde_json::from_slice(&output.stdout) {
        Ok(value) => value,
        Err(error) => panic!("{error}: {}", stderr(output)),
    }
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text:.2000}");
}

#[track_caller]
pub fn assert_lacks(text: &str, part: &str) {
    assert!(!text.contains(part), "{part:?} is in:\n{text:.2000}");
}

#[track_caller]
pub fn array(value: &Value) -> &[Value] {
    match value.as_array() {
        Some(items) => items,
        None => panic!("{value} is no array"),
    }
}

#[track_caller]
pub fn string(value: &Value) -> &str {
    match value.as_str() {
        Some(text) => text,
        None => panic!("{value} is no string"),
    }
}

/// Amounts are written as decimal strings, since JSON's numbers cannot hold them all.
#[track_caller]
pub fn amount(value: &Value) -> i128 {
    string(value).parse().unwrap()
}

/// An export's entry for the token with this ticker, if its block takes any.
pub fn token_in<'a>(block: &'a Value, ticker: &str) -> Option<&'a Value> {
    let tokens = block["tokens"].as_array()?;
    tokens.iter().find(|token| token["token"] == ticker)
}

/// The bytes of a file that was saved as little-endian UTF-16, with a byte order mark.
pub fn utf16(text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Waits for `condition`, and returns whether it came within `TIMEOUT`.
#[must_use]
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !condition() {
        if started.elapsed() > TIMEOUT {
            return false;
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    true
}
