//! Blake2b digests.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use blake2::digest::consts::U28;
use blake2::{Blake2b, Blake2b256, Digest};

use super::serde_text::stored_as_text;
use super::{ParseError, strict_hex};

/// How many bytes of a hash a message shows.
const SHORT_BYTES: usize = 6;

/// A Blake2b digest of `N` bytes, shown in hex.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Hash<const N: usize>(pub [u8; N]);

/// The Blake2b-256 of a transaction's body.
pub type TxId = Hash<32>;

/// The Blake2b-224 of a policy script.
pub type PolicyId = Hash<28>;

impl Hash<32> {
    /// Blake2b-256.
    pub fn of(bytes: &[u8]) -> Self {
        Self(Blake2b256::digest(bytes).into())
    }
}

impl Hash<28> {
    /// Blake2b-224.
    pub fn of(bytes: &[u8]) -> Self {
        Self(Blake2b::<U28>::digest(bytes).into())
    }
}

impl<const N: usize> Hash<N> {
    /// Enough of the hash to recognise it in a message.
    pub(crate) fn short(&self) -> String {
        hex::encode(&self.0[..SHORT_BYTES])
    }

    /// The first eight bytes as a number, which orders as those bytes do.
    #[inline]
    fn leading_word(&self) -> Option<u64> {
        self.0.first_chunk().copied().map(u64::from_be_bytes)
    }
}

/// Hashes order as their bytes do.
impl<const N: usize> Ord for Hash<N> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        // The first eight bytes nearly always decide, and comparing them needs no call to `memcmp`.
        self.leading_word()
            .cmp(&other.leading_word())
            .then_with(|| self.0.cmp(&other.0))
    }
}

impl<const N: usize> PartialOrd for Hash<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<const N: usize> Default for Hash<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> fmt::Display for Hash<N> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl<const N: usize> fmt::Debug for Hash<N> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<const N: usize> FromStr for Hash<N> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let mut bytes = [0; N];
        strict_hex::decode_to_slice(text, &mut bytes)
            .map_err(|_| ParseError::new(text, &format!("is not {} hex digits", 2 * N)))?;
        Ok(Self(bytes))
    }
}

stored_as_text!(Hash<N>, const N);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digests_of_the_empty_string_are_the_published_ones() {
        assert_eq!(
            TxId::of(b"").to_string(),
            "0e5751c026e543b2e8ab2eb06099daa1d1e5df47778f7787faab45cdf12fe3a8"
        );
        assert_eq!(
            PolicyId::of(b"").to_string(),
            "836cc68931c2e4e3e838602eca1902591d216837bafddfe6f0c8cb07"
        );
    }

    #[test]
    fn hashes_order_as_their_bytes_do() {
        let hashes = [0, 1, 7, 8, 31].map(|index| {
            let mut bytes = [0; 32];
            bytes[index] = 1;
            Hash(bytes)
        });

        for a in hashes {
            for b in hashes {
                assert_eq!(a.cmp(&b), a.0.cmp(&b.0));
            }
        }
    }

    #[test]
    fn hex_of_either_case_is_read_and_the_wrong_length_is_not() {
        let id = TxId::of(b"x");
        assert_eq!(id.to_string().to_uppercase().parse(), Ok(id));
        assert!("abcd".parse::<TxId>().is_err());
    }
}
