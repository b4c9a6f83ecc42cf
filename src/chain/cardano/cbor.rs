//! Reads CBOR as leniently as the node does: lengths may be indefinite, and sets may carry their tag.

use minicbor::Decoder;
use minicbor::data::Type;
use minicbor::decode::Error;

pub(super) const SET_TAG: u64 = 258;

pub(super) type Read<T = ()> = Result<T, Error>;

/// Calls `item` with the index of each element. Nothing is set aside for the length that the bytes claim.
pub(super) fn each<'b>(
    cbor: &mut Decoder<'b>,
    item: impl FnMut(&mut Decoder<'b>, u64) -> Read,
) -> Read<u64> {
    let length = cbor.array()?;
    repeat(cbor, length, item)
}

/// `entry` reads a key and its value.
pub(super) fn each_entry<'b>(
    cbor: &mut Decoder<'b>,
    mut entry: impl FnMut(&mut Decoder<'b>) -> Read,
) -> Read<u64> {
    let length = cbor.map()?;
    repeat(cbor, length, |cbor, _| entry(cbor))
}

pub(super) fn set<'b, T>(
    cbor: &mut Decoder<'b>,
    mut item: impl FnMut(&mut Decoder<'b>) -> Read<T>,
) -> Read<Vec<T>> {
    if cbor.datatype()? == Type::Tag && cbor.tag()?.as_u64() != SET_TAG {
        return Err(fault(cbor, "a set has another tag than 258"));
    }
    let mut items = Vec::new();
    each(cbor, |cbor, _| item(cbor).map(|item| items.push(item)))?;
    Ok(items)
}

/// An array of two.
pub(super) fn pair<'b, A, B>(
    cbor: &mut Decoder<'b>,
    first: impl FnOnce(&mut Decoder<'b>) -> Read<A>,
    second: impl FnOnce(&mut Decoder<'b>) -> Read<B>,
) -> Read<(A, B)> {
    let length = cbor.array()?;
    let both = (first(cbor)?, second(cbor)?);
    if length.map_or_else(|| take_break(cbor), |length| Ok(length == 2))? {
        Ok(both)
    } else {
        Err(fault(cbor, "expected an array of 2"))
    }
}

pub(super) fn bytes(cbor: &mut Decoder) -> Read<Vec<u8>> {
    Ok(cbor.bytes_iter()?.collect::<Read<Vec<_>>>()?.concat())
}

pub(super) fn fixed<const N: usize>(cbor: &mut Decoder) -> Read<[u8; N]> {
    bytes(cbor)?
        .try_into()
        .map_err(|_| fault(cbor, format!("expected {N} bytes")))
}

/// What `read` gives, and the bytes that it took.
pub(super) fn spanned<'b, T>(
    cbor: &mut Decoder<'b>,
    read: impl FnOnce(&mut Decoder<'b>) -> Read<T>,
) -> Read<(T, &'b [u8])> {
    let start = cbor.position();
    let value = read(cbor)?;
    Ok((value, &cbor.input()[start..cbor.position()]))
}

pub(super) fn is_array(cbor: &Decoder) -> Read<bool> {
    Ok(matches!(cbor.datatype()?, Type::Array | Type::ArrayIndef))
}

pub(super) fn fault(cbor: &Decoder, message: impl std::fmt::Display) -> Error {
    Error::message(message).at(cbor.position())
}

fn repeat<'b>(
    cbor: &mut Decoder<'b>,
    length: Option<u64>,
    mut item: impl FnMut(&mut Decoder<'b>, u64) -> Read,
) -> Read<u64> {
    let mut count = 0;
    while !length.map_or_else(|| take_break(cbor), |length| Ok(count == length))? {
        item(cbor, count)?;
        count += 1;
    }
    Ok(count)
}

fn take_break(cbor: &mut Decoder) -> Read<bool> {
    let is_break = cbor.datatype()? == Type::Break;
    cbor.set_position(cbor.position() + usize::from(is_break));
    Ok(is_break)
}
