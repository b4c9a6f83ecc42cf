//! The binary as a server on loopback, and a small HTTP client for it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Desk, assert_contains, eventually, string};

/// The devnet's flags for a light market whose rounds are short.
pub const QUICK: &str = "--backlog 40 --load 10 --round 1s";
/// The devnet's flags for a market in which nothing happens unless the test does it.
pub const STILL: &str = "--backlog 40 --round 10h";

/// A child process that is killed when it is dropped.
pub struct Process(pub Child);

/// A running `serve` or `devnet`.
pub struct Server {
    pub process: Process,
    pub url: String,
    stdout: BufReader<ChildStdout>,
    log_path: PathBuf,
}

/// An HTTP response.
pub struct Answer {
    pub status: u16,
    /// The status line and the headers, in lower case.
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
        // The process may have ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Server {
    /// Runs `line` on a free port, unless it names an address itself.
    pub fn start(desk: &Desk, line: &str) -> Self {
        let mut command = desk.command(line);
        if !line.contains("--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        Self::spawn(desk, &mut command)
    }

    /// Runs `command`, and waits until it prints its URL.
    pub fn spawn(desk: &Desk, command: &mut Command) -> Self {
        // Servers that share a folder each need a log of their own.
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let log_path = desk.path(&format!("{number}.log"));

        command.stdout(Stdio::piped());
        command.stderr(File::create(&log_path).unwrap());
        let mut process = Process(command.spawn().unwrap());
        let stdout = BufReader::new(process.0.stdout.take().unwrap());

        let server = Self {
            process,
            url: String::new(),
            stdout,
            log_path,
        };
        server.at_next_url()
    }

    /// The same process, called at the next URL that it prints. It prints one for each listener.
    pub fn at_next_url(mut self) -> Self {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        assert!(
            line.starts_with("http://"),
            "it did not start: {}",
            self.log()
        );
        self.url = line.trim_end().to_owned();
        self
    }

    pub fn address(&self) -> &str {
        self.url.trim_start_matches("http://")
    }

    /// What the server has written to standard error so far.
    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log_path).unwrap()
    }

    /// The log's lines, of which there must be some, and each of which must be JSON.
    #[track_caller]
    pub fn log_entries(&self) -> Vec<Value> {
        self.wait_for_log("\n");
        let log = self.log();
        let entries: Result<_, _> = log.lines().map(serde_json::from_str).collect();
        entries.unwrap_or_else(|error| panic!("{error}: {log}"))
    }

    /// `request` is the method and the route.
    pub fn call(&self, request: &str, headers: &[&str], body: &str) -> Answer {
        call(self.address(), request, headers, body.as_bytes())
    }

    /// The body as JSON, whatever the status.
    pub fn get(&self, route: &str) -> Value {
        self.call(&format!("GET {route}"), &[], "").json()
    }

    /// Asks for `route` until its body meets `condition`, and returns that body.
    #[track_caller]
    pub fn wait_for(&self, route: &str, condition: impl Fn(&Value) -> bool) -> Value {
        let mut latest = Value::Null;
        let is_met = eventually(|| {
            latest = self.get(route);
            condition(&latest)
        });
        assert!(
            is_met,
            "{route} stayed {:.600}\n{}",
            latest.to_string(),
            self.log()
        );
        latest
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        let is_logged = eventually(|| self.log().contains(text));
        assert!(is_logged, "no {text:?} in:\n{}", self.log());
    }
}

/// Makes one HTTP/1.0 request. `request` is the method and the route.
pub fn call(address: &str, request: &str, headers: &[&str], body: &[u8]) -> Answer {
    let head = request_head(request, headers, body.len());
    let message = [head.as_bytes(), body].concat();

    // A server that refuses a body may close before it has all of it. Both calls can then fail,
    // although the answer has arrived.
    let mut stream = TcpStream::connect(address).unwrap();
    let mut response = Vec::new();
    let _ = stream.write_all(&message);
    let _ = stream.read_to_end(&mut response);

    Answer::parse(&String::from_utf8(response).unwrap())
}

fn request_head(request: &str, headers: &[&str], body_length: usize) -> String {
    let mut head = format!("{request} HTTP/1.0\r\n");
    if !headers.iter().any(|header| header.starts_with("Host")) {
        head += "Host: localhost\r\n";
    }
    for header in headers {
        head += &format!("{header}\r\n");
    }
    head + &format!("Content-Length: {body_length}\r\n\r\n")
}

impl Answer {
    fn parse(response: &str) -> Self {
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        let status = head.split_whitespace().nth(1).unwrap();
        Self {
            status: status.parse().unwrap(),
            head: head.to_lowercase(),
            body: body.into(),
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {}", self.body))
    }

    /// Expects this status, and `complaint` in the body's `error`.
    #[track_caller]
    pub fn refuses(&self, status: u16, complaint: &str) {
        assert_eq!(self.status, status, "{}", self.body);
        assert_contains(string(&self.json()["error"]), complaint);
    }
}
