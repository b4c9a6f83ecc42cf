//! The service for offers, on a made-up chain whose events the test writes to its standard input.

use std::io::Write;
use std::process::{ChildStdin, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::{Value, json};

use crate::offers_wallet::{HELD_ADA, HELD_TOKENS, Offer, SLOT, address, asset, input};
use crate::servers::{Answer, Server, call};
use crate::support::Desk;

pub const OPERATOR: u8 = 200;
/// Token 1 has a flat rate, 2 a shallow market, 3 no decimals, and 4 no rate.
const CONFIG: [(u8, &str); 3] = [
    (1, "decimals = 6\nper_ada = \"2\""),
    (2, "decimals = 6\nprice = \"0.37\"\ndepth = \"30ada\""),
    (3, "decimals = 0\nprice = \"0.0031\"\ndepth = \"900ada\""),
];

pub struct Service {
    /// Called at the URL for offers.
    pub wallets: Server,
    operators_address: String,
    chain: Arc<Mutex<Option<ChildStdin>>>,
    pub desk: Desk,
}

/// Writes the operator's key and rates, and gives the flags that name them.
pub fn operators_files(desk: &Desk) -> &'static str {
    let secret = format!("5820{}", hex::encode([OPERATOR; 32]));
    desk.write(
        "operator.skey",
        json!({"type": "PaymentSigningKeyShelley_ed25519", "cborHex": secret}).to_string(),
    );
    let tokens = CONFIG.map(|(token, terms)| format!("[tokens.\"{}\"]\n{terms}\n", asset(token)));
    desk.write("rates.toml", tokens.concat());
    "--key operator.skey --config rates.toml"
}

impl Service {
    pub fn without_chain(flags: &str) -> Self {
        let desk = Desk::new();
        let line = format!(
            "serve - {flags} --network preview --listen 0 --offers-listen 0 {}",
            operators_files(&desk)
        );
        let (reader, writer) = std::io::pipe().unwrap();
        let mut writer = ChildStdin::from(std::os::fd::OwnedFd::from(writer));
        writeln!(
            writer,
            "{}",
            json!({"format": "babeltop-recording/1", "description": "synthetic"})
        )
        .unwrap();
        let server = Server::spawn(&desk, desk.command(&line).stdin(Stdio::from(reader)));
        let (operators_address, chain) =
            (server.address().into(), Arc::new(Mutex::new(Some(writer))));
        Self {
            wallets: server.at_next_url(),
            operators_address,
            chain,
            desk,
        }
    }

    pub fn start(flags: &str) -> Self {
        let service = Self::without_chain(flags);
        service.begin_chain();
        service
            .wallets
            .wait_for("/health", |health| health["state"] == "ready");
        service
    }

    /// The operator has 100 ada. The chain goes on ticking, in the same slot, so that it never falls silent.
    pub fn begin_chain(&self) {
        let parameters = json!({"cardano": {"network_id": 0}});
        self.tell(json!({"type": "start", "ledger": "cardano", "parameters": parameters, "synthetic": true}));
        self.make_output(OPERATOR, json!({"primary": "100000000"}));
        let chain = Arc::downgrade(&self.chain);
        std::thread::spawn(move || {
            while chain
                .upgrade()
                .is_some_and(|chain| write(&chain, json!({"type": "tick"})))
            {
                std::thread::sleep(Duration::from_millis(500));
            }
        });
    }

    pub fn end_chain(&self) {
        self.chain.lock().unwrap().take();
    }

    pub fn tell(&self, event: Value) {
        assert!(write(&self.chain, event), "{}", self.wallets.log());
    }

    /// Makes the output that the offer spends.
    pub fn fund(&self, offer: &Offer) {
        let tokens = json!({asset(offer.token): HELD_TOKENS.to_string()});
        self.make_output(
            offer.owner,
            json!({"primary": HELD_ADA.to_string(), "tokens": tokens}),
        );
    }

    fn make_output(&self, owner: u8, value: Value) {
        let output =
            json!({"at": input(owner), "address": hex::encode(address(owner)), "value": value});
        self.tell(json!({"type": "outputs", "outputs": [output]}));
    }

    pub fn operator(&self, request: &str, body: &str) -> Value {
        call(&self.operators_address, request, &[], body.as_bytes()).json()
    }

    pub fn operators_status(&self, request: &str, headers: &[&str]) -> u16 {
        call(&self.operators_address, request, headers, b"").status
    }
}

fn write(chain: &Mutex<Option<ChildStdin>>, mut event: Value) -> bool {
    event
        .as_object_mut()
        .unwrap()
        .entry("tick")
        .or_insert(SLOT.into());
    chain
        .lock()
        .unwrap()
        .as_mut()
        .is_some_and(|pipe| pipe.write_all(format!("{event}\n").as_bytes()).is_ok())
}

impl Server {
    pub fn post(&self, envelope: &[u8]) -> Answer {
        call(
            self.address(),
            "POST /offers",
            &["Content-Type: application/cbor"],
            envelope,
        )
    }

    #[track_caller]
    pub fn accepts(&self, offer: &Offer) {
        let answer = self.post(&offer.envelope());
        assert!(
            answer.status == 202 && answer.json()["offer_id"] == offer.id(),
            "{} {}",
            answer.status,
            answer.body
        );
    }

    #[track_caller]
    pub fn wait_until(&self, offer: &Offer, state: &str) -> Value {
        self.wait_for(&format!("/offers/{}", offer.id()), |status| {
            status["state"] == state
        })
    }
}

impl Answer {
    /// Only the three codes that are worth retrying say when.
    #[track_caller]
    pub fn has_code(&self, status: u16, code: &str, message: &str) {
        let (refusal, is_retried) = (
            self.json(),
            ["superseded", "busy", "not-ready"].contains(&code),
        );
        assert_eq!(
            (self.status, refusal["reason"].as_str()),
            (status, Some(code)),
            "{refusal}"
        );
        assert!(
            refusal["message"].as_str().unwrap().contains(message),
            "{refusal}"
        );
        assert_eq!(
            [
                refusal["retry_after"].is_u64(),
                self.head.contains("retry-after: ")
            ],
            [is_retried; 2],
            "{refusal}"
        );
    }
}
