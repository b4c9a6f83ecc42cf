//! A mock of Ogmios on loopback: JSON-RPC over WebSocket, in front of a mock chain.
//!
//! Fill `chain` with the helpers of `mock_wallets`, give `url` to the binary, and call `make_block` to confirm.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::{Value, json};
use tungstenite::handshake::server::{Request, Response};
use tungstenite::{Error, HandshakeError, Message};

use crate::mock_chain::{Chain, Ledger, MAGIC, Monitor, Name, Next, Tx, Unspent};

pub struct Ogmios {
    pub url: String,
    pub chain: Chain,
    habits: Arc<Mutex<Habits>>,
}

#[derive(Default)]
pub struct Habits {
    /// As when it is started without `--include-transaction-cbor`.
    pub omits_cbor: bool,
    /// For the next submission only.
    pub mishap: Option<Mishap>,
    /// The latest client's `Authorization` header.
    pub authorization: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mishap {
    Rejected,
    /// The node takes it, and the connection is lost before the answer.
    AnswerLost,
    /// The connection is lost before the node gets it.
    RequestLost,
}

enum Outcome {
    Result(Value),
    Fault(i64, &'static str),
    Waits,
    HangUp,
}

impl Ogmios {
    pub fn start() -> Self {
        Self::behind("ws://127.0.0.1", |tcp| tcp)
    }

    /// `wrap` puts a layer such as TLS on each connection.
    pub fn behind<S: Read + Write + Send + 'static>(
        origin: &str,
        wrap: impl Fn(std::net::TcpStream) -> S + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("{origin}:{}", listener.local_addr().unwrap().port());
        let mock = Self {
            url,
            chain: Chain::new(),
            habits: Arc::default(),
        };
        let (chain, habits) = (mock.chain.clone(), Arc::clone(&mock.habits));
        std::thread::spawn(move || {
            for tcp in listener.incoming().flatten() {
                tcp.set_read_timeout(Some(Duration::from_millis(20)))
                    .and(tcp.set_nodelay(true))
                    .unwrap();
                let (stream, chain, habits) = (wrap(tcp), chain.clone(), Arc::clone(&habits));
                std::thread::spawn(move || converse(stream, &chain, &habits));
            }
        });
        mock
    }

    pub fn habits(&self) -> MutexGuard<'_, Habits> {
        self.habits.lock().unwrap()
    }
}

/// An acquire that has to wait holds up no query.
fn converse(stream: impl Read + Write, chain: &Chain, habits: &Mutex<Habits>) -> Option<()> {
    let mut handshake = tungstenite::accept_hdr(stream, |request: &Request, response: Response| {
        let header = request.headers().get("Authorization");
        habits.lock().unwrap().authorization = header.map(|value| value.to_str().unwrap().into());
        Ok(response)
    });
    while let Err(HandshakeError::Interrupted(midway)) = handshake {
        handshake = midway.handshake();
    }
    let (mut socket, mut monitor, mut open) =
        (handshake.ok()?, Monitor::default(), Vec::<Value>::new());
    loop {
        match socket.read() {
            Ok(Message::Text(text)) => open.push(serde_json::from_str(&text).unwrap()),
            Ok(_) => {}
            Err(Error::Io(error))
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(_) => return None,
        }
        for request in std::mem::take(&mut open) {
            let mut answer =
                json!({ "jsonrpc": "2.0", "method": request["method"], "id": request["id"] });
            let outcome = respond(
                &request,
                &mut monitor,
                &mut chain.lock(),
                &mut habits.lock().unwrap(),
            );
            match outcome {
                Outcome::Result(result) => answer["result"] = result,
                Outcome::Fault(code, message) => {
                    answer["error"] = json!({ "code": code, "message": message })
                }
                Outcome::HangUp => return None,
                Outcome::Waits => {
                    open.push(request);
                    continue;
                }
            }
            socket.send(Message::text(answer.to_string())).ok()?;
        }
    }
}

fn respond(
    request: &Value,
    monitor: &mut Monitor,
    ledger: &mut Ledger,
    habits: &mut Habits,
) -> Outcome {
    let params = &request["params"];
    Outcome::Result(
        match request["method"]
            .as_str()
            .filter(|_| request["jsonrpc"] == "2.0")
            .unwrap_or_default()
        {
            "acquireMempool" => match monitor.acquire(ledger) {
                Some(slot) => json!({ "acquired": "mempool", "slot": slot }),
                None => return Outcome::Waits,
            },
            "nextTransaction" => match monitor.next(ledger) {
                Next::Tx(tx) if params["fields"] == "all" => {
                    json!({ "transaction": transaction(&tx, habits) })
                }
                Next::Tx(tx) => json!({ "transaction": { "id": tx.hex_id() } }),
                Next::End => json!({ "transaction": null }),
                Next::NotAcquired => {
                    return Outcome::Fault(4000, "No mempool snapshot is acquired.");
                }
                Next::HangUp => return Outcome::HangUp,
            },
            "queryNetwork/genesisConfiguration" if params["era"] == "shelley" => {
                json!({ "era": "shelley", "network": "testnet", "networkMagic": MAGIC })
            }
            "queryLedgerState/tip" => {
                json!({ "slot": ledger.tip, "id": hex::encode(ledger.tip_id()) })
            }
            "queryLedgerState/protocolParameters" => parameters(ledger),
            "queryLedgerState/utxo" => {
                let has = |key: &str, wanted: Value| {
                    params[key]
                        .as_array()
                        .is_some_and(|all| all.contains(&wanted))
                };
                let is_wanted = |(name, output): &(&Name, &Unspent)| {
                    has("outputReferences", reference(name))
                        || has("addresses", output.bech32().into())
                };
                ledger
                    .unspent
                    .iter()
                    .filter(is_wanted)
                    .map(unspent)
                    .collect()
            }
            "submitTransaction" => {
                let tx = Tx::read(
                    &hex::decode(params["transaction"]["cbor"].as_str().unwrap()).unwrap(),
                );
                return submit(tx, ledger, habits.mishap.take());
            }
            _ => return Outcome::Fault(-32600, "Invalid request."),
        },
    )
}

fn submit(tx: Tx, ledger: &mut Ledger, mishap: Option<Mishap>) -> Outcome {
    ledger.submitted.push(tx.clone());
    let id = tx.hex_id();
    let verdict = match mishap {
        Some(Mishap::RequestLost) => return Outcome::HangUp,
        Some(Mishap::Rejected) => Err((3122, "The fee is too small.")),
        _ => ledger.admit(tx),
    };
    match verdict {
        _ if mishap == Some(Mishap::AnswerLost) => Outcome::HangUp,
        Ok(()) => Outcome::Result(json!({ "transaction": { "id": id } })),
        Err((code, message)) => Outcome::Fault(code, message),
    }
}

fn transaction(tx: &Tx, habits: &Habits) -> Value {
    let inputs: Value = tx.inputs.iter().map(reference).collect();
    let mut shown = json!({ "id": tx.hex_id(), "spends": "inputs", "inputs": inputs, "fee": ada(tx.fee), "signatories": [] });
    if !habits.omits_cbor {
        shown["cbor"] = tx.hex().into();
    }
    shown
}

fn reference((id, index): &Name) -> Value {
    json!({ "transaction": { "id": hex::encode(id) }, "index": index })
}

fn unspent((name, output): (&Name, &Unspent)) -> Value {
    let mut shown = reference(name);
    (shown["address"], shown["value"]) = (output.bech32().into(), output.tokens_json());
    shown["value"]["ada"] = json!({ "lovelace": output.lovelace });
    shown
}

fn ada(lovelace: u64) -> Value {
    json!({ "ada": { "lovelace": lovelace } })
}

fn parameters(ledger: &Ledger) -> Value {
    json!({
        "minFeeCoefficient": 44, "minFeeConstant": ada(ledger.fee_per_tx),
        "minUtxoDepositCoefficient": 4310, "minUtxoDepositConstant": ada(0),
        "maxBlockBodySize": { "bytes": 65_536 }, "maxBlockHeaderSize": { "bytes": 1100 },
        "maxTransactionSize": { "bytes": 16_384 }, "maxValueSize": { "bytes": 5000 },
        "maxExecutionUnitsPerBlock": { "memory": 50_000_000, "cpu": 40_000_000_000_u64 },
        "stakeCredentialDeposit": ada(2_000_000), "stakePoolDeposit": ada(500_000_000),
        "stakePoolRetirementEpochBound": 18, "stakePoolPledgeInfluence": "3/10", "minStakePoolCost": ada(170_000_000),
        "monetaryExpansion": "3/1000", "treasuryExpansion": "1/5", "desiredNumberOfStakePools": 500,
        "version": { "major": 12, "minor": 0 },
    })
}
