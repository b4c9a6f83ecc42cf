//! Cardano, where an offer is a sub-transaction (CIP-118), and a fee transaction is the top-level
//! transaction, or *batch*, that carries it.
//!
//! A node has validated the ordinary transactions, so they are only read. Offers and batches are
//! checked in full.

mod address;
mod balance;
mod cbor;
mod convert;
mod describe;
mod divide;
mod envelope;
mod ledger;
mod network;
mod offer;
mod params;
mod parsed;
mod read;
mod rules;
mod settle;
#[cfg(test)]
pub(crate) mod tests;
mod tidy;
mod write;

pub(crate) use address::{key_address, parse_address, show_address};
pub(crate) use envelope::{Envelope, text_envelope};
pub(crate) use ledger::CardanoLedger;
pub(crate) use network::Network;
pub(crate) use params::{CardanoParams, minimum_ada};
pub(crate) use parsed::Parsed;
pub(crate) use read::{read, read_output};
pub(crate) use write::Draft;
