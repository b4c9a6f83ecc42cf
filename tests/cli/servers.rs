//! The binary as a server on loopback, and a small client for it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Desk, eventually};

/// A light market whose rounds are short.
pub const QUICK: &str = "--backlog 40 --load 10 --round 1s";
/// A market in which nothing happens unless the test does it.
pub const STILL: &str = "--backlog 40 --round 10h";

/// Killed when it is dropped.
pub struct Process(pub Child);

pub struct Server {
    pub process: Process,
    pub url: String,
    stdout: BufReader<ChildStdout>,
    log: std::path::PathBuf,
}

pub struct Answer {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Process {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}

impl Server {
    pub fn start(desk: &Desk, line: &str) -> Self {
        let listen = if line.contains("--listen") {
            ""
        } else {
            "--listen 127.0.0.1:0"
        };
        Self::spawn(desk, &mut desk.command(&format!("{line} {listen}")))
    }

    pub fn spawn(desk: &Desk, command: &mut Command) -> Self {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let log = desk.path(&format!("{}.log", STARTED.fetch_add(1, Ordering::Relaxed)));
        let mut process = Process(
            command
                .stdout(Stdio::piped())
                .stderr(File::create(&log).unwrap())
                .spawn()
                .unwrap(),
        );
        let stdout = BufReader::new(process.0.stdout.take().unwrap());
        Self {
            process,
            url: String::new(),
            stdout,
            log,
        }
        .at_next_url()
    }

    /// The same process, called at the next URL that it prints.
    pub fn at_next_url(mut self) -> Self {
        self.url = self
            .stdout
            .by_ref()
            .lines()
            .next()
            .and_then(Result::ok)
            .unwrap_or_default();
        assert!(
            self.url.starts_with("http://"),
            "it did not start: {}",
            self.log()
        );
        self
    }

    pub fn address(&self) -> &str {
        self.url.trim_start_matches("http://")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    /// `request` is the method and the route.
    pub fn call(&self, request: &str, headers: &[&str], body: &str) -> Answer {
        call(self.address(), request, headers, body.as_bytes())
    }

    /// The body, whatever the status.
    pub fn get(&self, route: &str) -> Value {
        self.call(&format!("GET {route}"), &[], "").json()
    }

    #[track_caller]
    pub fn wait_for(&self, route: &str, condition: impl Fn(&Value) -> bool) -> Value {
        let mut last = Value::Null;
        let came = eventually(|| {
            last = self.get(route);
            condition(&last)
        });
        assert!(
            came,
            "{route} stayed {:.600}\n{}",
            last.to_string(),
            self.log()
        );
        last
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        assert!(
            eventually(|| self.log().contains(text)),
            "no {text:?} in:\n{}",
            self.log()
        );
    }
}

pub fn call(address: &str, request: &str, headers: &[&str], body: &[u8]) -> Answer {
    let mut stream = TcpStream::connect(address).unwrap();
    let host = if headers.iter().any(|header| header.starts_with("Host")) {
        ""
    } else {
        "Host: localhost\r\n"
    };
    let headers: String = headers
        .iter()
        .map(|header| format!("{header}\r\n"))
        .collect();
    let message = format!(
        "{request} HTTP/1.0\r\n{host}{headers}Content-Length: {}\r\n\r\n",
        body.len()
    );
    // A server that refuses a body may close before it has all of it.
    drop(stream.write_all(&[message.as_bytes(), body].concat()));
    let mut answer = Vec::new();
    drop(stream.read_to_end(&mut answer));
    let answer = String::from_utf8(answer).unwrap();
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    Answer {
        status: head[9..12].parse().unwrap(),
        head: head.to_lowercase(),
        body: body.into(),
    }
}

impl Answer {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {}", self.body))
    }

    #[track_caller]
    pub fn refuses(&self, status: u16, complaint: &str) {
        assert!(
            self.status == status && self.json()["error"].as_str().unwrap().contains(complaint),
            "{} {}",
            self.status,
            self.body
        );
    }
}
