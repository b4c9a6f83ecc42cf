//! Writes transactions and sub-transactions in the Dijkstra era's form.

use std::collections::BTreeMap;
use std::convert::Infallible;

use minicbor::Encoder;
use minicbor::data::Tag;

use super::Rules;
use super::cbor::SET_TAG;
use crate::asset::{Address, AssetId, Bundle, PolicyId, SecretKey, TxId};
use crate::chain::{Output, OutputRef, Validity};

/// What the ledger counts for keeping an output, beside its bytes.
const ENTRY_OVERHEAD: u64 = 160;
/// What the first key and its signature add to an empty witness set.
pub(super) const FIRST_WITNESS_BYTES: u64 = 106;

type Writer = Encoder<Vec<u8>>;
type Written = Result<(), minicbor::encode::Error<Infallible>>;

/// Without a fee it is a sub-transaction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Draft<'a> {
    pub inputs: Vec<OutputRef>,
    pub outputs: Vec<Output>,
    pub fee: Option<u64>,
    pub validity: Validity,
    pub network_id: Option<u8>,
    pub references: Vec<OutputRef>,
    /// Carried byte for byte.
    pub subs: Vec<&'a [u8]>,
}

impl Draft<'_> {
    /// The three-element form.
    pub(crate) fn signed_by(&self, keys: &[&SecretKey]) -> Vec<u8> {
        let body = to_bytes(|out| self.body(out));
        let id = TxId::of(&body);
        to_bytes(|out| {
            out.array(3)?.writer_mut().extend(&body);
            out.map(keys.len().min(1) as u64)?;
            if !keys.is_empty() {
                begin_set(out.u8(0)?, keys.len())?;
            }
            keys.iter().try_for_each(|key| {
                out.array(2)?
                    .bytes(&key.public().0)?
                    .bytes(&key.sign(&id.0).0)?
                    .ok()
            })?;
            out.null()?.ok()
        })
    }

    /// Once one key has signed.
    pub(crate) fn size(&self) -> u64 {
        self.signed_by(&[]).len() as u64 + FIRST_WITNESS_BYTES
    }

    fn body(&self, out: &mut Writer) -> Written {
        let numbers = [
            (2, self.fee),
            (3, self.validity.until),
            (8, self.validity.from),
            (15, self.network_id.map(u64::from)),
        ];
        let numbers: Vec<(u8, u64)> = numbers
            .into_iter()
            .filter_map(|(key, number)| Some((key, number?)))
            .collect();
        out.map(
            2 + numbers.len() as u64
                + u64::from(!self.references.is_empty())
                + u64::from(!self.subs.is_empty()),
        )?;
        write_inputs(out.u8(0)?, &self.inputs)?;
        out.u8(1)?.array(self.outputs.len() as u64)?;
        self.outputs
            .iter()
            .try_for_each(|output| write_output(out, output))?;
        numbers
            .into_iter()
            .try_for_each(|(key, number)| out.u8(key)?.u64(number)?.ok())?;
        if !self.references.is_empty() {
            write_inputs(out.u8(18)?, &self.references)?;
        }
        if !self.subs.is_empty() {
            begin_set(out.u8(23)?, self.subs.len())?;
            self.subs
                .iter()
                .for_each(|sub| out.writer_mut().extend(*sub));
        }
        Ok(())
    }
}

impl Rules {
    pub(super) fn minimum_for(&self, output_size: u64) -> u64 {
        self.coins_per_utxo_byte
            .saturating_mul(ENTRY_OVERHEAD + output_size)
    }
}

/// The least ada that an output of these tokens at this address must hold.
pub(crate) fn minimum_ada(address: &Address, tokens: &Bundle, rules: &Rules) -> u64 {
    let needed_with = |ada: u64| {
        rules.minimum_for(output_size(&Output::new(
            address.clone(),
            tokens.clone().with_primary(ada.into()),
        )))
    };
    // More ada can take more bytes to write, which need more ada.
    let mut ada = 0;
    while needed_with(ada) > ada {
        ada = needed_with(ada);
    }
    ada
}

pub(super) fn output_size(output: &Output) -> u64 {
    to_bytes(|out| write_output(out, output)).len() as u64
}

pub(super) fn value_size(value: &Bundle) -> u64 {
    to_bytes(|out| write_value(out, value)).len() as u64
}

/// A token's name and quantity, and if it is alone under its policy, that policy too.
pub(super) fn token_size(asset: &AssetId, quantity: u64, is_alone: bool) -> u64 {
    let written = to_bytes(|out| {
        if is_alone {
            out.bytes(&asset.policy().0)?.map(1)?;
        }
        out.bytes(asset.name())?.u64(quantity)?.ok()
    });
    written.len() as u64
}

fn to_bytes(write: impl FnOnce(&mut Writer) -> Written) -> Vec<u8> {
    let mut out = Encoder::new(Vec::new());
    write(&mut out).expect("writing to memory cannot fail");
    out.into_writer()
}

fn begin_set(out: &mut Writer, length: usize) -> Written {
    out.tag(Tag::new(SET_TAG))?.array(length as u64)?.ok()
}

fn write_inputs(out: &mut Writer, inputs: &[OutputRef]) -> Written {
    let mut inputs = inputs.to_vec();
    inputs.sort_unstable();
    begin_set(out, inputs.len())?;
    inputs
        .iter()
        .try_for_each(|input| out.array(2)?.bytes(&input.tx.0)?.u32(input.index)?.ok())
}

fn write_output(out: &mut Writer, output: &Output) -> Written {
    write_value(
        out.array(2)?.bytes(output.address.as_bytes())?,
        &output.value,
    )
}

/// A quantity that is no coin is written as it is, so that reading refuses it.
fn write_value(out: &mut Writer, value: &Bundle) -> Written {
    if value.tokens().len() == 0 {
        return out.i128(value.primary())?.ok();
    }
    let mut policies: BTreeMap<PolicyId, Vec<(AssetId, i128)>> = BTreeMap::new();
    value.tokens().for_each(|(asset, quantity)| {
        policies
            .entry(asset.policy())
            .or_default()
            .push((asset, quantity))
    });
    out.array(2)?
        .i128(value.primary())?
        .map(policies.len() as u64)?;
    policies.iter().try_for_each(|(policy, tokens)| {
        out.bytes(&policy.0)?.map(tokens.len() as u64)?;
        tokens
            .iter()
            .try_for_each(|(asset, quantity)| out.bytes(asset.name())?.i128(*quantity)?.ok())
    })
}
