//! Who may spend an output.

use std::fmt;
use std::str::FromStr;

use super::serde_text::stored_as_text;
use super::{ParseError, strict_hex};

/// The bytes that lock an output, shown in hex. The empty address needs no key.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(Box<[u8]>);

impl Address {
    /// The address whose outputs anybody may spend.
    pub fn anyone() -> Self {
        Self::default()
    }

    /// An address from its bytes.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }

    /// The address's bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether its outputs need no key.
    pub fn is_anyone(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(&self.0))
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Address({self})")
    }
}

impl FromStr for Address {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        strict_hex::decode(text)
            .map(|bytes| Self(bytes.into()))
            .map_err(|_| ParseError::new(text, "is not an address in hex"))
    }
}

stored_as_text!(Address);
