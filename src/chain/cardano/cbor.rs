//! Reads CBOR as leniently as the node does: lengths may be indefinite, and sets may carry their
//! tag.

use minicbor::Decoder;
use minicbor::data::Type;

use crate::chain::cbor::{ReadResult, fault};

pub(super) const SET_TAG: u64 = 258;

/// Steps through an array or a map, whether its length is definite or not.
///
/// The caller reads one item, or one key and its value, after each step.
pub(super) struct ItemCursor {
    length: Option<u64>,
    count: u64,
}

impl ItemCursor {
    /// Reads the head of an array.
    pub(super) fn array(cbor: &mut Decoder) -> ReadResult<Self> {
        let length = cbor.array()?;
        Ok(Self { length, count: 0 })
    }

    /// Reads the head of a map.
    pub(super) fn map(cbor: &mut Decoder) -> ReadResult<Self> {
        let length = cbor.map()?;
        Ok(Self { length, count: 0 })
    }

    /// Steps to the next item, and says whether there is one.
    pub(super) fn advance(&mut self, cbor: &mut Decoder) -> ReadResult<bool> {
        if ends_after(cbor, self.length, self.count)? {
            return Ok(false);
        }
        self.count += 1;
        Ok(true)
    }

    /// The index of the item that [`Self::advance`] has stepped to.
    pub(super) fn index(&self) -> u64 {
        self.count - 1
    }

    /// How many items there have been.
    pub(super) fn count(&self) -> u64 {
        self.count
    }
}

/// Whether `count` items are all that there are. If a break says so, it is read.
fn ends_after(cbor: &mut Decoder, length: Option<u64>, count: u64) -> ReadResult<bool> {
    if let Some(length) = length {
        return Ok(count == length);
    }
    let is_break = cbor.datatype()? == Type::Break;
    if is_break {
        cbor.set_position(cbor.position() + 1);
    }
    Ok(is_break)
}

/// The list grows with what is read, never with the length that the bytes claim.
pub(super) fn set<'b, T>(
    cbor: &mut Decoder<'b>,
    item: impl Fn(&mut Decoder<'b>) -> ReadResult<T>,
) -> ReadResult<Vec<T>> {
    if cbor.datatype()? == Type::Tag {
        let tag = cbor.tag()?;
        if tag.as_u64() != SET_TAG {
            return Err(fault(cbor, "a set has another tag than 258"));
        }
    }

    let mut items = Vec::new();
    let mut cursor = ItemCursor::array(cbor)?;
    while cursor.advance(cbor)? {
        items.push(item(cbor)?);
    }
    Ok(items)
}

/// An array of two.
pub(super) fn pair<'b, A, B>(
    cbor: &mut Decoder<'b>,
    first: impl FnOnce(&mut Decoder<'b>) -> ReadResult<A>,
    second: impl FnOnce(&mut Decoder<'b>) -> ReadResult<B>,
) -> ReadResult<(A, B)> {
    let length = cbor.array()?;
    let first = first(cbor)?;
    let second = second(cbor)?;
    if !ends_after(cbor, length, 2)? {
        return Err(fault(cbor, "expected an array of 2"));
    }
    Ok((first, second))
}

/// A string of bytes, which may come in chunks.
pub(super) fn bytes(cbor: &mut Decoder) -> ReadResult<Vec<u8>> {
    let mut whole = Vec::new();
    for chunk in cbor.bytes_iter()? {
        whole.extend_from_slice(chunk?);
    }
    Ok(whole)
}

/// A string of exactly `N` bytes.
pub(super) fn fixed<const N: usize>(cbor: &mut Decoder) -> ReadResult<[u8; N]> {
    bytes(cbor)?
        .try_into()
        .map_err(|_| fault(cbor, format!("expected {N} bytes")))
}

pub(super) fn is_array(cbor: &Decoder) -> ReadResult<bool> {
    Ok(matches!(cbor.datatype()?, Type::Array | Type::ArrayIndef))
}

/// The keys of the fields of a transaction's body that are read or written here.
pub(super) mod body_key {
    pub const INPUTS: u64 = 0;
    pub const OUTPUTS: u64 = 1;
    pub const FEE: u64 = 2;
    pub const VALID_UNTIL: u64 = 3;
    pub const VALID_FROM: u64 = 8;
    pub const COLLATERAL: u64 = 13;
    pub const GUARDS: u64 = 14;
    pub const NETWORK_ID: u64 = 15;
    pub const COLLATERAL_RETURN: u64 = 16;
    pub const REFERENCE_INPUTS: u64 = 18;
    pub const SUB_TRANSACTIONS: u64 = 23;
}

/// The same for its witness set.
pub(super) mod witness_key {
    pub const SIGNATURES: u64 = 0;
    pub const BYRON: u64 = 2;
    pub const REDEEMERS: u64 = 5;
}
