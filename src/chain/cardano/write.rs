//! Writes transactions and sub-transactions in the Dijkstra era's form.

use std::collections::BTreeMap;

use minicbor::data::Tag;

use super::cbor::{SET_TAG, body_key, witness_key};
use crate::asset::{AssetId, Bundle, PolicyId, Quantity, SecretKey, TxId};
use crate::chain::cbor::{CborWriter, WriteResult, to_bytes};
use crate::chain::{Output, OutputRef, Validity};

/// What the first key and its signature add to an empty witness set.
pub(super) const FIRST_WITNESS_BYTES: u64 = 106;
/// The heads of a value with tokens: its array and its map.
pub(super) const MULTI_ASSET_HEAD_BYTES: u64 = 2;

/// A transaction that is not yet signed. Without a fee it is a sub-transaction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft<'a> {
    pub inputs: Vec<OutputRef>,
    pub outputs: Vec<Output>,
    pub fee: Option<u64>,
    pub validity: Validity,
    pub network_id: Option<u8>,
    pub references: Vec<OutputRef>,
    /// The sub-transactions, which are carried byte for byte.
    pub sub_txs: Vec<&'a [u8]>,
}

impl Draft<'_> {
    /// The body, the witnesses and a null for the auxiliary data, without a validity flag.
    pub(crate) fn signed_by(&self, keys: &[&SecretKey]) -> Vec<u8> {
        let body = to_bytes(|out| self.write_body(out));
        let id = TxId::of(&body);
        to_bytes(|out| {
            out.array(3)?;
            write_verbatim(out, &body);
            write_witness_set(out, keys, id)?;
            out.null()?.ok()
        })
    }

    /// Its size once one key has signed.
    pub(crate) fn size(&self) -> u64 {
        self.signed_by(&[]).len() as u64 + FIRST_WITNESS_BYTES
    }

    /// The fields are in the order of their keys.
    fn write_body(&self, out: &mut CborWriter) -> WriteResult {
        let numbers = [
            (body_key::FEE, self.fee),
            (body_key::VALID_UNTIL, self.validity.until),
            (body_key::VALID_FROM, self.validity.from),
            (body_key::NETWORK_ID, self.network_id.map(u64::from)),
        ];
        let has_references = !self.references.is_empty();
        let has_sub_txs = !self.sub_txs.is_empty();

        let given_numbers = numbers.iter().filter(|(_, number)| number.is_some());
        // Inputs and outputs are always written.
        let lists = 2 + u64::from(has_references) + u64::from(has_sub_txs);
        out.map(given_numbers.count() as u64 + lists)?;

        out.u64(body_key::INPUTS)?;
        write_inputs(out, &self.inputs)?;

        out.u64(body_key::OUTPUTS)?;
        out.array(self.outputs.len() as u64)?;
        for output in &self.outputs {
            write_output(out, output)?;
        }

        for (key, number) in numbers {
            if let Some(number) = number {
                out.u64(key)?.u64(number)?;
            }
        }
        if has_references {
            out.u64(body_key::REFERENCE_INPUTS)?;
            write_inputs(out, &self.references)?;
        }
        if has_sub_txs {
            out.u64(body_key::SUB_TRANSACTIONS)?;
            begin_set(out, self.sub_txs.len())?;
            for sub_tx in &self.sub_txs {
                write_verbatim(out, sub_tx);
            }
        }
        Ok(())
    }
}

pub(super) fn output_size(output: &Output) -> u64 {
    size_of_written(|out| write_output(out, output))
}

pub(super) fn value_size(value: &Bundle) -> u64 {
    size_of_written(|out| write_value(out, value))
}

/// The bytes that a token adds to a value that has its policy already.
pub(super) fn token_size(asset: &AssetId, quantity: u64) -> u64 {
    size_of_written(|out| write_token(out, asset, quantity.into()))
}

/// The bytes that a token adds to a value in which it is alone under its policy.
pub(super) fn lone_token_size(asset: &AssetId, quantity: u64) -> u64 {
    size_of_written(|out| write_policy(out, asset.policy(), &[(*asset, quantity.into())]))
}

fn size_of_written(write: impl FnOnce(&mut CborWriter) -> WriteResult) -> u64 {
    to_bytes(write).len() as u64
}

/// Adds bytes that are CBOR already.
fn write_verbatim(out: &mut CborWriter, cbor: &[u8]) {
    out.writer_mut().extend_from_slice(cbor);
}

fn begin_set(out: &mut CborWriter, length: usize) -> WriteResult {
    out.tag(Tag::new(SET_TAG))?.array(length as u64)?.ok()
}

fn write_witness_set(out: &mut CborWriter, keys: &[&SecretKey], id: TxId) -> WriteResult {
    if keys.is_empty() {
        return out.map(0)?.ok();
    }

    out.map(1)?.u64(witness_key::SIGNATURES)?;
    begin_set(out, keys.len())?;
    for key in keys {
        out.array(2)?;
        out.bytes(&key.public().0)?;
        out.bytes(&key.sign(&id.0).0)?;
    }
    Ok(())
}

fn write_inputs(out: &mut CborWriter, inputs: &[OutputRef]) -> WriteResult {
    let mut inputs = inputs.to_vec();
    inputs.sort_unstable();

    begin_set(out, inputs.len())?;
    for input in inputs {
        out.array(2)?.bytes(&input.tx.0)?.u32(input.index)?;
    }
    Ok(())
}

fn write_output(out: &mut CborWriter, output: &Output) -> WriteResult {
    out.array(2)?;
    out.bytes(output.address.as_bytes())?;
    write_value(out, &output.value)
}

/// A quantity that is negative or too large is written as it is, so that reading refuses it.
fn write_value(out: &mut CborWriter, value: &Bundle) -> WriteResult {
    let mut policies: BTreeMap<PolicyId, Vec<(AssetId, Quantity)>> = BTreeMap::new();
    for (asset, quantity) in value.tokens() {
        let tokens = policies.entry(asset.policy()).or_default();
        tokens.push((asset, quantity));
    }
    if policies.is_empty() {
        return out.i128(value.primary())?.ok();
    }

    out.array(2)?;
    out.i128(value.primary())?;
    out.map(policies.len() as u64)?;
    for (policy, tokens) in policies {
        write_policy(out, policy, &tokens)?;
    }
    Ok(())
}

fn write_policy(
    out: &mut CborWriter,
    policy: PolicyId,
    tokens: &[(AssetId, Quantity)],
) -> WriteResult {
    out.bytes(&policy.0)?;
    out.map(tokens.len() as u64)?;
    for (asset, quantity) in tokens {
        write_token(out, asset, *quantity)?;
    }
    Ok(())
}

fn write_token(out: &mut CborWriter, asset: &AssetId, quantity: Quantity) -> WriteResult {
    out.bytes(asset.name())?.i128(quantity)?.ok()
}
