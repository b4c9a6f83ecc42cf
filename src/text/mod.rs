//! Text from outside: how its bytes are decoded, and how it is shown safely.

mod display;
#[cfg(feature = "cli")]
mod encoding;
mod json;
mod line_ends;
mod version;
mod wrapping;

pub(crate) use display::{clean, suggestion};
#[cfg(feature = "cli")]
pub(crate) use encoding::{UTF_8_BOM, decode, decoding_reader};
pub(crate) use json::{is_comment_key, json_error_cause};
pub(crate) use line_ends::{LfReader, with_bare_cr_as_lf};
pub(crate) use version::check_format;
pub(crate) use wrapping::{
    after_comment_lines, blank_wrapping, inside_fence, is_comment_line, without_wrapping,
};
