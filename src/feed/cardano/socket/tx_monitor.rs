//! LocalTxMonitor: the node's mempool.

use std::time::Duration;

use anyhow::{Context, ensure};
use minicbor::Decoder;

use super::segments::Protocol::TxMonitor;
use super::{NodeSocket, split_kind};
use crate::asset::TxId;
use crate::feed::cardano::node::{ANSWER_WITHIN, MempoolSnapshot, MempoolTx};

const ACQUIRE: &[u8] = &[0x81, 1];
const ACQUIRED: u8 = 2;
const NEXT_TX: &[u8] = &[0x81, 5];
const REPLY_NEXT_TX: u8 = 6;

impl NodeSocket {
    pub(in crate::feed::cardano) async fn mempool(
        &mut self,
        wait: Duration,
    ) -> anyhow::Result<Option<MempoolSnapshot>> {
        if !self.is_acquiring {
            self.mux.send(TxMonitor, ACQUIRE).await?;
            self.is_acquiring = true;
        }
        let Some(answer) = self.mux.receive(TxMonitor, wait).await? else {
            return Ok(None);
        };
        self.is_acquiring = false;

        let slot = expect_kind(&answer, ACQUIRED)?.u64()?;
        let mut snapshot = MempoolSnapshot::new(slot);
        while let Some(tx) = self.next_tx().await? {
            snapshot.push(tx)?;
        }
        Ok(Some(snapshot))
    }

    async fn next_tx(&mut self) -> anyhow::Result<Option<MempoolTx>> {
        let answer = self.mux.call(TxMonitor, NEXT_TX, ANSWER_WITHIN).await?;
        let rest = expect_kind(&answer, REPLY_NEXT_TX)?;
        if rest.position() == answer.len() {
            return Ok(None);
        }
        let tx = unwrap_tx(rest).context("a transaction of the node's cannot be read")?;
        Ok(Some(tx))
    }
}

fn expect_kind(message: &[u8], wanted: u8) -> anyhow::Result<Decoder<'_>> {
    let (kind, rest) = split_kind(message)?;
    ensure!(
        kind == wanted,
        "the node sent the mempool message {kind} where {wanted} was due"
    );
    Ok(rest)
}

/// A transaction travels as `[era, 24(bytes)]`. Its id is the hash of its body, which comes first.
fn unwrap_tx(mut wrapped: Decoder) -> Result<MempoolTx, minicbor::decode::Error> {
    wrapped.array()?;
    wrapped.u8()?;
    wrapped.tag()?;
    let bytes = wrapped.bytes()?;

    let mut tx = Decoder::new(bytes);
    tx.array()?;
    let body_start = tx.position();
    tx.skip()?;
    Ok(MempoolTx {
        id: TxId::of(&bytes[body_start..tx.position()]),
        bytes: bytes.to_vec(),
    })
}
