//! Reads the wire form that `docs/ledger.md` gives as CDDL.

use minicbor::Decoder;
use minicbor::data::Type;

use super::script::kind;
use super::{Body, Input, Script, Transaction, Witness};
use crate::asset::{Address, AssetId, Bundle, Hash, PublicKey, Signature, TxId};
use crate::chain::cbor::{ReadResult, bytes_since, fault};
use crate::chain::violation::{Check, require};
use crate::chain::{Output, OutputRef, Rule, Validity, Violation};

const MAX_SCRIPT_DEPTH: usize = 16;
pub(super) const MAX_BUNDLE_TOKENS: usize = 1024;
/// An address that is not empty is the hash of a key.
const ADDRESS_BYTES: usize = 28;

/// The transaction and its id.
///
/// One transaction has one encoding, so nobody can respell it in transit.
pub(super) fn canonical(bytes: &[u8]) -> Result<(Transaction, TxId), Violation> {
    let (transaction, body_bytes) = transaction(bytes).map_err(malformed)?;
    sets_are_in_order(&transaction)?;
    encoding_is_deterministic(&transaction, bytes)?;
    Ok((transaction, TxId::of(body_bytes)))
}

/// Reads bytes that have been through [`canonical`] before, without repeating its checks.
pub(super) fn parse(bytes: &[u8]) -> Result<Transaction, Violation> {
    let (transaction, _) = transaction(bytes).map_err(malformed)?;
    Ok(transaction)
}

pub(super) fn lone_script(bytes: &[u8]) -> Option<Script> {
    outermost_script(&mut Decoder::new(bytes)).ok()
}

fn malformed(error: minicbor::decode::Error) -> Violation {
    Violation::new(Rule::WellFormed, format!("not a transaction: {error}"))
}

/// The order is strict, so a set has no repeats either.
fn sets_are_in_order(Transaction { body, witnesses }: &Transaction) -> Check {
    let policies = body.scripts.iter().map(Script::policy_id);
    let are_in_order = body.inputs.is_sorted_by(|a, b| a < b)
        && policies.is_sorted_by(|a, b| a < b)
        && witnesses.is_sorted_by(|a, b| a.key < b.key);
    require(are_in_order, Rule::WellFormed, || {
        "inputs, scripts or signatures are repeated or out of order".into()
    })
}

fn encoding_is_deterministic(transaction: &Transaction, bytes: &[u8]) -> Check {
    require(transaction.encode() == bytes, Rule::WellFormed, || {
        "the CBOR is not in its deterministic form".into()
    })
}

/// The transaction, and the bytes of its body.
fn transaction(bytes: &[u8]) -> ReadResult<(Transaction, &[u8])> {
    let cbor = &mut Decoder::new(bytes);
    tuple(cbor, 2)?;

    let start = cbor.position();
    let body = body(cbor)?;
    let body_bytes = bytes_since(cbor, start);

    let witnesses = list(cbor, witness)?;
    Ok((Transaction { body, witnesses }, body_bytes))
}

fn body(cbor: &mut Decoder) -> ReadResult<Body> {
    tuple(cbor, 6)?;
    Ok(Body {
        inputs: list(cbor, input)?,
        outputs: list(cbor, output)?,
        validity: validity(cbor)?,
        forge: bundle(cbor)?,
        scripts: list(cbor, outermost_script)?,
        fee: fee(cbor)?,
    })
}

fn input(cbor: &mut Decoder) -> ReadResult<Input> {
    tuple(cbor, 3)?;
    Ok(Input {
        output: output_ref(cbor)?,
        key: nullable(cbor, fixed)?.map(PublicKey),
    })
}

/// Reads two items of the array that is open.
fn output_ref(cbor: &mut Decoder) -> ReadResult<OutputRef> {
    Ok(OutputRef {
        tx: Hash(fixed(cbor)?),
        index: cbor.u32()?,
    })
}

fn output(cbor: &mut Decoder) -> ReadResult<Output> {
    let has_data = match cbor.array()? {
        Some(2) => false,
        Some(3) => true,
        _ => return Err(fault(cbor, "expected an array of 2 or 3")),
    };
    let address = address(cbor)?;
    let value = bundle(cbor)?;

    let output = Output::new(address, value);
    if has_data {
        return Ok(output.with_data(cbor.bytes()?));
    }
    Ok(output)
}

fn address(cbor: &mut Decoder) -> ReadResult<Address> {
    let bytes = cbor.bytes()?;
    match bytes.len() {
        0 | ADDRESS_BYTES => Ok(Address::from_bytes(bytes)),
        _ => Err(fault(cbor, "an address has 28 bytes, or none")),
    }
}

fn validity(cbor: &mut Decoder) -> ReadResult<Validity> {
    tuple(cbor, 2)?;
    Ok(Validity {
        from: nullable(cbor, |cbor| cbor.u64())?,
        until: nullable(cbor, |cbor| cbor.u64())?,
    })
}

/// A fee is below 2^63, like every other quantity.
fn fee(cbor: &mut Decoder) -> ReadResult<u64> {
    let fee = cbor.i64()?;
    u64::try_from(fee).map_err(|_| fault(cbor, "the fee is negative"))
}

fn bundle(cbor: &mut Decoder) -> ReadResult<Bundle> {
    tuple(cbor, 2)?;
    let mut bundle = Bundle::of_primary(cbor.i64()?.into());

    let count = match cbor.map()? {
        Some(count) if count <= MAX_BUNDLE_TOKENS as u64 => count,
        _ => {
            let message = "a bundle is a definite map of at most 1024 tokens";
            return Err(fault(cbor, message));
        }
    };
    for _ in 0..count {
        let asset = asset_id(cbor)?;
        let quantity = cbor.i64()?;
        bundle = bundle.with(asset, quantity.into());
    }
    Ok(bundle)
}

/// The policy and the name are one string of bytes.
fn asset_id(cbor: &mut Decoder) -> ReadResult<AssetId> {
    let bytes = cbor.bytes()?;
    let wrong_length = || fault(cbor, "an asset id has 28 to 60 bytes");
    let (policy, name) = bytes.split_first_chunk().ok_or_else(wrong_length)?;
    AssetId::new(Hash(*policy), name).ok_or_else(wrong_length)
}

fn outermost_script(cbor: &mut Decoder) -> ReadResult<Script> {
    script(cbor, 1)
}

fn script(cbor: &mut Decoder, depth: usize) -> ReadResult<Script> {
    if depth > MAX_SCRIPT_DEPTH {
        return Err(fault(cbor, "scripts nest more than 16 deep"));
    }
    let branches = |cbor: &mut Decoder| list(cbor, |cbor| script(cbor, depth + 1));

    let length = cbor.array()?;
    let script = match (cbor.u8()?, length) {
        (kind::ALL, Some(2)) => Script::All(branches(cbor)?),
        (kind::ANY, Some(2)) => Script::Any(branches(cbor)?),
        (kind::AT_LEAST, Some(3)) => Script::AtLeast(cbor.u32()?, branches(cbor)?),
        (kind::SIGNED_BY, Some(2)) => Script::SignedBy(Hash(fixed(cbor)?)),
        (kind::BEFORE, Some(2)) => Script::Before(cbor.u64()?),
        (kind::AFTER, Some(2)) => Script::After(cbor.u64()?),
        (kind::SPENDS, Some(3)) => Script::Spends(output_ref(cbor)?),
        (kind::ONLY_PAIRS, Some(1)) => Script::OnlyPairs,
        (kind::NO_PAIRS, Some(1)) => Script::NoPairs,
        _ => return Err(fault(cbor, "unknown kind of script")),
    };
    Ok(script)
}

fn witness(cbor: &mut Decoder) -> ReadResult<Witness> {
    tuple(cbor, 2)?;
    Ok(Witness {
        key: PublicKey(fixed(cbor)?),
        signature: Signature(fixed(cbor)?),
    })
}

/// Reads the head of an array of exactly `length` items.
fn tuple(cbor: &mut Decoder, length: u64) -> ReadResult {
    if cbor.array()? == Some(length) {
        Ok(())
    } else {
        Err(fault(cbor, format!("expected an array of {length}")))
    }
}

/// The list grows with what is read, never with the length that the bytes claim.
fn list<T>(
    cbor: &mut Decoder,
    mut item: impl FnMut(&mut Decoder) -> ReadResult<T>,
) -> ReadResult<Vec<T>> {
    let Some(length) = cbor.array()? else {
        return Err(fault(cbor, "an array has no definite length"));
    };
    (0..length).map(|_| item(cbor)).collect()
}

fn nullable<T>(
    cbor: &mut Decoder,
    item: impl FnOnce(&mut Decoder) -> ReadResult<T>,
) -> ReadResult<Option<T>> {
    if cbor.datatype()? == Type::Null {
        cbor.null()?;
        return Ok(None);
    }
    item(cbor).map(Some)
}

/// A string of exactly `N` bytes.
fn fixed<const N: usize>(cbor: &mut Decoder) -> ReadResult<[u8; N]> {
    cbor.bytes()?
        .try_into()
        .map_err(|_| fault(cbor, format!("expected {N} bytes")))
}
