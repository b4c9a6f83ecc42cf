//! Reads transactions from Shelley to Dijkstra, and sub-transactions.
//!
//! A field that is not understood is passed over, and noted as unchecked.

mod body;
mod output;
mod witnesses;

use minicbor::Decoder;
use minicbor::data::Type;

use super::Parsed;
use super::cbor::ItemCursor;
use super::parsed::FirstUnchecked;
use crate::asset::TxId;
use crate::chain::cbor::{ReadResult, bytes_since, fault};
use crate::chain::{Output, Rule, Violation};

/// A body, a witness set and auxiliary data, each at its index in the transaction's array.
const PARTS: u64 = 3;
const BODY: u64 = 0;
const WITNESS_SET: u64 = 1;
const ARRAY_HEAD_BYTES: u64 = 1;

const SCRIPTS: &str = "scripts or their data";

/// Sub-transactions are read one level deep, which bounds the recursion.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TxLevel {
    Outermost,
    Carried,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Parsed<'_>, Violation> {
    lone_transaction(bytes).map_err(|error| {
        let detail = format!("not a transaction of Shelley or later: {error}");
        Violation::new(Rule::WellFormed, detail)
    })
}

/// An output alone, as a node lists it.
pub(crate) fn read_output(cbor: &mut Decoder) -> Result<Output, minicbor::decode::Error> {
    let sized = output::output(cbor, &mut FirstUnchecked::default())?;
    Ok(sized.output)
}

fn lone_transaction(bytes: &[u8]) -> ReadResult<Parsed<'_>> {
    let mut cbor = Decoder::new(bytes);
    let tx = transaction(&mut cbor, TxLevel::Outermost)?;
    if cbor.position() != bytes.len() {
        return Err(fault(&cbor, "more bytes follow it"));
    }
    Ok(tx)
}

fn transaction<'b>(cbor: &mut Decoder<'b>, level: TxLevel) -> ReadResult<Parsed<'b>> {
    let start = cbor.position();
    let mut tx = Parsed {
        size: ARRAY_HEAD_BYTES,
        ..Parsed::default()
    };

    let mut parts = 0;
    let mut items = ItemCursor::array(cbor)?;
    while items.advance(cbor)? {
        // The validity flag stands third in a mempool, and last in a Dijkstra block.
        if items.index() > WITNESS_SET && cbor.datatype()? == Type::Bool {
            let is_valid = cbor.bool()?;
            tx.forfeits = !is_valid;
            continue;
        }

        let part_start = cbor.position();
        match items.index() {
            BODY => {
                body::read_into(&mut tx, cbor, level)?;
                tx.id = TxId::of(bytes_since(cbor, part_start));
            }
            WITNESS_SET => witnesses::read_into(&mut tx, cbor)?,
            _ if cbor.datatype()? == Type::Null => cbor.null()?,
            _ => pass_over(cbor, &mut tx.unchecked, "metadata")?,
        }
        tx.size += bytes_since(cbor, part_start).len() as u64;
        parts += 1;
    }

    // A sub-transaction has no validity flag.
    let flags_allowed = u64::from(tx.fee.is_some());
    if parts != PARTS || items.count() > PARTS + flags_allowed {
        return Err(fault(cbor, "expected a body, witnesses and auxiliary data"));
    }
    tx.bytes = bytes_since(cbor, start);
    Ok(tx)
}

fn pass_over(cbor: &mut Decoder, unchecked: &mut FirstUnchecked, what: &'static str) -> ReadResult {
    unchecked.note(what);
    cbor.skip()
}
