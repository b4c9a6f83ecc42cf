//! A client for cardano-node's own socket.

mod handshake;
mod mux;
mod queries;
#[cfg(test)]
mod tests;

use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use minicbor::Decoder;

use self::mux::{Mux, Protocol};
use super::limits::Limits;
use super::node::{ANSWER_WITHIN, Node, Pending, Tip};
use crate::asset::{Address, TxId};
use crate::chain::OutputRef;
use crate::feed::ListedOutput;

const ACQUIRE: &[u8] = &[0x81, 1];
const ACQUIRED: u8 = 2;
const NEXT_TX: &[u8] = &[0x81, 5];
const REPLY_NEXT_TX: u8 = 6;

pub(super) struct Socket {
    mux: Mux,
    magic: u32,
    /// An acquire is open until the mempool changes.
    is_acquiring: bool,
}

impl Socket {
    pub(super) fn connect(path: &Path, magic: u32) -> anyhow::Result<Self> {
        let mut mux = Mux::new(UnixStream::connect(path)?)?;
        handshake::shake_hands(&mut mux, magic)?;
        Ok(Self {
            mux,
            magic,
            is_acquiring: false,
        })
    }

    fn next_tx(&mut self) -> anyhow::Result<Option<(TxId, Vec<u8>)>> {
        let answer = self.mux.call(Protocol::TxMonitor, NEXT_TX, ANSWER_WITHIN)?;
        let rest = expect(&answer, REPLY_NEXT_TX)?;
        let is_last = rest.position() == answer.len();
        (!is_last)
            .then(|| unwrap_tx(rest).context("a transaction of the node's cannot be read"))
            .transpose()
    }
}

impl Node for Socket {
    fn magic(&mut self) -> anyhow::Result<u32> {
        Ok(self.magic)
    }

    fn mempool(&mut self, wait: Duration) -> anyhow::Result<Option<Pending>> {
        if !std::mem::replace(&mut self.is_acquiring, true) {
            self.mux.send(Protocol::TxMonitor, ACQUIRE)?;
        }
        let Some(answer) = self.mux.receive(Protocol::TxMonitor, wait)? else {
            return Ok(None);
        };
        self.is_acquiring = false;
        let mut pending = Pending::new(expect(&answer, ACQUIRED)?.u64()?);
        while let Some((id, bytes)) = self.next_tx()? {
            pending.push(id, bytes)?;
        }
        Ok(Some(pending))
    }

    fn tip(&mut self) -> anyhow::Result<Tip> {
        queries::tip(&mut self.mux)
    }

    fn limits(&mut self) -> anyhow::Result<Limits> {
        queries::limits(&mut self.mux)
    }

    fn outputs(&mut self, wanted: &[OutputRef]) -> anyhow::Result<Vec<ListedOutput>> {
        queries::outputs(&mut self.mux, wanted)
    }

    fn outputs_at(&mut self, address: &Address) -> anyhow::Result<Vec<ListedOutput>> {
        queries::outputs_at(&mut self.mux, address)
    }
}

/// Every message is an array that begins with its kind. Gives that, and a decoder for the rest.
fn tagged(message: &[u8]) -> anyhow::Result<(u8, Decoder<'_>)> {
    let mut decoder = Decoder::new(message);
    let tag = decoder
        .array()
        .and_then(|_| decoder.u8())
        .context("the node's message cannot be read")?;
    Ok((tag, decoder))
}

fn expect(message: &[u8], wanted: u8) -> anyhow::Result<Decoder<'_>> {
    let (tag, rest) = tagged(message)?;
    ensure!(
        tag == wanted,
        "the node sent the mempool message {tag} where {wanted} was due"
    );
    Ok(rest)
}

/// A transaction travels as `[era, 24(bytes)]`, without its id.
fn unwrap_tx(mut wrapped: Decoder) -> Result<(TxId, Vec<u8>), minicbor::decode::Error> {
    wrapped.array()?;
    wrapped.u8()?;
    wrapped.tag()?;
    let bytes = wrapped.bytes()?;
    let mut tx = Decoder::new(bytes);
    let body = tx.array().map(|_| tx.position())?;
    tx.skip()?;
    Ok((TxId::of(&bytes[body..tx.position()]), bytes.to_vec()))
}
