//! Reads a witness set, of which only the signatures and the scripts' execution units are kept.

use minicbor::Decoder;

use super::{SCRIPTS, pass_over};
use crate::asset::{PublicKey, Signature};
use crate::chain::cardano::cbor::{ItemCursor, bytes, is_array, pair, set, witness_key};
use crate::chain::cardano::parsed::{ExecutionUnits, FirstUnchecked, Parsed, has_repeats};
use crate::chain::cbor::ReadResult;

const ODD_WITNESSES: &str = "witnesses that are empty, malformed or repeated";
/// The index of the units in a redeemer of the form `[tag, index, data, units]`.
const REDEEMER_UNITS: u64 = 3;

pub(super) fn read_into(tx: &mut Parsed, cbor: &mut Decoder) -> ReadResult {
    let mut fields = ItemCursor::map(cbor)?;
    while fields.advance(cbor)? {
        match cbor.u64()? {
            witness_key::SIGNATURES => tx.witnesses = signatures(cbor, &mut tx.unchecked)?,
            witness_key::BYRON => pass_over(cbor, &mut tx.unchecked, "Byron witnesses")?,
            witness_key::REDEEMERS => {
                tx.unchecked.note(SCRIPTS);
                tx.units = tx.units.saturating_add(redeemers(cbor)?);
            }
            _ => pass_over(cbor, &mut tx.unchecked, SCRIPTS)?,
        }
    }

    // Any other field has been noted by now, so this catches the signatures given twice.
    if fields.count() > 1 {
        tx.unchecked.note(ODD_WITNESSES);
    }
    Ok(())
}

/// Old eras let through keys and signatures of the wrong length, so those are left out, and are no
/// reason to refuse the transaction.
fn signatures(
    cbor: &mut Decoder,
    unchecked: &mut FirstUnchecked,
) -> ReadResult<Vec<(PublicKey, Signature)>> {
    let written = set(cbor, |cbor| pair(cbor, bytes, bytes))?;
    let well_formed: Vec<_> = written
        .iter()
        .filter_map(|(key, signature)| witness(key, signature))
        .collect();

    let keys = written.iter().map(|(key, _)| key);
    if written.is_empty() || well_formed.len() < written.len() || has_repeats(keys) {
        unchecked.note(ODD_WITNESSES);
    }
    Ok(well_formed)
}

fn witness(key: &[u8], signature: &[u8]) -> Option<(PublicKey, Signature)> {
    let key = PublicKey(key.try_into().ok()?);
    let signature = Signature(signature.try_into().ok()?);
    Some((key, signature))
}

/// The units of all the redeemers, which are a list, or since Conway a map.
fn redeemers(cbor: &mut Decoder) -> ReadResult<ExecutionUnits> {
    if is_array(cbor)? {
        redeemer_list(cbor)
    } else {
        redeemer_map(cbor)
    }
}

fn redeemer_list(cbor: &mut Decoder) -> ReadResult<ExecutionUnits> {
    let mut total = ExecutionUnits::default();
    let mut redeemers = ItemCursor::array(cbor)?;
    while redeemers.advance(cbor)? {
        let mut fields = ItemCursor::array(cbor)?;
        while fields.advance(cbor)? {
            match fields.index() {
                REDEEMER_UNITS => total = total.saturating_add(units(cbor)?),
                _ => cbor.skip()?,
            }
        }
    }
    Ok(total)
}

/// A map from `[tag, index]` to `[data, units]`.
fn redeemer_map(cbor: &mut Decoder) -> ReadResult<ExecutionUnits> {
    let mut total = ExecutionUnits::default();
    let mut redeemers = ItemCursor::map(cbor)?;
    while redeemers.advance(cbor)? {
        cbor.skip()?;
        let ((), used) = pair(cbor, Decoder::skip, units)?;
        total = total.saturating_add(used);
    }
    Ok(total)
}

fn units(cbor: &mut Decoder) -> ReadResult<ExecutionUnits> {
    let (memory, steps) = pair(cbor, Decoder::u64, Decoder::u64)?;
    Ok(ExecutionUnits { memory, steps })
}
