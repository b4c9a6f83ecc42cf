//! The identity of a token.

use std::fmt;
use std::str::FromStr;

use super::serde_text::stored_as_text;
use super::{ParseError, PolicyId, strict_hex};

const MAX_NAME_BYTES: usize = 32;
const POLICY_DIGITS: usize = 2 * size_of::<PolicyId>();

/// How much of the name and of the policy a label shows.
const LABEL_NAME_CHARACTERS: usize = 16;
const LABEL_POLICY_BYTES: usize = 2;

/// A custom token: its policy and its name, written `policy.name` in hex.
///
/// Ids order by the name's length first, as deterministic CBOR orders map keys.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AssetId {
    name_len: u8,
    policy: PolicyId,
    name: [u8; MAX_NAME_BYTES],
}

impl AssetId {
    /// `None` if the name is longer than 32 bytes.
    pub fn new(policy: PolicyId, name: &[u8]) -> Option<Self> {
        let mut padded = [0; MAX_NAME_BYTES];
        padded.get_mut(..name.len())?.copy_from_slice(name);
        Some(Self {
            name_len: name.len() as u8,
            policy,
            name: padded,
        })
    }

    /// The hash of the script that governs the token's supply.
    pub fn policy(&self) -> PolicyId {
        self.policy
    }

    /// The name's bytes, which a stranger chose.
    pub fn name(&self) -> &[u8] {
        &self.name[..usize::from(self.name_len)]
    }

    /// A label that is safe to print.
    ///
    /// It shows the start of the policy, so that a look-alike cannot pass as a listed ticker.
    pub(crate) fn label(&self) -> String {
        let name = crate::text::clean(&self.readable_name(), LABEL_NAME_CHARACTERS);
        let policy = hex::encode(&self.policy.0[..LABEL_POLICY_BYTES]);
        format!("{name}@{policy}")
    }

    /// The name as text, or in hex if it is not UTF-8. A CIP-67 prefix is shown as its number.
    ///
    /// The result is a stranger's text, and is not safe to print.
    pub(crate) fn readable_name(&self) -> String {
        if let Some((prefix, rest)) = self.name().split_first_chunk()
            && let Some(number) = cip67_number(*prefix)
        {
            return format!("({number}){}", text_or_hex(rest));
        }
        text_or_hex(self.name())
    }

    /// Reads the policy and the name in hex, with or without a dot between them.
    fn from_hex(text: &str) -> Option<Self> {
        let (policy, name) = match text.split_once('.') {
            Some(parts) => parts,
            None => text.split_at_checked(POLICY_DIGITS)?,
        };
        let policy = policy.parse().ok()?;
        let name = strict_hex::decode(name).ok()?;
        Self::new(policy, &name)
    }
}

fn text_or_hex(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => hex::encode(bytes),
    }
}

/// The number in a CIP-67 prefix: four zero bits, a 16-bit number, its CRC-8 and four zero bits.
fn cip67_number(prefix: [u8; 4]) -> Option<u16> {
    const ZERO_BITS: u32 = 0xf000_000f;

    let bits = u32::from_be_bytes(prefix);
    let number = (bits >> 12) as u16;
    let checksum = (bits >> 4) as u8;

    let is_valid = bits & ZERO_BITS == 0 && crc8(&number.to_be_bytes()) == checksum;
    is_valid.then_some(number)
}

fn crc8(bytes: &[u8]) -> u8 {
    const POLYNOMIAL: u8 = 0x07;

    let mut crc = 0;
    for byte in bytes {
        crc ^= byte;
        for _ in 0..u8::BITS {
            let top_bit_is_set = crc & 0x80 != 0;
            crc <<= 1;
            if top_bit_is_set {
                crc ^= POLYNOMIAL;
            }
        }
    }
    crc
}

impl fmt::Display for AssetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}", self.policy, hex::encode(self.name()))
    }
}

impl fmt::Debug for AssetId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.label())
    }
}

impl FromStr for AssetId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let complaint = "is not an asset id: 56 hex digits, a dot, and the name in hex";
        Self::from_hex(text).ok_or_else(|| ParseError::new(text, complaint))
    }
}

stored_as_text!(AssetId);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_read_with_or_without_its_dot() {
        let asset = AssetId::new(PolicyId::of(b"p"), b"DJED").unwrap();
        assert_eq!(asset.to_string().parse(), Ok(asset));
        assert_eq!(asset.to_string().replace('.', "").parse(), Ok(asset));
        assert!("DJED".parse::<AssetId>().is_err());
    }

    #[test]
    fn names_end_at_32_bytes() {
        assert!(AssetId::new(PolicyId::default(), &[7; 32]).is_some());
        assert!(AssetId::new(PolicyId::default(), &[7; 33]).is_none());
    }

    #[test]
    fn a_label_holds_no_escape_or_bidi_mark() {
        let name = "\u{1b}[2J\u{202e}".as_bytes();
        let label = AssetId::new(PolicyId::default(), name).unwrap().label();
        assert!(!label.contains(['\u{1b}', '\u{202e}']), "{label:?}");
    }
}
