//! A mock of Ogmios on loopback: JSON-RPC over WebSocket, in front of a mock chain.
//!
//! Fill `chain` with the helpers of `mock_wallets`, give `url` to the binary, and call
//! `make_block` to confirm what is in the mempool.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::{Value, json};
use tungstenite::handshake::server::{Request, Response};
use tungstenite::{Error, HandshakeError, Message, WebSocket};

use crate::mock_chain::{Chain, Ledger, MAGIC, Monitor, Next, Refusal};
use crate::mock_tx::{Output, OutputRef, Tx};
use crate::support::string;

/// Reads time out this often, so that a request that is waiting can be tried again.
const READ_TIMEOUT: Duration = Duration::from_millis(20);

const INVALID_REQUEST: Refusal = Refusal {
    code: -32600,
    message: "Invalid request.",
};
const NOT_ACQUIRED: Refusal = Refusal {
    code: 4000,
    message: "No mempool snapshot is acquired.",
};
const FEE_TOO_SMALL: Refusal = Refusal {
    code: 3122,
    message: "The fee is too small.",
};

pub struct Ogmios {
    pub url: String,
    pub chain: Chain,
    behaviour: Arc<Mutex<Behaviour>>,
}

/// How the server behaves, and what it has noted of its clients.
#[derive(Default)]
pub struct Behaviour {
    /// The server acts as if it was started without `--include-transaction-cbor`.
    pub omits_cbor: bool,
    /// A search of an address gets no answer meanwhile, as on a large chain.
    pub stalls_searches: bool,
    /// What goes wrong with the next submission only.
    pub mishap: Option<Mishap>,
    /// The latest client's `Authorization` header.
    pub authorization: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mishap {
    Rejected,
    /// The node says that its largest input is spent.
    FundsSpent,
    /// The node takes it, and the connection is lost before the answer.
    AnswerLost,
    /// The connection is lost before the node gets it.
    RequestLost,
}

/// What the server does about one request.
enum Outcome {
    Answer(Value),
    Refuse(Refusal),
    RefuseInput(OutputRef),
    Wait,
    HangUp,
}

/// The server's side of one connection.
struct Connection {
    chain: Chain,
    behaviour: Arc<Mutex<Behaviour>>,
    monitor: Monitor,
}

impl Ogmios {
    pub fn start() -> Self {
        Self::behind("ws://127.0.0.1", |tcp| tcp)
    }

    /// `origin` is the URL up to its port, and `wrap` puts a layer such as TLS on each connection.
    pub fn behind<S: Read + Write + Send + 'static>(
        origin: &str,
        wrap: impl Fn(TcpStream) -> S + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        let chain = Chain::new();
        let behaviour = Arc::default();
        let ogmios = Self {
            url: format!("{origin}:{port}"),
            chain: chain.clone(),
            behaviour: Arc::clone(&behaviour),
        };

        std::thread::spawn(move || {
            for tcp in listener.incoming().flatten() {
                tcp.set_read_timeout(Some(READ_TIMEOUT)).unwrap();
                tcp.set_nodelay(true).unwrap();
                let stream = wrap(tcp);
                let connection = Connection {
                    chain: chain.clone(),
                    behaviour: Arc::clone(&behaviour),
                    monitor: Monitor::default(),
                };
                std::thread::spawn(move || connection.serve(stream));
            }
        });
        ogmios
    }

    pub fn behaviour(&self) -> MutexGuard<'_, Behaviour> {
        self.behaviour.lock().unwrap()
    }
}

impl Connection {
    /// Answers requests until either side hangs up. One that has to wait holds up no other.
    fn serve(mut self, stream: impl Read + Write) {
        let Some(mut socket) = self.shake_hands(stream) else {
            return;
        };

        let mut unanswered: Vec<Value> = Vec::new();
        loop {
            match socket.read() {
                Ok(Message::Text(text)) => unanswered.push(serde_json::from_str(&text).unwrap()),
                Ok(_) => {}
                Err(Error::Io(error)) if is_timeout(&error) => {}
                Err(_) => return,
            }

            for request in std::mem::take(&mut unanswered) {
                let is_search = request["params"]["addresses"].is_array();
                if is_search && self.behaviour.lock().unwrap().stalls_searches {
                    unanswered.push(request);
                    continue;
                }
                let mut response = json!({
                    "jsonrpc": "2.0",
                    "method": request["method"],
                    "id": request["id"],
                });
                match self.respond(&request) {
                    Outcome::Answer(result) => response["result"] = result,
                    Outcome::Refuse(Refusal { code, message }) => {
                        response["error"] = json!({ "code": code, "message": message });
                    }
                    Outcome::RefuseInput(input) => response["error"] = unknown_input(input),
                    Outcome::Wait => {
                        unanswered.push(request);
                        continue;
                    }
                    Outcome::HangUp => return,
                }

                let sent = socket.send(Message::text(response.to_string()));
                if sent.is_err() {
                    return;
                }
            }
        }
    }

    fn shake_hands<S: Read + Write>(&self, stream: S) -> Option<WebSocket<S>> {
        let note_authorization = |request: &Request, response: Response| {
            let header = request.headers().get("Authorization");
            let authorization = header.map(|value| value.to_str().unwrap().to_owned());
            self.behaviour.lock().unwrap().authorization = authorization;
            Ok(response)
        };

        let mut handshake = tungstenite::accept_hdr(stream, note_authorization);
        while let Err(HandshakeError::Interrupted(midway)) = handshake {
            handshake = midway.handshake();
        }
        handshake.ok()
    }

    fn respond(&mut self, request: &Value) -> Outcome {
        if request["jsonrpc"] != "2.0" {
            return Outcome::Refuse(INVALID_REQUEST);
        }

        let ledger = &mut *self.chain.lock();
        let behaviour = &mut *self.behaviour.lock().unwrap();
        let params = &request["params"];
        match request["method"].as_str().unwrap_or_default() {
            "acquireMempool" => match self.monitor.acquire(ledger) {
                Some(slot) => Outcome::Answer(json!({ "acquired": "mempool", "slot": slot })),
                None => Outcome::Wait,
            },
            "nextTransaction" => next_transaction(self.monitor.next(ledger), params, behaviour),
            "queryNetwork/genesisConfiguration" if params["era"] == "shelley" => {
                Outcome::Answer(genesis())
            }
            "queryLedgerState/tip" => Outcome::Answer(tip(ledger)),
            "queryLedgerState/protocolParameters" => Outcome::Answer(parameters(ledger)),
            "queryLedgerState/utxo" => Outcome::Answer(utxo(ledger, params)),
            "submitTransaction" => {
                let tx = Tx::from_hex(string(&params["transaction"]["cbor"]));
                let mishap = behaviour.mishap.take();
                submit(tx, ledger, mishap)
            }
            _ => Outcome::Refuse(INVALID_REQUEST),
        }
    }
}

/// Whether a read found nothing yet, on a connection that is still open.
pub fn is_timeout(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn next_transaction(next: Next, params: &Value, behaviour: &Behaviour) -> Outcome {
    let transaction = match next {
        Next::Tx(tx) if params["fields"] == "all" => whole_transaction(&tx, behaviour),
        Next::Tx(tx) => json!({ "id": tx.hex_id() }),
        Next::End => Value::Null,
        Next::NotAcquired => return Outcome::Refuse(NOT_ACQUIRED),
        Next::HangUp => return Outcome::HangUp,
    };
    Outcome::Answer(json!({ "transaction": transaction }))
}

fn unknown_input((id, index): OutputRef) -> Value {
    let reference = json!({ "transaction": { "id": hex::encode(id) }, "index": index });
    json!({
        "code": 3117,
        "message": "The transaction names unknown outputs.",
        "data": { "unknownOutputReferences": [reference] },
    })
}

fn submit(tx: Tx, ledger: &mut Ledger, mishap: Option<Mishap>) -> Outcome {
    ledger.submitted.push(tx.clone());
    let id = tx.hex_id();
    match mishap {
        None => match ledger.admit(tx) {
            Ok(()) => Outcome::Answer(json!({ "transaction": { "id": id } })),
            Err(refusal) => Outcome::Refuse(refusal),
        },
        Some(Mishap::Rejected) => Outcome::Refuse(FEE_TOO_SMALL),
        Some(Mishap::FundsSpent) => {
            let inputs = tx.inputs.into_iter();
            let largest = inputs.max_by_key(|input| ledger.unspent[input].lovelace);
            Outcome::RefuseInput(largest.unwrap())
        }
        Some(Mishap::RequestLost) => Outcome::HangUp,
        Some(Mishap::AnswerLost) => {
            // The verdict is what gets lost.
            let _ = ledger.admit(tx);
            Outcome::HangUp
        }
    }
}

/// The unspent outputs that the query names, by reference or by address.
fn utxo(ledger: &Ledger, params: &Value) -> Value {
    let is_listed = |key: &str, item: Value| {
        let list = params[key].as_array();
        list.is_some_and(|list| list.contains(&item))
    };

    let mut found = Vec::new();
    for (reference, output) in &ledger.unspent {
        let is_wanted = is_listed("outputReferences", reference_json(reference))
            || is_listed("addresses", output.bech32_address().into());
        if is_wanted {
            found.push(output_json(reference, output));
        }
    }
    found.into()
}

fn whole_transaction(tx: &Tx, behaviour: &Behaviour) -> Value {
    let inputs: Value = tx.inputs.iter().map(reference_json).collect();
    let mut transaction = json!({
        "id": tx.hex_id(),
        "spends": "inputs",
        "inputs": inputs,
        "fee": ada(tx.fee),
        "signatories": [],
    });
    if !behaviour.omits_cbor {
        transaction["cbor"] = tx.hex().into();
    }
    transaction
}

fn reference_json((id, index): &OutputRef) -> Value {
    json!({ "transaction": { "id": hex::encode(id) }, "index": index })
}

fn output_json(reference: &OutputRef, output: &Output) -> Value {
    let mut shown = reference_json(reference);
    shown["address"] = output.bech32_address().into();
    shown["value"] = output.tokens_json();
    shown["value"]["ada"] = json!({ "lovelace": output.lovelace });
    shown
}

fn ada(lovelace: u64) -> Value {
    json!({ "ada": { "lovelace": lovelace } })
}

fn genesis() -> Value {
    json!({ "era": "shelley", "network": "testnet", "networkMagic": MAGIC })
}

fn tip(ledger: &Ledger) -> Value {
    json!({ "slot": ledger.tip, "id": hex::encode(ledger.tip_id()) })
}

fn parameters(ledger: &Ledger) -> Value {
    json!({
        "minFeeCoefficient": 44,
        "minFeeConstant": ada(ledger.fee_per_tx),
        "minUtxoDepositCoefficient": 4310,
        "minUtxoDepositConstant": ada(0),
        "maxBlockBodySize": { "bytes": 65_536 },
        "maxBlockHeaderSize": { "bytes": 1100 },
        "maxTransactionSize": { "bytes": 16_384 },
        "maxValueSize": { "bytes": 5000 },
        "maxExecutionUnitsPerBlock": { "memory": 50_000_000, "cpu": 40_000_000_000_u64 },
        "stakeCredentialDeposit": ada(2_000_000),
        "stakePoolDeposit": ada(500_000_000),
        "stakePoolRetirementEpochBound": 18,
        "stakePoolPledgeInfluence": "3/10",
        "minStakePoolCost": ada(170_000_000),
        "monetaryExpansion": "3/1000",
        "treasuryExpansion": "1/5",
        "desiredNumberOfStakePools": 500,
        "version": { "major": 12, "minor": 0 },
    })
}
