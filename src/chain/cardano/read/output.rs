//! Reads an output and its value.

use std::collections::BTreeSet;

use minicbor::Decoder;

use super::pass_over;
use crate::asset::{Address, AssetId, Bundle, Hash, PolicyId};
use crate::chain::Output;
use crate::chain::cardano::cbor::{ItemCursor, bytes, fixed, is_array, pair};
use crate::chain::cardano::parsed::{FirstUnchecked, SizedOutput, has_repeats};
use crate::chain::cbor::{ReadResult, bytes_since, fault};

// The fields of an output: the keys of its map, or the indices of its legacy array.
const ADDRESS: u64 = 0;
const VALUE: u64 = 1;
const DATUM: u64 = 2;
const SCRIPT: u64 = 3;

/// The kind of a datum that is given by its hash, and not inline.
const DATUM_HASH: u8 = 0;

/// It is valid CBOR, but the ledger takes such an output for a list, and fails.
const MAP_WITH_LONG_HEAD: u8 = 0xbb;

// A node keeps a value in a compact form with 16-bit offsets, and counts these bytes against them.
const COMPACT_TOKEN_BYTES: usize = 44;
const COMPACT_POLICY_BYTES: usize = 28;

#[derive(Clone, Copy)]
enum OutputForm {
    LegacyArray,
    Map,
}

pub(super) fn output(
    cbor: &mut Decoder,
    unchecked: &mut FirstUnchecked,
) -> ReadResult<SizedOutput> {
    let start = cbor.position();
    let fields = if is_array(cbor)? {
        OutputFields::read(cbor, OutputForm::LegacyArray, unchecked)?
    } else {
        OutputFields::read(cbor, OutputForm::Map, unchecked)?
    };

    let whole = bytes_since(cbor, start);
    if whole.first() == Some(&MAP_WITH_LONG_HEAD) {
        unchecked.note("an output whose length takes eight bytes");
    }

    let (Some(address), Some(value)) = (fields.address, fields.value) else {
        return Err(fault(cbor, "an output lacks its address or value"));
    };
    Ok(SizedOutput {
        output: Output {
            has_script: fields.seen.contains(&SCRIPT),
            ..Output::new(address, value)
        },
        size: whole.len() as u64,
        value_size: fields.value_size,
    })
}

#[derive(Default)]
struct OutputFields {
    seen: BTreeSet<u64>,
    address: Option<Address>,
    value: Option<Bundle>,
    value_size: u64,
}

impl OutputFields {
    fn read(
        cbor: &mut Decoder,
        form: OutputForm,
        unchecked: &mut FirstUnchecked,
    ) -> ReadResult<Self> {
        let mut fields = Self::default();
        let mut cursor = match form {
            OutputForm::LegacyArray => ItemCursor::array(cbor)?,
            OutputForm::Map => ItemCursor::map(cbor)?,
        };
        while cursor.advance(cbor)? {
            let key = match form {
                OutputForm::LegacyArray => cursor.index(),
                OutputForm::Map => cbor.u64()?,
            };
            let is_new = fields.seen.insert(key);
            if !is_new {
                return Err(fault(cbor, "an output has a field twice"));
            }

            match key {
                ADDRESS => fields.address = Some(Address::from_bytes(&bytes(cbor)?)),
                VALUE => {
                    let start = cbor.position();
                    fields.value = Some(value(cbor, unchecked)?);
                    fields.value_size = bytes_since(cbor, start).len() as u64;
                }
                DATUM if is_datum_hash(cbor, form) => cbor.skip()?,
                DATUM => pass_over(cbor, unchecked, "an inline datum")?,
                _ => pass_over(cbor, unchecked, "a script or an unknown field in an output")?,
            }
        }
        Ok(fields)
    }
}

/// Looks ahead, and reads nothing.
fn is_datum_hash(cbor: &Decoder, form: OutputForm) -> bool {
    let ahead = &mut cbor.clone();
    match form {
        OutputForm::LegacyArray => fixed::<32>(ahead).is_ok(),
        OutputForm::Map => matches!(pair(ahead, Decoder::u8, fixed::<32>), Ok((DATUM_HASH, _))),
    }
}

/// Lovelace alone, or a pair of lovelace and tokens.
fn value(cbor: &mut Decoder, unchecked: &mut FirstUnchecked) -> ReadResult<Bundle> {
    if !is_array(cbor)? {
        return Ok(Bundle::of_primary(cbor.u64()?.into()));
    }

    let (lovelace, assets) = pair(cbor, Decoder::u64, MultiAsset::read)?;
    if assets.has_empty_entry() || assets.has_repeated_entry() {
        unchecked.note("a value with an empty, zero or repeated entry");
    }
    if assets.compact_bytes() > u16::MAX.into() {
        unchecked.note("a value with more assets than a node can hold");
    }

    let mut value = Bundle::of_primary(lovelace.into());
    for (asset, quantity) in assets.tokens {
        value = value.with(asset, quantity.into());
    }
    Ok(value)
}

/// The tokens of a value as they were written, with any zeros and repeats.
#[derive(Default)]
struct MultiAsset {
    policies: Vec<PolicyId>,
    /// Sorted by asset.
    tokens: Vec<(AssetId, u64)>,
    has_empty_policy: bool,
}

impl MultiAsset {
    /// A map from policies to maps from names to quantities.
    fn read(cbor: &mut Decoder) -> ReadResult<Self> {
        let mut assets = Self::default();
        let mut policies = ItemCursor::map(cbor)?;
        while policies.advance(cbor)? {
            let policy = Hash(fixed(cbor)?);
            assets.policies.push(policy);

            let mut names = ItemCursor::map(cbor)?;
            while names.advance(cbor)? {
                let Some(asset) = AssetId::new(policy, &bytes(cbor)?) else {
                    return Err(fault(cbor, "an asset's name is over 32 bytes"));
                };
                assets.tokens.push((asset, cbor.u64()?));
            }
            assets.has_empty_policy |= names.count() == 0;
        }
        assets.tokens.sort_by_key(|(asset, _)| *asset);
        Ok(assets)
    }

    fn has_empty_entry(&self) -> bool {
        let has_zero = self.tokens.iter().any(|(_, quantity)| *quantity == 0);
        self.tokens.is_empty() || self.has_empty_policy || has_zero
    }

    fn has_repeated_entry(&self) -> bool {
        let repeats_a_token = self.tokens.array_windows().any(|[(a, _), (b, _)]| a == b);
        repeats_a_token || has_repeats(&self.policies)
    }

    fn compact_bytes(&self) -> usize {
        COMPACT_TOKEN_BYTES * self.tokens.len() + COMPACT_POLICY_BYTES * self.policies.len()
    }
}
