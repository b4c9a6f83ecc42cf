//! A client for cardano-node's own socket.

mod handshake;
mod mux;
mod queries;
#[cfg(any(test, fuzzing))]
pub(crate) mod scripted;
mod segments;
mod tx_monitor;

use std::path::Path;

use anyhow::Context;
use minicbor::Decoder;
use tokio::net::UnixStream;

use self::mux::Mux;

/// Its methods are in a file for each mini-protocol.
pub(in crate::feed::cardano) struct NodeSocket {
    mux: Mux,
    pub magic: u32,
    /// An acquire of the mempool is open until the mempool changes.
    is_acquiring: bool,
}

impl NodeSocket {
    pub(super) async fn connect(path: &Path, magic: u32) -> anyhow::Result<Self> {
        let stream = UnixStream::connect(path).await?;
        Self::open(Mux::new(stream), magic).await
    }

    async fn open(mut mux: Mux, magic: u32) -> anyhow::Result<Self> {
        handshake::shake_hands(&mut mux, magic).await?;
        Ok(Self {
            mux,
            magic,
            is_acquiring: false,
        })
    }
}

/// Every message is an array that begins with its kind. Gives that, and a decoder for the rest.
fn split_kind(message: &[u8]) -> anyhow::Result<(u8, Decoder<'_>)> {
    const UNREADABLE: &str = "the node's message cannot be read";
    let mut decoder = Decoder::new(message);
    decoder.array().context(UNREADABLE)?;
    let kind = decoder.u8().context(UNREADABLE)?;
    Ok((kind, decoder))
}
