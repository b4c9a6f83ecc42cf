//! The service for offers, on a made-up chain whose events the test writes to its standard input.

use std::io::{PipeWriter, Write};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use serde_json::{Value, json};

use crate::mock_wallets::{self, write_operators_key};
use crate::offers_wallet::{HELD_ADA, HELD_TOKENS, Offer, SLOT, address, asset, input};
use crate::servers::{Answer, Server, call};
use crate::support::{Desk, assert_contains, string};

/// The operator, as an owner of `offers_wallet`.
pub const OPERATOR: u8 = 200;
/// Token 1 has a flat rate, 2 a shallow market, 3 no decimals, and 4 no rate.
const RATES: [(u8, &str); 3] = [
    (1, "decimals = 6\nper_ada = \"2\""),
    (2, "decimals = 6\nprice = \"0.37\"\ndepth = \"30ada\""),
    (3, "decimals = 0\nprice = \"0.0031\"\ndepth = \"900ada\""),
];
const TICK_INTERVAL: Duration = Duration::from_millis(500);
/// The codes of the refusals that are worth retrying.
const RETRIED_CODES: [&str; 3] = ["superseded", "busy", "not-ready"];

pub struct Service {
    /// The process, called at its URL for offers.
    pub wallets: Server,
    operators_address: String,
    chain: Arc<EventPipe>,
    pub desk: Desk,
}

/// The service's standard input, until the chain ends.
struct EventPipe(Mutex<Option<PipeWriter>>);

/// Writes the operator's key and rates, and gives the flags that name them.
pub fn operators_files(desk: &Desk) -> &'static str {
    write_operators_key(desk, [OPERATOR; 32]);
    let tables = RATES.map(|(token, terms)| format!("[tokens.\"{}\"]\n{terms}\n", asset(token)));
    desk.write("rates.toml", tables.concat());
    mock_wallets::OPERATOR
}

/// The event with which the made-up chain starts.
pub fn start_event() -> Value {
    json!({"type": "start", "ledger": "cardano", "parameters": {"cardano": {"network_id": 0}}})
}

impl Service {
    /// Starts the service on a chain that has not said anything yet.
    pub fn without_chain(flags: &str) -> Self {
        let desk = Desk::new();
        let files = operators_files(&desk);
        let line =
            format!("serve - {flags} --network preview --listen 0 --offers-listen 0 {files}");

        let (reader, mut writer) = std::io::pipe().unwrap();
        let header = json!({"format": "babeltop-recording/1", "description": "synthetic"});
        writeln!(writer, "{header}").unwrap();
        let server = Server::spawn(&desk, desk.command(&line).stdin(reader));

        Self {
            operators_address: server.address().to_owned(),
            wallets: server.at_next_url(),
            chain: Arc::new(EventPipe(Mutex::new(Some(writer)))),
            desk,
        }
    }

    pub fn start(flags: &str) -> Self {
        let service = Self::without_chain(flags);
        service.begin_chain();
        service.wallets.wait_until_ready();
        service
    }

    /// Starts the chain, on which the operator has 100 ada.
    pub fn begin_chain(&self) {
        let mut start = start_event();
        start["synthetic"] = json!(true);
        self.tell(start);
        self.make_output(OPERATOR, json!({"primary": "100000000"}));

        let chain = Arc::downgrade(&self.chain);
        std::thread::spawn(move || keep_ticking(&chain));
    }

    /// Closes the service's standard input.
    pub fn end_chain(&self) {
        *self.chain.0.lock().unwrap() = None;
    }

    /// Has the chain say `event`.
    pub fn tell(&self, event: Value) {
        let sent = self.chain.send(event);
        assert!(sent.is_ok(), "{}", self.wallets.log());
    }

    /// Makes the output that the offer spends.
    pub fn fund(&self, offer: &Offer) {
        let value = json!({
            "primary": HELD_ADA.to_string(),
            "tokens": {asset(offer.token): HELD_TOKENS.to_string()},
        });
        self.make_output(offer.owner, value);
    }

    /// Has the chain say that this owner's output is spent.
    pub fn spend_input_of(&self, owner: u8) {
        self.tell(json!({"type": "settled", "spent": [input(owner)]}));
    }

    pub fn advance_to(&self, slot: u64) {
        self.tell(json!({"type": "tick", "tick": slot}));
    }

    fn make_output(&self, owner: u8, value: Value) {
        let output = json!({
            "at": input(owner),
            "address": hex::encode(address(owner)),
            "value": value,
        });
        self.tell(json!({"type": "outputs", "outputs": [output]}));
    }

    /// Calls one of the operator's routes.
    pub fn operator(&self, request: &str, body: &str) -> Value {
        call(&self.operators_address, request, &[], body.as_bytes()).json()
    }

    pub fn operators_status(&self, request: &str, headers: &[&str]) -> u16 {
        call(&self.operators_address, request, headers, b"").status
    }

    /// The operator's current block.
    pub fn block(&self) -> Value {
        self.operator("GET /v1/block", "")
    }
}

impl EventPipe {
    /// An event without a tick is sent at `SLOT`.
    fn send(&self, mut event: Value) -> std::io::Result<()> {
        if event.get("tick").is_none() {
            event["tick"] = json!(SLOT);
        }
        match &mut *self.0.lock().unwrap() {
            Some(pipe) => pipe.write_all(format!("{event}\n").as_bytes()),
            None => Err(std::io::ErrorKind::BrokenPipe.into()),
        }
    }
}

/// Sends ticks in the same slot until the chain ends, so that it never counts as silent.
fn keep_ticking(chain: &Weak<EventPipe>) {
    while let Some(pipe) = chain.upgrade() {
        let sent = pipe.send(json!({"type": "tick"}));
        if sent.is_err() {
            return;
        }
        std::thread::sleep(TICK_INTERVAL);
    }
}

/// Posts an envelope to the listener for offers at `address`.
pub fn post_offer(address: &str, envelope: &[u8]) -> Answer {
    let headers = ["Content-Type: application/cbor"];
    call(address, "POST /offers", &headers, envelope)
}

/// What a wallet does with the listener for offers.
impl Server {
    pub fn post(&self, envelope: &[u8]) -> Answer {
        post_offer(self.address(), envelope)
    }

    pub fn post_offer(&self, offer: &Offer) -> Answer {
        self.post(&offer.envelope())
    }

    /// Asks what has become of the offer with this id.
    pub fn look_up(&self, id: &str) -> Answer {
        self.call(&format!("GET /offers/{id}"), &[], "")
    }

    /// Posts the offer, and expects it to be taken.
    #[track_caller]
    pub fn accepts(&self, offer: &Offer) {
        let answer = self.post_offer(offer);
        assert_eq!(answer.status, 202, "{}", answer.body);
        assert_eq!(answer.json()["offer_id"], offer.id());
    }

    /// Waits until the offer is in this state, and returns its status.
    #[track_caller]
    pub fn wait_until(&self, offer: &Offer, state: &str) -> Value {
        let route = format!("/offers/{}", offer.id());
        self.wait_for(&route, |status| status["state"] == state)
    }

    #[track_caller]
    pub fn wait_until_ready(&self) {
        self.wait_for("/health", |health| health["state"] == "ready");
    }
}

impl Answer {
    /// Expects a refusal of CIP-198. It must say when to retry if, and only if, that is worth it.
    #[track_caller]
    pub fn has_code(&self, status: u16, code: &str, message: &str) {
        let refusal = self.json();
        assert_eq!(self.status, status, "{refusal}");
        assert_eq!(refusal["reason"], code, "{refusal}");
        assert_contains(string(&refusal["message"]), message);

        let is_retried = RETRIED_CODES.contains(&code);
        assert_eq!(refusal["retry_after"].is_u64(), is_retried, "{refusal}");
        assert_eq!(self.head.contains("retry-after: "), is_retried, "{refusal}");
    }
}
