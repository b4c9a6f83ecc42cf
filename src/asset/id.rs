//! The identity of a token.

use std::fmt;
use std::str::FromStr;

use super::serde_text::stored_as_text;
use super::{ParseError, PolicyId};

const MAX_NAME: usize = 32;

/// A custom token: its policy and its name, written `policy.name` in hex.
///
/// Ids order by the name's length first, as deterministic CBOR orders map keys.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AssetId {
    name_len: u8,
    policy: PolicyId,
    name: [u8; MAX_NAME],
}

impl AssetId {
    /// `None` if the name is longer than 32 bytes.
    pub fn new(policy: PolicyId, name: &[u8]) -> Option<Self> {
        let mut padded = [0; MAX_NAME];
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

    /// A label that is safe to print. The policy's prefix keeps a look-alike from passing as a listed ticker.
    pub(crate) fn label(&self) -> String {
        format!(
            "{}@{}",
            crate::text::clean(&self.readable_name(), 16),
            hex::encode(&self.policy.0[..2])
        )
    }

    /// The name as text where it is that and else in hex, with a CIP-67 prefix as its number. Not safe to print.
    pub(crate) fn readable_name(&self) -> String {
        let text = |bytes: &[u8]| {
            std::str::from_utf8(bytes).map_or_else(|_| hex::encode(bytes), str::to_owned)
        };
        match self
            .name()
            .split_first_chunk()
            .and_then(|(prefix, rest)| Some((cip67_number(*prefix)?, rest)))
        {
            Some((number, rest)) => format!("({number}){}", text(rest)),
            None => text(self.name()),
        }
    }
}

/// The prefix is four zero bits, a 16-bit number, its CRC-8 and four zero bits.
fn cip67_number(prefix: [u8; 4]) -> Option<u16> {
    let bits = u32::from_be_bytes(prefix);
    let (number, checksum) = ((bits >> 12) as u16, (bits >> 4) as u8);
    let step = |crc: u8, _| {
        if crc & 0x80 == 0 {
            crc << 1
        } else {
            crc << 1 ^ 7
        }
    };
    let crc = number
        .to_be_bytes()
        .into_iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, step));
    (bits & 0xf000_000f == 0 && crc == checksum).then_some(number)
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
        let parts = text
            .split_once('.')
            .or_else(|| text.split_at_checked(2 * size_of::<PolicyId>()));
        parts
            .and_then(|(policy, name)| Self::new(policy.parse().ok()?, &hex::decode(name).ok()?))
            .ok_or_else(|| {
                ParseError::new(
                    text,
                    "is not an asset id: 56 hex digits, a dot, and the name in hex",
                )
            })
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
        let label = AssetId::new(PolicyId::default(), "\u{1b}[2J\u{202e}".as_bytes())
            .unwrap()
            .label();
        assert!(!label.contains(['\u{1b}', '\u{202e}']), "{label:?}");
    }
}
