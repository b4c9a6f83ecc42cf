//! A client for Ogmios 6 and 7.

mod messages;
mod rpc;
#[cfg(test)]
mod tests;
mod websocket;

use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use self::messages::{
    Acquired, Genesis, Next, Point, ProtocolParameters, Reference, UnknownInputs, Utxo,
};
use self::rpc::{OpenRequest, Rpc, RpcError};
use super::limits::Limits;
use super::node::{ANSWER_WITHIN, MempoolSnapshot, SEARCH_WITHIN, Tip};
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
    acquiring: Option<OpenRequest>,
}

/// What came of submitting a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SubmitOutcome {
    Accepted,
    /// It was sent, and the node may have it.
    Unanswered(String),
    Rejected {
        cause: String,
        /// The inputs that the node says are not unspent, if that is why.
        unknown_inputs: Vec<OutputRef>,
    },
    NotSent(String),
}

/// Uses a connection of its own.
pub(crate) async fn submit(url: &Url, tx: &[u8]) -> SubmitOutcome {
    let mut outcome = send(url, tx).await;
    if let SubmitOutcome::Rejected { cause: why, .. }
    | SubmitOutcome::Unanswered(why)
    | SubmitOutcome::NotSent(why) = &mut outcome
    {
        *why = url.secrets().hide_in(why);
    }
    outcome
}

async fn send(url: &Url, tx: &[u8]) -> SubmitOutcome {
    let mut rpc = match Rpc::connect(url).await {
        Ok(rpc) => rpc,
        Err(error) => return SubmitOutcome::NotSent(reason(&error)),
    };
    let params = json!({ "transaction": { "cbor": hex::encode(tx) } });
    let answer = rpc.call("submitTransaction", Some(params), ANSWER_WITHIN);
    verdict(answer.await)
}

fn verdict(answer: anyhow::Result<IgnoredAny>) -> SubmitOutcome {
    let Err(error) = answer else {
        return SubmitOutcome::Accepted;
    };
    match error.downcast_ref::<RpcError>() {
        Some(refusal) if refusal.is_refusal() => SubmitOutcome::Rejected {
            cause: reason(refusal),
            unknown_inputs: unknown_inputs(refusal),
        },
        // After a failure of Ogmios's own, or of the connection, nothing is known.
        _ => SubmitOutcome::Unanswered(reason(&error)),
    }
}

fn unknown_inputs(refusal: &RpcError) -> Vec<OutputRef> {
    let named = UnknownInputs::deserialize(&refusal.data).unwrap_or_default();
    let references = named.unknown_output_references.into_iter();
    references.map(OutputRef::from).collect()
}

impl Ogmios {
    pub(super) async fn connect(url: &Url) -> anyhow::Result<Self> {
        Ok(Self {
            rpc: Rpc::connect(url).await?,
            acquiring: None,
        })
    }

    pub(super) async fn magic(&mut self) -> anyhow::Result<u32> {
        let method = "queryNetwork/genesisConfiguration";
        let era = json!({ "era": "shelley" });
        let genesis: Genesis = self.rpc.call(method, Some(era), ANSWER_WITHIN).await?;
        Ok(genesis.network_magic)
    }

    pub(super) async fn mempool(
        &mut self,
        wait: Duration,
    ) -> anyhow::Result<Option<MempoolSnapshot>> {
        let request = match self.acquiring.take() {
            Some(request) => request,
            None => self.rpc.send("acquireMempool", None).await?,
        };
        match self.rpc.poll(request, wait).await? {
            Some(Acquired { slot }) => Ok(Some(self.list_acquired(slot).await?)),
            None => {
                self.acquiring = Some(request);
                Ok(None)
            }
        }
    }

    pub(super) async fn tip(&mut self) -> anyhow::Result<Tip> {
        let method = "queryLedgerState/tip";
        match self.rpc.call(method, None, ANSWER_WITHIN).await? {
            Point::Block(tip) => Ok(tip),
            Point::Origin(_) => Ok(Tip::default()),
        }
    }

    pub(super) async fn limits(&mut self) -> anyhow::Result<Limits> {
        let method = "queryLedgerState/protocolParameters";
        let parameters: ProtocolParameters = self.rpc.call(method, None, ANSWER_WITHIN).await?;
        Ok(parameters.into())
    }

    pub(super) async fn outputs(
        &mut self,
        wanted: &[OutputRef],
    ) -> anyhow::Result<Vec<ListedOutput>> {
        let references: Vec<Reference> = wanted.iter().map(Reference::from).collect();
        let filter = json!({ "outputReferences": references });
        self.unspent(filter, ANSWER_WITHIN).await
    }

    pub(super) async fn outputs_at(
        &mut self,
        address: &Address,
    ) -> anyhow::Result<Vec<ListedOutput>> {
        let filter = json!({ "addresses": [show_address(address)] });
        self.unspent(filter, SEARCH_WITHIN).await
    }

    async fn list_acquired(&mut self, slot: u64) -> anyhow::Result<MempoolSnapshot> {
        let mut snapshot = MempoolSnapshot::new(slot);
        let mut has_ended = false;
        while !has_ended {
            let mut requests = Vec::with_capacity(PIPELINED);
            for _ in 0..PIPELINED {
                let fields = json!({ "fields": "all" });
                requests.push(self.rpc.send("nextTransaction", Some(fields)).await?);
            }
            for request in requests {
                let next: Next = self.rpc.answer(request, ANSWER_WITHIN).await?;
                match next.transaction {
                    Some(transaction) => snapshot.push(transaction.decode()?)?,
                    None => has_ended = true,
                }
            }
        }
        Ok(snapshot)
    }

    async fn unspent(
        &mut self,
        filter: Value,
        within: Duration,
    ) -> anyhow::Result<Vec<ListedOutput>> {
        let method = "queryLedgerState/utxo";
        let found: Vec<Utxo> = self.rpc.call(method, Some(filter), within).await?;
        found.into_iter().map(Utxo::listed).collect()
    }
}
