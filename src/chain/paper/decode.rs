//! Reads the wire form that `docs/ledger.md` gives as CDDL.

use minicbor::Decoder;
use minicbor::data::Type;
use minicbor::decode::Error;

use super::{Body, Input, Script, Transaction, Witness};
use crate::asset::{Address, AssetId, Bundle, Hash, PublicKey, Signature, TxId};
use crate::chain::violation::require;
use crate::chain::{Output, OutputRef, Rule, Validity, Violation};

const MAX_SCRIPT_DEPTH: usize = 16;
pub(super) const MAX_BUNDLE_TOKENS: usize = 1024;

/// The transaction and its id. One transaction has one encoding, so nobody can respell it in transit.
pub(super) fn canonical(bytes: &[u8]) -> Result<(Transaction, TxId), Violation> {
    let (transaction, body_bytes) = parse(bytes)?;
    let Transaction { body, witnesses } = &transaction;
    let is_set = body.inputs.is_sorted_by(|a, b| a < b)
        && body
            .scripts
            .iter()
            .map(Script::policy_id)
            .is_sorted_by(|a, b| a < b)
        && witnesses.is_sorted_by(|a, b| a.key < b.key);
    require(is_set, Rule::WellFormed, || {
        "inputs, scripts or signatures are repeated or out of order".into()
    })?;
    require(transaction.encode() == bytes, Rule::WellFormed, || {
        "the CBOR is not in its deterministic form".into()
    })?;
    Ok((transaction, TxId::of(body_bytes)))
}

/// The transaction and the bytes of its body, without asking that the encoding be the deterministic one.
pub(super) fn parse(bytes: &[u8]) -> Result<(Transaction, &[u8]), Violation> {
    let mut cbor = Decoder::new(bytes);
    let mut read = || {
        tuple(&mut cbor, 2)?;
        let start = cbor.position();
        let body = body(&mut cbor)?;
        let body_bytes = &bytes[start..cbor.position()];
        Ok((
            Transaction {
                body,
                witnesses: list(&mut cbor, witness)?,
            },
            body_bytes,
        ))
    };
    read().map_err(|error: Error| {
        Violation::new(Rule::WellFormed, format!("not a transaction: {error}"))
    })
}

pub(super) fn lone_script(bytes: &[u8]) -> Option<Script> {
    script(&mut Decoder::new(bytes), 1).ok()
}

fn body(cbor: &mut Decoder) -> Result<Body, Error> {
    tuple(cbor, 6)?;
    let (inputs, outputs) = (list(cbor, input)?, list(cbor, output)?);
    tuple(cbor, 2)?;
    let validity = Validity {
        from: nullable(cbor, |cbor| cbor.u64())?,
        until: nullable(cbor, |cbor| cbor.u64())?,
    };
    let (forge, scripts) = (bundle(cbor)?, list(cbor, |cbor| script(cbor, 1))?);
    let fee = u64::try_from(cbor.i64()?).map_err(|_| fault(cbor, "the fee is negative"))?;
    Ok(Body {
        inputs,
        outputs,
        validity,
        forge,
        scripts,
        fee,
    })
}

fn input(cbor: &mut Decoder) -> Result<Input, Error> {
    tuple(cbor, 3)?;
    Ok(Input {
        output: output_ref(cbor)?,
        key: nullable(cbor, fixed)?.map(PublicKey),
    })
}

fn output_ref(cbor: &mut Decoder) -> Result<OutputRef, Error> {
    Ok(OutputRef {
        tx: Hash(fixed(cbor)?),
        index: cbor.u32()?,
    })
}

fn output(cbor: &mut Decoder) -> Result<Output, Error> {
    let length = cbor.array()?.filter(|length| matches!(length, 2 | 3));
    let has_data = length.ok_or_else(|| fault(cbor, "expected an array of 2 or 3"))? == 3;
    let address = cbor.bytes()?;
    if !matches!(address.len(), 0 | 28) {
        return Err(fault(cbor, "an address has 28 bytes, or none"));
    }
    let output = Output::new(Address::from_bytes(address), bundle(cbor)?);
    Ok(if has_data {
        output.with_data(cbor.bytes()?)
    } else {
        output
    })
}

fn bundle(cbor: &mut Decoder) -> Result<Bundle, Error> {
    tuple(cbor, 2)?;
    let mut bundle = Bundle::of_primary(cbor.i64()?.into());
    let count = cbor
        .map()?
        .filter(|count| *count <= MAX_BUNDLE_TOKENS as u64);
    for _ in
        0..count.ok_or_else(|| fault(cbor, "a bundle is a definite map of at most 1024 tokens"))?
    {
        let asset = cbor
            .bytes()?
            .split_first_chunk()
            .and_then(|(policy, name)| AssetId::new(Hash(*policy), name));
        let asset = asset.ok_or_else(|| fault(cbor, "an asset id has 28 to 60 bytes"))?;
        bundle = bundle.with(asset, cbor.i64()?.into());
    }
    Ok(bundle)
}

fn script(cbor: &mut Decoder, depth: usize) -> Result<Script, Error> {
    if depth > MAX_SCRIPT_DEPTH {
        return Err(fault(cbor, "scripts nest more than 16 deep"));
    }
    let branches = |cbor: &mut Decoder| list(cbor, |cbor| script(cbor, depth + 1));
    Ok(match (cbor.array()?, cbor.u8()?) {
        (Some(2), 0) => Script::All(branches(cbor)?),
        (Some(2), 1) => Script::Any(branches(cbor)?),
        (Some(3), 2) => Script::AtLeast(cbor.u32()?, branches(cbor)?),
        (Some(2), 3) => Script::SignedBy(Hash(fixed(cbor)?)),
        (Some(2), 4) => Script::Before(cbor.u64()?),
        (Some(2), 5) => Script::After(cbor.u64()?),
        (Some(3), 6) => Script::Spends(output_ref(cbor)?),
        (Some(1), 7) => Script::OnlyPairs,
        (Some(1), 8) => Script::NoPairs,
        _ => return Err(fault(cbor, "unknown kind of script")),
    })
}

fn witness(cbor: &mut Decoder) -> Result<Witness, Error> {
    tuple(cbor, 2)?;
    Ok(Witness {
        key: PublicKey(fixed(cbor)?),
        signature: Signature(fixed(cbor)?),
    })
}

fn tuple(cbor: &mut Decoder, length: u64) -> Result<(), Error> {
    if cbor.array()? == Some(length) {
        Ok(())
    } else {
        Err(fault(cbor, format!("expected an array of {length}")))
    }
}

/// Grows with what is read, never with the length that the bytes claim.
fn list<T>(
    cbor: &mut Decoder,
    mut item: impl FnMut(&mut Decoder) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let length = cbor
        .array()?
        .ok_or_else(|| fault(cbor, "an array has no definite length"))?;
    (0..length).map(|_| item(cbor)).collect()
}

fn nullable<T>(
    cbor: &mut Decoder,
    item: impl FnOnce(&mut Decoder) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    if cbor.datatype()? == Type::Null {
        cbor.null().map(|()| None)
    } else {
        item(cbor).map(Some)
    }
}

fn fixed<const N: usize>(cbor: &mut Decoder) -> Result<[u8; N], Error> {
    cbor.bytes()?
        .try_into()
        .map_err(|_| fault(cbor, format!("expected {N} bytes")))
}

fn fault(cbor: &Decoder, message: impl std::fmt::Display) -> Error {
    Error::message(message).at(cbor.position())
}
