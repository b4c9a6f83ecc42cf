//! Synthetic events from which a test makes its sources, and readings of what a service did.

use serde_json::{Value, json};

use crate::servers::Server;
use crate::support::{Desk, amount, array, eventually, token_in};

/// The first tick of a synthetic market, which lists DJED at 2.2 ada.
pub struct Events(pub Vec<Value>);

impl Events {
    /// Also leaves them in `market.jsonl`.
    pub fn generate(desk: &Desk, ledger: &str) -> Self {
        let recording = desk.ok(&format!(
            "generate --ledger {ledger} --backlog 60 --rounds 0"
        ));
        let lines = recording.lines().skip(1);
        let mut events: Vec<Value> = lines.map(|line| line.parse().unwrap()).collect();
        events.retain(|event| event["tick"] == 0);
        write_recording(desk, "market.jsonl", &events);
        Self(events)
    }

    pub fn of_type(&self, kind: &str) -> Vec<Value> {
        let matching = self.0.iter().filter(|event| event["type"] == kind);
        matching.cloned().collect()
    }

    /// The chain, with nothing pending.
    pub fn without_arrivals(&self) -> Vec<Value> {
        let matching = self.0.iter().filter(|event| event["type"] != "arrival");
        matching.cloned().collect()
    }

    /// What a source that only contributes would send: a start, and these arrivals.
    pub fn start_and(&self, arrivals: &[Value]) -> Vec<Value> {
        [&self.of_type("start")[..], arrivals].concat()
    }

    /// The chain's listing of DJED.
    pub fn djed(&self) -> Value {
        let rates = self.of_type("rates");
        let mut tokens = array(&rates[0]["tokens"]).iter();
        tokens
            .find(|token| token["ticker"] == "DJED")
            .unwrap()
            .clone()
    }
}

pub fn write_recording(desk: &Desk, name: &str, events: &[Value]) {
    let header = json!({"format": "babeltop-recording/1", "demo_key": true});
    let mut text = format!("{header}\n");
    for event in events {
        text += &format!("{event}\n");
    }
    desk.write(name, text);
}

/// An event that says that the operator polled this price for DJED.
pub fn djed_polled_at(ada: u32) -> Value {
    let rate = json!({"token": "DJED", "price": ada.to_string(), "max_age_ms": 3_600_000});
    json!({"tick": 0, "ms": 0, "type": "polled", "rates": [rate]})
}

/// The whole lovelace that one unit of DJED is taken to be worth, or 0 if none is bought.
pub fn djed_price(block: &Value) -> i128 {
    match token_in(block, "DJED") {
        Some(djed) => amount(&djed["face"]) / amount(&djed["quantity"]),
        None => 0,
    }
}

impl Server {
    /// The value of a metric that has no labels, if it is given.
    pub fn metric(&self, name: &str) -> Option<u64> {
        let page = self.call("GET /metrics", &[], "").body;
        let prefix = format!("babeltop_{name} ");
        let value = page.lines().find_map(|line| line.strip_prefix(&prefix))?;
        value.parse().ok()
    }

    #[track_caller]
    pub fn wait_for_metric(&self, name: &str, value: u64) {
        let is_reached = eventually(|| self.metric(name) == Some(value));
        let latest = self.metric(name);
        assert!(
            is_reached,
            "{name} is {latest:?}, not {value}\n{}",
            self.log()
        );
    }

    /// Waits until an item of this list in `/health` has `part` in it, and returns all of health.
    #[track_caller]
    pub fn wait_for_health(&self, list: &str, part: &str) -> Value {
        self.wait_for("/health", |health| health[list].to_string().contains(part))
    }
}
