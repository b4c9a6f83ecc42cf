//! A mock webhook on loopback, which keeps the messages that it takes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::support::{eventually, string};

/// The URL's path, which a chat service treats as a password.
pub const SECRET: &str = "hunter2";

pub struct Webhook {
    pub url: String,
    taken: Arc<Mutex<Vec<Value>>>,
}

impl Webhook {
    /// The first requests are refused with these statuses, in words that quote the path.
    pub fn start(refusals: &'static [u16]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/{SECRET}", listener.local_addr().unwrap());
        let taken = Arc::new(Mutex::new(Vec::new()));
        let kept = Arc::clone(&taken);

        std::thread::spawn(move || {
            let mut refusals = refusals.iter().copied();
            for mut stream in listener.incoming().flatten() {
                let message = read_message(&stream);
                let status = refusals.next().unwrap_or(200);
                if status == 200 {
                    kept.lock().unwrap().push(message);
                }
                let head = format!("HTTP/1.1 {status} X\r\nConnection: close\r\n\r\n");
                // The service may have been killed.
                let _ = write!(stream, r#"{head}{{"error": "{SECRET}"}}"#);
            }
        });
        Self { url, taken }
    }

    pub fn messages(&self) -> Vec<Value> {
        self.taken.lock().unwrap().clone()
    }

    /// Waits until it has taken exactly these, each as its event and its state.
    #[track_caller]
    pub fn expect(&self, expected: &[&str]) {
        let turn = |it: &Value| format!("{} {}", string(&it["event"]), string(&it["state"]));
        let turns = || Vec::from_iter(self.messages().iter().map(turn));
        let has_enough = eventually(|| turns().len() >= expected.len());
        assert!(has_enough, "{:?}", turns());
        assert_eq!(turns(), expected);
    }
}

fn read_message(stream: &TcpStream) -> Value {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map(Result::unwrap);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    assert_eq!(head[0], format!("POST /{SECRET} HTTP/1.1"));
    assert!(head.contains(&"content-type: application/json".into()));

    let mut headers = head.iter();
    let length = headers.find_map(|line| line.strip_prefix("content-length: "));
    serde_json::from_reader(reader.take(length.unwrap().parse().unwrap())).unwrap()
}
