//! Reads a versioned TOML file, with errors that name the line and suggest a key.

use anyhow::{anyhow, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::asset::serde_text::Text;
use crate::text::{clean, suggestion};

#[derive(Deserialize)]
struct Versioned {
    version: Option<Text<u32>>,
}

/// A file without a `version` is of version 1.
pub(crate) fn parse_versioned<T: DeserializeOwned>(text: &str, current: u32) -> anyhow::Result<T> {
    let located = |error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or("");
        let number = before.matches('\n').count();
        let hint = text
            .lines()
            .nth(number)
            .and_then(pasted_mark)
            .map_or_else(String::new, |mark| format!("; this line has {mark}"));
        anyhow!("line {}: {}{hint}", number + 1, reworded(error.message()))
    };
    let version = toml::from_str::<Versioned>(text)
        .map_err(located)?
        .version
        .map_or(1, |version| version.0);
    ensure!(
        version <= current,
        "version {version} is from a later version of babeltop; this one reads up to {current}"
    );
    toml::from_str(text).map_err(located)
}

/// What a word processor or a web page leaves in pasted text, and is hard to see.
fn pasted_mark(line: &str) -> Option<&'static str> {
    line.chars().find_map(|character| match character {
        '“' | '”' | '‘' | '’' => Some("a curly quote"),
        '\u{a0}' | '\u{202f}' | '\u{200b}' => Some("a no-break or zero-width space"),
        _ => None,
    })
}

/// Serde says "unknown field `typed`, expected one of `a`, `b`".
fn reworded(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let typed = quoted
        .next()
        .filter(|_| message.starts_with("unknown field"));
    match typed.and_then(|typed| Some((typed, suggestion(typed, quoted)?))) {
        Some((typed, known)) => format!(
            "unknown key `{}`; did you mean `{known}`?",
            clean(typed, 40)
        ),
        None => clean(
            &message
                .replace("unknown field", "unknown key")
                .replace('\n', "; "),
            400,
        ),
    }
}
