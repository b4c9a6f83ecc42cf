//! What is asked of a node, whether through Ogmios or through its own socket.

use std::path::PathBuf;
use std::time::Duration;

use super::limits::Limits;
use super::ogmios::Ogmios;
use super::socket::Socket;
use crate::asset::{Address, Hash, TxId};
use crate::chain::{OutputRef, Tick};
use crate::feed::{ListedOutput, Url};

pub(super) const ANSWER_WITHIN: Duration = Duration::from_secs(30);
/// A node finds an address's outputs by reading every output that there is.
pub(super) const SEARCH_WITHIN: Duration = Duration::from_secs(300);
pub(super) const LARGEST_MESSAGE: usize = 32 << 20;
/// A node's mempool holds two blocks unless it is told otherwise.
const LARGEST_MEMPOOL: usize = 64 << 20;
/// Counted for each transaction beside its bytes, so that there is an end to tiny ones too.
const OVERHEAD: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Endpoint {
    Ogmios(Url),
    Socket(PathBuf),
}

pub(super) trait Node: Send {
    /// The network's magic number.
    fn magic(&mut self) -> anyhow::Result<u32>;

    /// The first snapshot comes at once. After it, `None` if the mempool did not change within `wait`.
    fn mempool(&mut self, wait: Duration) -> anyhow::Result<Option<Pending>>;

    fn tip(&mut self) -> anyhow::Result<Tip>;

    fn limits(&mut self) -> anyhow::Result<Limits>;

    /// Those of `wanted` that are unspent on the chain. The mempool is not looked at.
    fn outputs(&mut self, wanted: &[OutputRef]) -> anyhow::Result<Vec<ListedOutput>>;

    fn outputs_at(&mut self, address: &Address) -> anyhow::Result<Vec<ListedOutput>>;
}

/// The chain's last block. The default stands before the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub(super) struct Tip {
    pub slot: Tick,
    pub id: Hash<32>,
}

/// One snapshot of the node's mempool.
#[derive(Debug)]
pub(super) struct Pending {
    pub slot: Tick,
    /// Oldest first.
    pub txs: Vec<(TxId, Vec<u8>)>,
    size: usize,
}

impl Endpoint {
    /// A socket must be told the network's `magic`; Ogmios knows it.
    pub(super) fn connect(&self, magic: u32) -> anyhow::Result<Box<dyn Node>> {
        Ok(match self {
            Self::Ogmios(url) => Box::new(Ogmios::connect(url)?),
            Self::Socket(path) => Box::new(Socket::connect(path, magic)?),
        })
    }
}

impl Pending {
    pub(super) fn new(slot: Tick) -> Self {
        Self {
            slot,
            txs: Vec::new(),
            size: 0,
        }
    }

    pub(super) fn push(&mut self, id: TxId, bytes: Vec<u8>) -> anyhow::Result<()> {
        self.size += bytes.len() + OVERHEAD;
        anyhow::ensure!(
            self.size <= LARGEST_MEMPOOL,
            "the mempool is larger than {} MiB",
            LARGEST_MEMPOOL >> 20
        );
        self.txs.push((id, bytes));
        Ok(())
    }
}
