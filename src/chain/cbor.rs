//! What the ledgers' CBOR readers and writers share.

use std::convert::Infallible;
use std::fmt::Display;

use minicbor::{Decoder, Encoder, decode, encode};

/// Room for a usual transaction, so that writing one seldom reallocates.
const USUAL_BYTES: usize = 512;

pub(super) type CborWriter = Encoder<Vec<u8>>;
pub(super) type WriteResult = Result<(), encode::Error<Infallible>>;
pub(super) type ReadResult<T = ()> = Result<T, decode::Error>;

/// The bytes that `write` writes.
pub(super) fn to_bytes(write: impl FnOnce(&mut CborWriter) -> WriteResult) -> Vec<u8> {
    let mut out = Encoder::new(Vec::with_capacity(USUAL_BYTES));
    write(&mut out).expect("writing to memory cannot fail");
    out.into_writer()
}

/// An error at the decoder's position.
pub(super) fn fault(cbor: &Decoder, message: impl Display) -> decode::Error {
    decode::Error::message(message).at(cbor.position())
}

/// The bytes that the decoder has read since it was at `start`.
pub(super) fn bytes_since<'b>(cbor: &Decoder<'b>, start: usize) -> &'b [u8] {
    &cbor.input()[start..cbor.position()]
}
