//! LocalStateQuery: the tip, the parameters and unspent outputs.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use minicbor::{Decoder, Encoder};

use super::mux::{Mux, Protocol};
use super::tagged;
use crate::asset::{Address, Hash};
use crate::chain::OutputRef;
use crate::chain::cardano::read_output;
use crate::feed::ListedOutput;
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::node::{ANSWER_WITHIN, SEARCH_WITHIN, Tip};

const ACQUIRE_TIP: &[u8] = &[0x81, 8];
const RELEASE: &[u8] = &[0x81, 5];
/// `[3, _]`
const QUERY: &[u8] = &[0x82, 3];
/// `[3]`
const CHAIN_POINT: &[u8] = &[0x81, 3];
/// `[0, [2, [1]]]`
const CURRENT_ERA: &[u8] = &[0x82, 0, 0x82, 2, 0x81, 1];
/// `[0, [0, [_, _]]]`, around an era and a query of that era.
const IF_CURRENT: &[u8] = &[0x82, 0, 0x82, 0, 0x82];
/// `[3]`
const PARAMETERS: &[u8] = &[0x81, 3];
const OUTPUTS_BY_ADDRESS: u8 = 6;
const OUTPUTS_BY_NAME: u8 = 15;
/// Earlier eras order their parameters otherwise.
const BABBAGE: u8 = 5;

pub(super) fn tip(mux: &mut Mux) -> anyhow::Result<Tip> {
    let result = at_tip(mux, |mux| query(mux, CHAIN_POINT, ANSWER_WITHIN))?;
    let mut point = Decoder::new(&result);
    if point.array()? == Some(0) {
        return Ok(Tip::default());
    }
    Ok(Tip {
        slot: point.u64()?,
        id: hash(&mut point)?,
    })
}

pub(super) fn limits(mux: &mut Mux) -> anyhow::Result<Limits> {
    read_limits(&in_current_era(mux, PARAMETERS, ANSWER_WITHIN)?)
        .context("the node's parameters cannot be read")
}

pub(super) fn outputs(mux: &mut Mux, wanted: &[OutputRef]) -> anyhow::Result<Vec<ListedOutput>> {
    let mut question = Encoder::new(Vec::new());
    question
        .array(2)?
        .u8(OUTPUTS_BY_NAME)?
        .array(wanted.len() as u64)?;
    for at in wanted {
        question.array(2)?.bytes(&at.tx.0)?.u32(at.index)?;
    }
    read_outputs(&in_current_era(mux, question.writer(), ANSWER_WITHIN)?)
}

pub(super) fn outputs_at(mux: &mut Mux, address: &Address) -> anyhow::Result<Vec<ListedOutput>> {
    let mut question = Encoder::new(Vec::new());
    question
        .array(2)?
        .u8(OUTPUTS_BY_ADDRESS)?
        .array(1)?
        .bytes(address.as_bytes())?;
    read_outputs(&in_current_era(mux, question.writer(), SEARCH_WITHIN)?)
}

fn at_tip<T>(mux: &mut Mux, ask: impl FnOnce(&mut Mux) -> anyhow::Result<T>) -> anyhow::Result<T> {
    let answer = mux.call(Protocol::StateQuery, ACQUIRE_TIP, ANSWER_WITHIN)?;
    ensure!(
        tagged(&answer)?.0 == 1,
        "the node cannot be asked about its tip"
    );
    let result = ask(mux)?;
    mux.send(Protocol::StateQuery, RELEASE)?;
    Ok(result)
}

fn query(mux: &mut Mux, question: &[u8], limit: Duration) -> anyhow::Result<Vec<u8>> {
    let answer = mux.call(Protocol::StateQuery, &[QUERY, question].concat(), limit)?;
    match tagged(&answer)? {
        (4, result) => Ok(answer[result.position()..].to_vec()),
        (tag, _) => bail!("the node answered a query with the unknown message {tag}"),
    }
}

fn in_current_era(mux: &mut Mux, question: &[u8], limit: Duration) -> anyhow::Result<Vec<u8>> {
    at_tip(mux, |mux| {
        let era = query(mux, CURRENT_ERA, ANSWER_WITHIN)?;
        ensure!(
            Decoder::new(&era).u8()? >= BABBAGE,
            "the node has not yet reached the Babbage era"
        );
        let result = query(mux, &[IF_CURRENT, &era, question].concat(), limit)?;
        Ok(result
            .strip_prefix(&[0x81])
            .context("the node is in another era than it said")?
            .to_vec())
    })
}

fn read_limits(result: &[u8]) -> Result<Limits, minicbor::decode::Error> {
    let field = |place: usize| {
        let mut fields = Decoder::new(result);
        fields.array()?;
        (0..place).try_for_each(|_| fields.skip()).map(|()| fields)
    };
    let (memory, steps) = field(18)?.decode()?;
    Ok(Limits {
        fee_per_byte: field(0)?.u64()?,
        fee_per_tx: field(1)?.u64()?,
        block_body: field(2)?.u64()?,
        tx_size: field(3)?.u64()?,
        coins_per_utxo_byte: field(14)?.u64()?,
        value_size: field(19)?.u64()?,
        memory,
        steps,
    })
}

fn read_outputs(result: &[u8]) -> anyhow::Result<Vec<ListedOutput>> {
    let mut map = Decoder::new(result);
    let (length, mut found) = (map.map()?, Vec::new());
    while length != Some(found.len() as u64) && map.datatype()? != minicbor::data::Type::Break {
        map.array()?;
        let at = OutputRef {
            tx: hash(&mut map)?,
            index: map.u32()?,
        };
        let output = read_output(&mut map).with_context(|| format!("output {at}"))?;
        found.push(ListedOutput { at, output });
    }
    Ok(found)
}

fn hash(decoder: &mut Decoder) -> anyhow::Result<Hash<32>> {
    Ok(Hash(decoder.bytes()?.try_into().context(
        "the node gave a hash that is not 32 bytes long",
    )?))
}
