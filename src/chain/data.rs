//! What an output says beside what it holds.

use std::fmt;
use std::str::FromStr;

use crate::asset::serde_text::stored_as_text;
use crate::asset::{ParseError, strict_hex};

/// Stored in hex, since it comes from strangers and need not be text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct OutputData(pub Box<[u8]>);

impl OutputData {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Safe to print: its text if it is UTF-8, or else its hex.
    pub(crate) fn readable(&self, max_chars: usize) -> String {
        match str::from_utf8(&self.0) {
            Ok(text) => crate::text::clean(text, max_chars),
            Err(_) => crate::text::clean(&format!("0x{self}"), max_chars),
        }
    }
}

impl fmt::Display for OutputData {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(&self.0))
    }
}

impl FromStr for OutputData {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        strict_hex::decode(text)
            .map(|bytes| Self(bytes.into()))
            .map_err(|_| ParseError::new(text, "is not data in hex"))
    }
}

stored_as_text!(OutputData);
