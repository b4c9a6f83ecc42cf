//! Quantities, asset ids, token bundles, keys and hashes.

mod address;
mod amount;
mod bundle;
mod decimal;
mod hash;
mod id;
mod keys;
pub(crate) mod serde_text;
pub(crate) mod strict_hex;

pub use address::Address;
pub(crate) use amount::{
    ADA_DECIMALS, LEAST_FEE, Unit, hint_if_meant_as_ada, is_bare_amount, parse_amount, unit_hint,
    with_decimals,
};
pub use bundle::{Bundle, Overflow, Quantity};
pub use decimal::Decimal;
pub(crate) use decimal::mul_div;
pub use hash::{Hash, PolicyId, TxId};
pub use id::AssetId;
pub use keys::{PublicKey, SecretKey, Signature};

/// Text that is not the value it should be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(pub(crate) String);

impl ParseError {
    /// `complaint` goes on from the quoted text, as in "is not a number".
    pub(crate) fn new(text: &str, complaint: &str) -> Self {
        Self(format!("{} {complaint}", quoted(text)))
    }
}

/// The start of a stranger's text, safe to print, in backticks.
fn quoted(text: &str) -> String {
    const MAX_CHARACTERS: usize = 80;
    format!("`{}`", crate::text::clean(text, MAX_CHARACTERS))
}
