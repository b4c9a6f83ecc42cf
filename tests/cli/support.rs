use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_babeltop");
pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/sample-data/busy-market.jsonl");

/// A scratch folder in which commands run.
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

    /// The words of `line` are the arguments, and SAMPLE stands for the sample recording.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(arguments(line))
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("XDG_CONFIG_HOME", self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(
            output.status.success(),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    /// Expects this exit status, nothing on standard output, and `complaint` on standard error.
    pub fn fails(&self, status: i32, line: &str, complaint: &str) {
        let output = self.run(line);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(said.contains(complaint), "{line}: {said}");
        assert_eq!(
            (output.status.code(), output.stdout.len()),
            (Some(status), 0),
            "{line}: {said}"
        );
    }

    /// Writes a short synthetic recording as `small.jsonl`, and returns its lines.
    pub fn small_recording(&self) -> Vec<String> {
        self.ok("generate --backlog 60 --load 30 --rounds 1 --out small.jsonl");
        self.read("small.jsonl")
            .lines()
            .map(str::to_owned)
            .collect()
    }
}

pub fn arguments(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace()
        .map(|word| if word == "SAMPLE" { SAMPLE } else { word })
}

pub fn amount(value: &Value) -> i128 {
    value
        .as_str()
        .unwrap_or_else(|| panic!("{value} is no decimal string"))
        .parse()
        .unwrap()
}

/// Waits for `condition`. The limit only ends a test that would hang.
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let started = std::time::Instant::now();
    while !condition() {
        if started.elapsed().as_secs() > 90 {
            return false;
        }
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    true
}
