//! A mock server of the live protocol, whose events the test writes.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};

use crate::mock::{Mock, ok};

/// A request for changes that finds none is answered with a heartbeat after this long.
const HEARTBEAT: Duration = Duration::from_millis(100);
const GONE: &str = "HTTP/1.1 410 Gone\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
const DOWN: &str = "HTTP/1.1 503 Down\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";

pub struct MockFeed {
    pub server: Mock,
    history: Arc<Mutex<History>>,
}

struct History {
    epoch: u64,
    /// `None` while the server is down.
    events: Option<Vec<Value>>,
}

impl MockFeed {
    pub fn start(events: Vec<Value>) -> Self {
        let feed = Self::down();
        feed.restart_with(events);
        feed
    }

    /// A server that refuses every request until it is restarted.
    pub fn down() -> Self {
        let history = Arc::new(Mutex::new(History {
            epoch: 0,
            events: None,
        }));
        let served = Arc::clone(&history);
        let server = Mock::start(move |head| {
            if head.contains("/v1/changes") {
                std::thread::sleep(HEARTBEAT);
            }
            served.lock().unwrap().answer(head)
        });
        Self { server, history }
    }

    pub fn url(&self) -> &str {
        &self.server.url
    }

    pub fn publish(&self, event: Value) {
        let mut history = self.history.lock().unwrap();
        history.events.as_mut().unwrap().push(event);
    }

    /// Begins a new epoch, so that a client must take a new snapshot.
    pub fn restart_with(&self, events: Vec<Value>) {
        let mut history = self.history.lock().unwrap();
        history.epoch += 1;
        history.events = Some(events);
    }
}

impl History {
    fn answer(&mut self, head: &str) -> String {
        let Some(events) = &mut self.events else {
            return DOWN.into();
        };
        if query_number(head, "epoch").is_some_and(|epoch| epoch != self.epoch) {
            return GONE.into();
        }

        let after = query_number(head, "after").unwrap_or(0) as usize;
        if after == events.len() {
            events.push(json!({"tick": 0, "ms": 0, "type": "tick"}));
        }
        ok(json!({
            "format": "babeltop-live/1",
            "epoch": self.epoch.to_string(),
            "sequence": events.len(),
            "tick_ms": 500,
            "events": events[after..],
        }))
    }
}

fn query_number(head: &str, name: &str) -> Option<u64> {
    let mut words = head.split(['?', '&', ' ']);
    let value = words.find_map(|word| word.strip_prefix(name)?.strip_prefix('='))?;
    value.parse().ok()
}
