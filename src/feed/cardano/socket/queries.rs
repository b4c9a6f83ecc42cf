//! LocalStateQuery: the tip, the parameters and unspent outputs.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use minicbor::data::Type;
use minicbor::{Decoder, Encoder};

use super::segments::Protocol::StateQuery;
use super::{NodeSocket, split_kind};
use crate::asset::{Address, Hash};
use crate::chain::OutputRef;
use crate::chain::cardano::read_output;
use crate::feed::ListedOutput;
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::node::{ANSWER_WITHIN, SEARCH_WITHIN, Tip};

const ACQUIRE_TIP: &[u8] = &[0x81, 8];
const ACQUIRED: u8 = 1;
const RELEASE: &[u8] = &[0x81, 5];
/// `[3, _]`
const QUERY: &[u8] = &[0x82, 3];
const RESULT: u8 = 4;

/// `[3]`
const CHAIN_POINT: &[u8] = &[0x81, 3];
/// `[0, [2, [1]]]`
const CURRENT_ERA: &[u8] = &[0x82, 0, 0x82, 2, 0x81, 1];
/// `[0, [0, [_, _]]]`, around an era and a query of that era.
const IF_CURRENT: &[u8] = &[0x82, 0, 0x82, 0, 0x82];
/// `[_]`, around the result when that era is the current one.
const ERA_MATCHED: &[u8] = &[0x81];
/// `[3]`
const PARAMETERS: &[u8] = &[0x81, 3];
const OUTPUTS_BY_ADDRESS: u8 = 6;
const OUTPUTS_BY_NAME: u8 = 15;
/// Earlier eras order their parameters otherwise.
const BABBAGE: u8 = 5;

impl NodeSocket {
    pub(in crate::feed::cardano) async fn tip(&mut self) -> anyhow::Result<Tip> {
        self.acquire_tip().await?;
        let result = self.query(CHAIN_POINT, ANSWER_WITHIN).await?;
        self.mux.send(StateQuery, RELEASE).await?;

        let mut point = Decoder::new(&result);
        let is_origin = point.array()? == Some(0);
        if is_origin {
            return Ok(Tip::default());
        }
        Ok(Tip {
            slot: point.u64()?,
            id: read_hash(&mut point)?,
        })
    }

    pub(in crate::feed::cardano) async fn limits(&mut self) -> anyhow::Result<Limits> {
        let result = self.query_current_era(PARAMETERS, ANSWER_WITHIN).await?;
        read_limits(&result).context("the node's parameters cannot be read")
    }

    pub(in crate::feed::cardano) async fn outputs(
        &mut self,
        wanted: &[OutputRef],
    ) -> anyhow::Result<Vec<ListedOutput>> {
        let mut query = Encoder::new(Vec::new());
        query.array(2)?.u8(OUTPUTS_BY_NAME)?;
        query.array(wanted.len() as u64)?;
        for output in wanted {
            query.array(2)?.bytes(&output.tx.0)?.u32(output.index)?;
        }
        let result = self.query_current_era(query.writer(), ANSWER_WITHIN);
        read_outputs(&result.await?)
    }

    pub(in crate::feed::cardano) async fn outputs_at(
        &mut self,
        address: &Address,
    ) -> anyhow::Result<Vec<ListedOutput>> {
        let mut query = Encoder::new(Vec::new());
        query.array(2)?.u8(OUTPUTS_BY_ADDRESS)?;
        query.array(1)?.bytes(address.as_bytes())?;
        let result = self.query_current_era(query.writer(), SEARCH_WITHIN);
        read_outputs(&result.await?)
    }

    async fn acquire_tip(&mut self) -> anyhow::Result<()> {
        let answer = self
            .mux
            .call(StateQuery, ACQUIRE_TIP, ANSWER_WITHIN)
            .await?;
        let (kind, _) = split_kind(&answer)?;
        ensure!(kind == ACQUIRED, "the node cannot be asked about its tip");
        Ok(())
    }

    async fn query(&mut self, query: &[u8], within: Duration) -> anyhow::Result<Vec<u8>> {
        let message = [QUERY, query].concat();
        let answer = self.mux.call(StateQuery, &message, within).await?;
        match split_kind(&answer)? {
            (RESULT, result) => Ok(answer[result.position()..].to_vec()),
            (kind, _) => bail!("the node answered a query with the unknown message {kind}"),
        }
    }

    async fn query_current_era(
        &mut self,
        query: &[u8],
        within: Duration,
    ) -> anyhow::Result<Vec<u8>> {
        self.acquire_tip().await?;
        let era = self.query(CURRENT_ERA, ANSWER_WITHIN).await?;
        ensure!(
            Decoder::new(&era).u8()? >= BABBAGE,
            "the node has not yet reached the Babbage era"
        );
        let in_era = [IF_CURRENT, &era, query].concat();
        let result = self.query(&in_era, within).await?;
        self.mux.send(StateQuery, RELEASE).await?;

        match result.strip_prefix(ERA_MATCHED) {
            Some(result) => Ok(result.to_vec()),
            None => bail!("the node is in another era than it said"),
        }
    }
}

/// The parameters are one long array, whose fields are known by their place.
fn read_limits(result: &[u8]) -> Result<Limits, minicbor::decode::Error> {
    let (memory, steps) = field(result, 18)?.decode()?;
    Ok(Limits {
        fee_per_byte: field(result, 0)?.u64()?,
        fee_per_tx: field(result, 1)?.u64()?,
        block_body: field(result, 2)?.u64()?,
        tx_size: field(result, 3)?.u64()?,
        coins_per_utxo_byte: field(result, 14)?.u64()?,
        value_size: field(result, 19)?.u64()?,
        memory,
        steps,
    })
}

fn field(array: &[u8], index: usize) -> Result<Decoder<'_>, minicbor::decode::Error> {
    let mut fields = Decoder::new(array);
    fields.array()?;
    for _ in 0..index {
        fields.skip()?;
    }
    Ok(fields)
}

/// A map from `[id, index]` to an output. It has either a length, or a break at its end.
fn read_outputs(result: &[u8]) -> anyhow::Result<Vec<ListedOutput>> {
    let mut map = Decoder::new(result);
    let length = map.map()?;
    let mut found = Vec::new();
    while length != Some(found.len() as u64) && map.datatype()? != Type::Break {
        map.array()?;
        let at = OutputRef {
            tx: read_hash(&mut map)?,
            index: map.u32()?,
        };
        let output = read_output(&mut map).with_context(|| format!("output {at}"))?;
        found.push(ListedOutput { at, output });
    }
    Ok(found)
}

fn read_hash(decoder: &mut Decoder) -> anyhow::Result<Hash<32>> {
    match decoder.bytes()?.try_into() {
        Ok(bytes) => Ok(Hash(bytes)),
        Err(_) => bail!("the node gave a hash that is not 32 bytes long"),
    }
}
