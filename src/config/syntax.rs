//! Reads a versioned TOML file, with errors that name the line and suggest a key.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml_edit::Document;

use crate::asset::serde_text::Text;
use crate::text::{clean, suggestion};

/// Each one costs a parse of the whole file.
const MOST_HUGE_INTEGERS: usize = 64;

/// Why a config or a theme is refused.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TomlError {
    #[error("line {line}: {message}")]
    Invalid { line: usize, message: String },
    #[error("version {found} is from a later version of babeltop; this one reads up to {current}")]
    LaterVersion { found: u32, current: u32 },
}

impl TomlError {
    /// Finds the line of `text` that `error` is about, and words it for the person who wrote it.
    fn locate(error: &toml_edit::TomlError, text: &str) -> Self {
        let offset = error.span().map_or(0, |span| span.start);
        let lines_before = text.get(..offset).unwrap_or("").matches('\n').count();
        let line = text.lines().nth(lines_before).unwrap_or("");

        let mut message = reworded(error.message());
        if let Some(mark) = pasted_mark(line) {
            message.push_str("; this line has ");
            message.push_str(mark);
        }
        Self::Invalid {
            line: lines_before + 1,
            message,
        }
    }
}

/// The version is read by itself first, since a later one may have keys that this one refuses.
#[derive(Deserialize)]
struct VersionOnly {
    version: Option<Text<u32>>,
}

/// A file without a `version` is of version 1.
pub(crate) fn parse_versioned<T: DeserializeOwned>(
    text: &str,
    current: u32,
) -> Result<T, TomlError> {
    let document = parse_document(text)?;

    let VersionOnly { version } = deserialize(&document)?;
    if let Some(Text(found)) = version
        && found > current
    {
        return Err(TomlError::LaterVersion { found, current });
    }

    deserialize(&document)
}

/// TOML's integers end at `i64::MAX`, and amounts at `u64::MAX`. An integer between the two is read
/// as if it were in quotes.
pub(super) fn parse_document(text: &str) -> Result<Document<String>, TomlError> {
    let mut text = text.to_owned();
    let mut quoted_count = 0;
    loop {
        let error = match Document::parse(text.clone()) {
            Ok(document) => return Ok(document),
            Err(error) => error,
        };

        let span = error.span().unwrap_or_default();
        match text.get(span.clone()).and_then(huge_integer) {
            Some(number) if quoted_count < MOST_HUGE_INTEGERS => {
                text.replace_range(span, &format!("\"{number}\""));
                quoted_count += 1;
            }
            _ => return Err(TomlError::locate(&error, &text)),
        }
    }
}

/// An integer that fits a `u64` and no `i64`.
fn huge_integer(written: &str) -> Option<u64> {
    let digits = written.replace('_', "");
    let number = match digits.strip_prefix("0x") {
        Some(hex_digits) => u64::from_str_radix(hex_digits, 16).ok()?,
        None => digits.parse().ok()?,
    };
    i64::try_from(number).is_err().then_some(number)
}

fn deserialize<T: DeserializeOwned>(document: &Document<String>) -> Result<T, TomlError> {
    toml_edit::de::from_document(document.clone())
        .map_err(|error| TomlError::locate(&error.into(), document.raw()))
}

/// What a word processor or a web page leaves in pasted text, and is hard to see.
fn pasted_mark(line: &str) -> Option<&'static str> {
    line.chars().find_map(|character| match character {
        '“' | '”' | '‘' | '’' => Some("a curly quote"),
        '\u{a0}' | '\u{202f}' | '\u{200b}' => Some("a no-break or zero-width space"),
        _ => None,
    })
}

/// The parser's message on one line, in TOML's words, and safe to print.
fn reworded(message: &str) -> String {
    if let Some(advice) = misspelt_key_advice(message) {
        return advice;
    }
    let one_line = message
        .replace("unknown field", "unknown key")
        .replace('\n', "; ");
    clean(&one_line, 400)
}

/// Serde gives the known keys only in its sentence: "unknown field `typed`, expected one of `a`".
fn misspelt_key_advice(message: &str) -> Option<String> {
    let mut keys = quoted_words(message.strip_prefix("unknown field")?);
    let typed = keys.next()?;
    let known = suggestion(typed, keys)?;
    let typed = clean(typed, 40);
    Some(format!("unknown key `{typed}`; did you mean `{known}`?"))
}

/// The words of `message` that stand between backticks.
pub(super) fn quoted_words(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2)
}
