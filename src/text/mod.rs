//! Text from outside: how its bytes are decoded, and how it is shown safely.

mod display;
#[cfg(feature = "cli")]
mod encoding;
mod version;

pub(crate) use display::{clean, suggestion};
#[cfg(feature = "cli")]
pub(crate) use encoding::{decode, decoding_reader};
pub(crate) use version::check_format;
