//! A client for Ogmios 6 and 7.

mod messages;
mod rpc;
#[cfg(test)]
mod tests;
mod websocket;

use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use self::messages::{Acquired, Genesis, Next, Parameters, Point, Reference, Unspent};
use self::rpc::{Fault, Request, Rpc};
use super::limits::Limits;
use super::node::{ANSWER_WITHIN, Node, Pending, SEARCH_WITHIN, Tip};
use super::reason;
use crate::asset::Address;
use crate::chain::OutputRef;
use crate::chain::cardano::show_address;
use crate::feed::{ListedOutput, Url};

/// Transactions are asked for this many at a time, so that a distant server costs few round trips.
const PIPELINED: usize = 16;

pub(super) struct Ogmios {
    rpc: Rpc,
    /// Left open until the mempool changes.
    acquiring: Option<Request>,
}

/// What came of submitting a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Submission {
    Accepted,
    /// It was sent, and the node may have it.
    Unanswered(String),
    Rejected(String),
    NotSent(String),
}

/// Uses a connection of its own.
pub(crate) fn submit(url: &Url, tx: &[u8]) -> Submission {
    let mut rpc = match Rpc::connect(url) {
        Ok(rpc) => rpc,
        Err(error) => return Submission::NotSent(reason(&error)),
    };
    let params = json!({ "transaction": { "cbor": hex::encode(tx) } });
    verdict(rpc.call("submitTransaction", Some(params), ANSWER_WITHIN))
}

fn verdict(answer: anyhow::Result<IgnoredAny>) -> Submission {
    let Err(error) = answer else {
        return Submission::Accepted;
    };
    match error.downcast_ref::<Fault>() {
        // The ledger's refusals, and requests that Ogmios could not read. After its own failures nothing is known.
        Some(
            fault @ Fault {
                code: 3000..=3999 | -32602..=-32600,
                ..
            },
        ) => Submission::Rejected(reason(fault)),
        _ => Submission::Unanswered(reason(&error)),
    }
}

impl Ogmios {
    pub(super) fn connect(url: &Url) -> anyhow::Result<Self> {
        Ok(Self {
            rpc: Rpc::connect(url)?,
            acquiring: None,
        })
    }

    fn list(&mut self, mut pending: Pending) -> anyhow::Result<Pending> {
        let mut has_ended = false;
        while !has_ended {
            let requests = (0..PIPELINED).map(|_| {
                self.rpc
                    .send("nextTransaction", Some(json!({ "fields": "all" })))
            });
            for request in requests.collect::<anyhow::Result<Vec<_>>>()? {
                match self.rpc.answer::<Next>(request, ANSWER_WITHIN)?.transaction {
                    Some(transaction) => transaction
                        .into_bytes()
                        .and_then(|(id, bytes)| pending.push(id, bytes))?,
                    None => has_ended = true,
                }
            }
        }
        Ok(pending)
    }

    fn unspent(&mut self, filter: Value, limit: Duration) -> anyhow::Result<Vec<ListedOutput>> {
        let found: Vec<Unspent> = self
            .rpc
            .call("queryLedgerState/utxo", Some(filter), limit)?;
        found.into_iter().map(Unspent::listed).collect()
    }
}

impl Node for Ogmios {
    fn magic(&mut self) -> anyhow::Result<u32> {
        let era = Some(json!({ "era": "shelley" }));
        Ok(self
            .rpc
            .call::<Genesis>("queryNetwork/genesisConfiguration", era, ANSWER_WITHIN)?
            .network_magic)
    }

    fn mempool(&mut self, wait: Duration) -> anyhow::Result<Option<Pending>> {
        let request = self
            .acquiring
            .take()
            .map_or_else(|| self.rpc.send("acquireMempool", None), Ok)?;
        let Some(Acquired { slot }) = self.rpc.poll(request, wait)? else {
            self.acquiring = Some(request);
            return Ok(None);
        };
        self.list(Pending::new(slot)).map(Some)
    }

    fn tip(&mut self) -> anyhow::Result<Tip> {
        Ok(
            match self.rpc.call("queryLedgerState/tip", None, ANSWER_WITHIN)? {
                Point::Block(tip) => tip,
                Point::Origin(_) => Tip::default(),
            },
        )
    }

    fn limits(&mut self) -> anyhow::Result<Limits> {
        self.rpc
            .call::<Parameters>("queryLedgerState/protocolParameters", None, ANSWER_WITHIN)
            .map(Limits::from)
    }

    fn outputs(&mut self, wanted: &[OutputRef]) -> anyhow::Result<Vec<ListedOutput>> {
        let references: Vec<Reference> = wanted.iter().map(Reference::from).collect();
        self.unspent(json!({ "outputReferences": references }), ANSWER_WITHIN)
    }

    fn outputs_at(&mut self, address: &Address) -> anyhow::Result<Vec<ListedOutput>> {
        self.unspent(
            json!({ "addresses": [show_address(address)] }),
            SEARCH_WITHIN,
        )
    }
}
