//! Addresses (CIP-19).
//!
//! The first byte is a header: its high four bits are the kind, and its low four the network. Kinds
//! 0 to 3 are base addresses, 4 and 5 pointers, 6 and 7 enterprise addresses, and 8 is Byron's.

use bech32::{Bech32, Hrp};

use super::network::MAINNET_ID;
use crate::asset::{Address, Hash, ParseError, PublicKey, strict_hex};

const ENTERPRISE_KEY: u8 = 6;
const BYRON: u8 = 8;
const NETWORK_BITS: u8 = 0x0f;

/// A header and a payment credential. No address is shorter.
const ENTERPRISE_BYTES: usize = 29;
/// A header, a payment credential and a stake credential.
const BASE_BYTES: usize = 57;

/// In CBOR, an array of two whose first item has tag 24.
const BYRON_START: [u8; 3] = [0x82, 0xd8, 0x18];
/// Base58 takes quadratic time, so it is not tried on this many bytes or more.
const BASE58_LIMIT: usize = 1024;

fn kind(address: &Address) -> Option<u8> {
    address.as_bytes().first().map(|header| header >> 4)
}

fn network(address: &Address) -> Option<u8> {
    let header = address.as_bytes().first()?;
    Some(header & NETWORK_BITS)
}

/// The network of a well-formed base or enterprise address.
///
/// Pointer and Byron addresses give `None`.
pub(super) fn plain_network(address: &Address) -> Option<u8> {
    match (kind(address)?, address.as_bytes().len()) {
        (0..=3, BASE_BYTES) | (6 | 7, ENTERPRISE_BYTES) => network(address),
        _ => None,
    }
}

/// The enterprise address of the same key. Any other kind of address stays as it is.
pub(super) fn without_stake(address: &Address) -> Address {
    let (Some(key), Some(network)) = (payment_key(address), network(address)) else {
        return address.clone();
    };
    let header = ENTERPRISE_KEY << 4 | network;
    Address::from_bytes(&[&[header], &key.0[..]].concat())
}

/// The hash of the key that spends from it, unless a script does or it is a Byron address.
pub(super) fn payment_key(address: &Address) -> Option<Hash<28>> {
    let is_locked_to_key = matches!(kind(address)?, 0 | 2 | 4 | 6);
    if !is_locked_to_key {
        return None;
    }
    let credential = address.as_bytes()[1..].first_chunk()?;
    Some(Hash(*credential))
}

/// The key's address without a stake part.
pub(crate) fn key_address(key: &PublicKey, network_id: u8) -> Address {
    let header = (ENTERPRISE_KEY << 4) | (network_id & NETWORK_BITS);
    let bytes = [&[header], key.hash().0.as_slice()].concat();
    Address::from_bytes(&bytes)
}

/// In bech32, or in base58 for Byron. Whatever is neither is shown in hex.
pub(crate) fn show_address(address: &Address) -> String {
    let bytes = address.as_bytes();
    match kind(address) {
        Some(0..=7) => to_bech32(address).unwrap_or_else(|| address.to_string()),
        Some(BYRON) if bytes.len() < BASE58_LIMIT => bs58::encode(bytes).into_string(),
        _ => address.to_string(),
    }
}

fn to_bech32(address: &Address) -> Option<String> {
    let prefix = match network(address)? {
        MAINNET_ID => "addr",
        _ => "addr_test",
    };
    bech32::encode::<Bech32>(Hrp::parse_unchecked(prefix), address.as_bytes()).ok()
}

/// From bech32, hex or base58.
pub(crate) fn parse_address(text: &str) -> Result<Address, ParseError> {
    let text = text.trim();
    let bytes = from_bech32(text)
        .or_else(|| strict_hex::decode(text).ok())
        .or_else(|| from_base58(text));

    match bytes {
        Some(bytes) if bytes.len() >= ENTERPRISE_BYTES => Ok(Address::from_bytes(&bytes)),
        _ => {
            let complaint = "is not a Cardano payment address, or its checksum is wrong";
            Err(ParseError::new(text, complaint))
        }
    }
}

fn from_bech32(text: &str) -> Option<Vec<u8>> {
    let (prefix, bytes) = bech32::decode(text).ok()?;
    let is_payment_address = matches!(prefix.to_lowercase().as_str(), "addr" | "addr_test");
    is_payment_address.then_some(bytes)
}

fn from_base58(text: &str) -> Option<Vec<u8>> {
    // A byte takes fewer than two digits.
    if text.len() >= 2 * BASE58_LIMIT {
        return None;
    }
    let bytes = bs58::decode(text).into_vec().ok()?;
    bytes.starts_with(&BYRON_START).then_some(bytes)
}
