//! Writes the wire form that `docs/ledger.md` gives as CDDL.

use super::script::kind;
use super::{Body, Input, Script, Transaction};
use crate::asset::{AssetId, Bundle};
use crate::chain::cbor::{CborWriter, WriteResult, to_bytes};
use crate::chain::{Output, OutputRef, Tick};

/// The head of an array of a few fields.
pub(super) const TUPLE_HEAD_BYTES: u64 = 1;
/// A transaction's id with its head.
const TX_ID_BYTES: u64 = 34;
const NULL_BYTES: u64 = 1;

pub(super) fn transaction(transaction: &Transaction) -> Vec<u8> {
    to_bytes(|out| write_transaction(out, transaction))
}

pub(super) fn body(body: &Body) -> Vec<u8> {
    to_bytes(|out| write_body(out, body))
}

pub(super) fn script(script: &Script) -> Vec<u8> {
    to_bytes(|out| write_script(out, script))
}

/// The bytes of an integer, or of the head of an array, map or string, with this argument.
pub(super) fn head_bytes(argument: u64) -> u64 {
    match argument {
        0..24 => 1,
        24..0x100 => 2,
        0x100..0x1_0000 => 3,
        0x1_0000..0x1_0000_0000 => 5,
        _ => 9,
    }
}

pub(super) fn keyless_input_bytes(output: &OutputRef) -> u64 {
    TUPLE_HEAD_BYTES + TX_ID_BYTES + head_bytes(output.index.into()) + NULL_BYTES
}

/// The bytes of one token's entry in a bundle.
pub(super) fn token_bytes(asset: &AssetId, quantity: u64) -> u64 {
    let key = (asset.policy().0.len() + asset.name().len()) as u64;
    head_bytes(key) + key + head_bytes(quantity)
}

fn write_transaction(out: &mut CborWriter, transaction: &Transaction) -> WriteResult {
    out.array(2)?;
    write_body(out, &transaction.body)?;

    out.array(transaction.witnesses.len() as u64)?;
    for witness in &transaction.witnesses {
        out.array(2)?;
        out.bytes(&witness.key.0)?;
        out.bytes(&witness.signature.0)?;
    }
    Ok(())
}

fn write_body(out: &mut CborWriter, body: &Body) -> WriteResult {
    out.array(6)?;

    out.array(body.inputs.len() as u64)?;
    for input in &body.inputs {
        write_input(out, input)?;
    }

    out.array(body.outputs.len() as u64)?;
    for output in &body.outputs {
        write_output(out, output)?;
    }

    out.array(2)?;
    write_tick(out, body.validity.from)?;
    write_tick(out, body.validity.until)?;

    write_bundle(out, &body.forge)?;
    write_scripts(out, &body.scripts)?;
    out.u64(body.fee)?.ok()
}

fn write_input(out: &mut CborWriter, input: &Input) -> WriteResult {
    out.array(3)?;
    write_output_ref(out, &input.output)?;
    match &input.key {
        Some(key) => out.bytes(&key.0)?.ok(),
        None => out.null()?.ok(),
    }
}

/// Writes two items into the array that is open.
fn write_output_ref(out: &mut CborWriter, reference: &OutputRef) -> WriteResult {
    out.bytes(&reference.tx.0)?.u32(reference.index)?.ok()
}

fn write_output(out: &mut CborWriter, output: &Output) -> WriteResult {
    let has_data = !output.data.is_empty();
    out.array(if has_data { 3 } else { 2 })?;
    out.bytes(output.address.as_bytes())?;
    write_bundle(out, &output.value)?;
    if has_data {
        out.bytes(output.data())?;
    }
    Ok(())
}

fn write_tick(out: &mut CborWriter, tick: Option<Tick>) -> WriteResult {
    match tick {
        Some(tick) => out.u64(tick)?.ok(),
        None => out.null()?.ok(),
    }
}

/// A quantity outside 64 bits is written as it is, so that decoding refuses it.
fn write_bundle(out: &mut CborWriter, bundle: &Bundle) -> WriteResult {
    out.array(2)?;
    out.i128(bundle.primary())?;

    out.map(bundle.tokens().len() as u64)?;
    for (asset, quantity) in bundle.tokens() {
        let key = [&asset.policy().0, asset.name()].concat();
        out.bytes(&key)?.i128(quantity)?;
    }
    Ok(())
}

fn write_scripts(out: &mut CborWriter, scripts: &[Script]) -> WriteResult {
    out.array(scripts.len() as u64)?;
    for script in scripts {
        write_script(out, script)?;
    }
    Ok(())
}

fn write_script(out: &mut CborWriter, script: &Script) -> WriteResult {
    match script {
        Script::All(branches) => {
            out.array(2)?.u8(kind::ALL)?;
            write_scripts(out, branches)
        }
        Script::Any(branches) => {
            out.array(2)?.u8(kind::ANY)?;
            write_scripts(out, branches)
        }
        Script::AtLeast(least, branches) => {
            out.array(3)?.u8(kind::AT_LEAST)?.u32(*least)?;
            write_scripts(out, branches)
        }
        Script::SignedBy(key) => out.array(2)?.u8(kind::SIGNED_BY)?.bytes(&key.0)?.ok(),
        Script::Before(tick) => out.array(2)?.u8(kind::BEFORE)?.u64(*tick)?.ok(),
        Script::After(tick) => out.array(2)?.u8(kind::AFTER)?.u64(*tick)?.ok(),
        Script::Spends(output) => {
            out.array(3)?.u8(kind::SPENDS)?;
            write_output_ref(out, output)
        }
        Script::OnlyPairs => out.array(1)?.u8(kind::ONLY_PAIRS)?.ok(),
        Script::NoPairs => out.array(1)?.u8(kind::NO_PAIRS)?.ok(),
    }
}
