//! What is asked of a node, whether through Ogmios or through its own socket.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;

use super::limits::Limits;
use super::ogmios::Ogmios;
use super::socket::NodeSocket;
use crate::asset::{Address, Hash, TxId};
use crate::chain::cardano::read;
use crate::chain::{OutputRef, Tick};
use crate::feed::{ListedOutput, Url};

pub(super) const ANSWER_WITHIN: Duration = Duration::from_secs(30);
/// A node finds an address's outputs by reading every output that there is.
pub(super) const SEARCH_WITHIN: Duration = Duration::from_secs(300);
pub(super) const LARGEST_MESSAGE: usize = 32 << 20;
/// A node's mempool holds two blocks unless it is told otherwise.
const LARGEST_MEMPOOL: usize = 64 << 20;
/// Counted for each transaction beside its bytes, so that there is an end to tiny ones too.
const BYTES_PER_TX: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Endpoint {
    Ogmios(Url),
    Socket(PathBuf),
}

/// A connection to a node.
pub(super) enum Node {
    Ogmios(Box<Ogmios>),
    Socket(NodeSocket),
    #[cfg(test)]
    Simulated(Box<super::simulated::SimulatedNode>),
}

/// The chain's last block. The default stands before the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub(super) struct Tip {
    pub slot: Tick,
    pub id: Hash<32>,
}

#[derive(Debug)]
pub(super) struct MempoolSnapshot {
    pub slot: Tick,
    /// Oldest first.
    pub txs: Vec<MempoolTx>,
    size: usize,
}

#[derive(Debug)]
pub(super) struct MempoolTx {
    pub id: TxId,
    pub bytes: Vec<u8>,
}

impl Endpoint {
    /// A socket must be told the network's `magic`; Ogmios knows it.
    pub(super) async fn connect(&self, magic: u32) -> anyhow::Result<Node> {
        Ok(match self {
            Self::Ogmios(url) => Node::Ogmios(Box::new(Ogmios::connect(url).await?)),
            Self::Socket(path) => Node::Socket(NodeSocket::connect(path, magic).await?),
        })
    }
}

impl Node {
    /// The network's magic number.
    pub(super) async fn magic(&mut self) -> anyhow::Result<u32> {
        match self {
            Self::Ogmios(ogmios) => ogmios.magic().await,
            Self::Socket(socket) => Ok(socket.magic),
            #[cfg(test)]
            Self::Simulated(_) => unreachable!("a simulated mirror knows its network"),
        }
    }

    /// The first snapshot comes at once. After it, `None` if nothing changed within `wait`.
    pub(super) async fn mempool(
        &mut self,
        wait: Duration,
    ) -> anyhow::Result<Option<MempoolSnapshot>> {
        match self {
            Self::Ogmios(ogmios) => ogmios.mempool(wait).await,
            Self::Socket(socket) => socket.mempool(wait).await,
            #[cfg(test)]
            Self::Simulated(node) => node.mempool(),
        }
    }

    pub(super) async fn tip(&mut self) -> anyhow::Result<Tip> {
        match self {
            Self::Ogmios(ogmios) => ogmios.tip().await,
            Self::Socket(socket) => socket.tip().await,
            #[cfg(test)]
            Self::Simulated(node) => Ok(node.tip()),
        }
    }

    pub(super) async fn limits(&mut self) -> anyhow::Result<Limits> {
        match self {
            Self::Ogmios(ogmios) => ogmios.limits().await,
            Self::Socket(socket) => socket.limits().await,
            #[cfg(test)]
            Self::Simulated(node) => Ok(node.limits()),
        }
    }

    /// Those of `wanted` that are unspent on the chain. The mempool is not looked at.
    pub(super) async fn outputs(
        &mut self,
        wanted: &[OutputRef],
    ) -> anyhow::Result<Vec<ListedOutput>> {
        match self {
            Self::Ogmios(ogmios) => ogmios.outputs(wanted).await,
            Self::Socket(socket) => socket.outputs(wanted).await,
            #[cfg(test)]
            Self::Simulated(node) => Ok(node.outputs(wanted)),
        }
    }

    pub(super) async fn outputs_at(
        &mut self,
        address: &Address,
    ) -> anyhow::Result<Vec<ListedOutput>> {
        match self {
            Self::Ogmios(ogmios) => ogmios.outputs_at(address).await,
            Self::Socket(socket) => socket.outputs_at(address).await,
            #[cfg(test)]
            Self::Simulated(node) => Ok(node.outputs(&node.view.names_at(address))),
        }
    }
}

impl MempoolSnapshot {
    pub(super) fn new(slot: Tick) -> Self {
        Self {
            slot,
            txs: Vec::new(),
            size: 0,
        }
    }

    pub(super) fn push(&mut self, tx: MempoolTx) -> anyhow::Result<()> {
        self.size += tx.bytes.len() + BYTES_PER_TX;
        ensure!(
            self.size <= LARGEST_MEMPOOL,
            "the mempool is larger than {} MiB",
            LARGEST_MEMPOOL >> 20
        );
        self.txs.push(tx);
        Ok(())
    }

    pub(super) fn ids(&self) -> HashSet<TxId> {
        self.txs.iter().map(|tx| tx.id).collect()
    }

    /// The ids under which its outputs are made: the transactions' and their sub-transactions'.
    pub(super) fn ids_with_sub_txs(&self) -> HashSet<TxId> {
        let mut ids = self.ids();
        for tx in &self.txs {
            if let Ok(parsed) = read(&tx.bytes) {
                ids.extend(parsed.sub_txs.iter().map(|sub| sub.id));
            }
        }
        ids
    }
}
