//! Addresses (CIP-19).

use bech32::{Bech32, Hrp};

use crate::asset::{Address, Hash, ParseError, PublicKey};

const ENTERPRISE_KEY: u8 = 6;
const BYRON: u8 = 8;
const SHORT: usize = 29;
const WITH_STAKE: usize = 57;

fn kind(address: &Address) -> Option<u8> {
    address.as_bytes().first().map(|header| header >> 4)
}

/// The network of a well-formed base or enterprise address. Pointer and Byron addresses give `None`.
pub(super) fn plain_network(address: &Address) -> Option<u8> {
    matches!(
        (kind(address)?, address.as_bytes().len()),
        (0..=3, WITH_STAKE) | (6 | 7, SHORT)
    )
    .then(|| address.as_bytes()[0] & 0x0f)
}

/// The hash of the key that spends from it, unless a script does or it is a Byron address.
pub(super) fn payment_key(address: &Address) -> Option<Hash<28>> {
    matches!(kind(address)?, 0 | 2 | 4 | 6)
        .then(|| address.as_bytes()[1..].first_chunk().copied().map(Hash))?
}

/// The key's address without a stake part.
pub(crate) fn key_address(key: &PublicKey, network_id: u8) -> Address {
    Address::from_bytes(
        &[
            &[ENTERPRISE_KEY << 4 | network_id & 0x0f],
            &key.hash().0[..],
        ]
        .concat(),
    )
}

/// In bech32, or in base58 for Byron.
pub(crate) fn show_address(address: &Address) -> String {
    let bytes = address.as_bytes();
    let prefix = match (
        kind(address),
        bytes.first().is_some_and(|header| header & 0x0f == 1),
    ) {
        (Some(0..=7), true) => "addr",
        (Some(0..=7), false) => "addr_test",
        (Some(BYRON), _) if bytes.len() < 1024 => return bs58::encode(bytes).into_string(),
        _ => return address.to_string(),
    };
    bech32::encode::<Bech32>(Hrp::parse_unchecked(prefix), bytes)
        .unwrap_or_else(|_| address.to_string())
}

/// From bech32, base58 or hex.
pub(crate) fn parse_address(text: &str) -> Result<Address, ParseError> {
    let text = text.trim();
    let byron = || {
        bs58::decode(text.get(..).filter(|text| text.len() < 2048)?)
            .into_vec()
            .ok()
            .filter(|bytes| bytes.starts_with(&[0x82, 0xd8, 0x18]))
    };
    let shelley = bech32::decode(text)
        .ok()
        .filter(|(prefix, _)| matches!(prefix.to_lowercase().as_str(), "addr" | "addr_test"));
    let bytes = shelley
        .map(|(_, bytes)| bytes)
        .or_else(|| hex::decode(text).ok())
        .or_else(byron)
        .filter(|bytes| bytes.len() >= SHORT);
    bytes
        .map(|bytes| Address::from_bytes(&bytes))
        .ok_or_else(|| {
            ParseError::new(
                text,
                "is not a Cardano payment address, or its checksum is wrong",
            )
        })
}
