//! Writes the wire form that `docs/ledger.md` gives as CDDL.

use std::convert::Infallible;

use minicbor::Encoder;

use super::{Body, Script, Transaction};
use crate::asset::{AssetId, Bundle};
use crate::chain::{OutputRef, Tick};

type Writer = Encoder<Vec<u8>>;
type Written = Result<(), minicbor::encode::Error<Infallible>>;

pub(super) fn transaction(transaction: &Transaction) -> Vec<u8> {
    to_bytes(|out| {
        write_body(out.array(2)?, &transaction.body)?;
        out.array(transaction.witnesses.len() as u64)?;
        transaction
            .witnesses
            .iter()
            .try_for_each(|w| out.array(2)?.bytes(&w.key.0)?.bytes(&w.signature.0)?.ok())
    })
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
    1 + 34 + head_bytes(output.index.into()) + 1
}

pub(super) fn token_bytes(asset: &AssetId, quantity: u64) -> u64 {
    let key = (asset.policy().0.len() + asset.name().len()) as u64;
    head_bytes(key) + key + head_bytes(quantity)
}

fn to_bytes(write: impl FnOnce(&mut Writer) -> Written) -> Vec<u8> {
    let mut out = Encoder::new(Vec::with_capacity(512));
    write(&mut out).expect("writing to memory cannot fail");
    out.into_writer()
}

fn write_body(out: &mut Writer, body: &Body) -> Written {
    out.array(6)?.array(body.inputs.len() as u64)?;
    for input in &body.inputs {
        out.array(3)?
            .bytes(&input.output.tx.0)?
            .u32(input.output.index)?;
        match &input.key {
            Some(key) => out.bytes(&key.0)?,
            None => out.null()?,
        };
    }
    out.array(body.outputs.len() as u64)?;
    for output in &body.outputs {
        let has_data = !output.data.is_empty();
        write_bundle(
            out.array(2 + u64::from(has_data))?
                .bytes(output.address.as_bytes())?,
            &output.value,
        )?;
        if has_data {
            out.bytes(output.data())?;
        }
    }
    write_tick(out.array(2)?, body.validity.from)?;
    write_tick(out, body.validity.until)?;
    write_bundle(out, &body.forge)?;
    write_scripts(out, &body.scripts)?;
    out.u64(body.fee)?.ok()
}

fn write_tick(out: &mut Writer, tick: Option<Tick>) -> Written {
    match tick {
        Some(tick) => out.u64(tick)?.ok(),
        None => out.null()?.ok(),
    }
}

/// A quantity outside 64 bits is written as it is, so that decoding refuses it.
fn write_bundle(out: &mut Writer, bundle: &Bundle) -> Written {
    out.array(2)?
        .i128(bundle.primary())?
        .map(bundle.tokens().len() as u64)?;
    bundle.tokens().try_for_each(|(asset, quantity)| {
        out.bytes(&[&asset.policy().0, asset.name()].concat())?
            .i128(quantity)?
            .ok()
    })
}

fn write_scripts(out: &mut Writer, scripts: &[Script]) -> Written {
    out.array(scripts.len() as u64)?;
    scripts
        .iter()
        .try_for_each(|script| write_script(out, script))
}

fn write_script(out: &mut Writer, script: &Script) -> Written {
    match script {
        Script::All(scripts) => write_scripts(out.array(2)?.u8(0)?, scripts),
        Script::Any(scripts) => write_scripts(out.array(2)?.u8(1)?, scripts),
        Script::AtLeast(least, scripts) => {
            write_scripts(out.array(3)?.u8(2)?.u32(*least)?, scripts)
        }
        Script::SignedBy(key) => out.array(2)?.u8(3)?.bytes(&key.0)?.ok(),
        Script::Before(tick) => out.array(2)?.u8(4)?.u64(*tick)?.ok(),
        Script::After(tick) => out.array(2)?.u8(5)?.u64(*tick)?.ok(),
        Script::Spends(output) => out
            .array(3)?
            .u8(6)?
            .bytes(&output.tx.0)?
            .u32(output.index)?
            .ok(),
        Script::OnlyPairs => out.array(1)?.u8(7)?.ok(),
        Script::NoPairs => out.array(1)?.u8(8)?.ok(),
    }
}
