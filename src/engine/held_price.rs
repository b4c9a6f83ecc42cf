//! A token that is not bought because its price is in doubt.

/// It stays the same for as long as the price is held for one cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{token} is not bought: {why}")]
pub(crate) struct HeldPrice {
    /// Its label, which is safe to print.
    pub token: String,
    /// The cause, and how the operator ends it.
    pub why: String,
}
