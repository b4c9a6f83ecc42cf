//! How the ids and names in a table are matched and numbered.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// This many hex digits in a row are a hash and not a word.
const SHORTEST_HASH: usize = 16;
/// The ways in which tools write "nothing".
const BLANKS: [&str; 8] = ["", "-", "NA", "N/A", "NaN", "null", "none", "\\N"];

/// Numbers names in the order of their first mention.
#[derive(Default)]
pub(super) struct Numbering(HashMap<Box<str>, usize>);

impl Numbering {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.0.get(name).copied()
    }

    /// The name's number, which is the next one if the name is new.
    pub fn number(&mut self, name: &str) -> usize {
        if let Some(number) = self.find(name) {
            return number;
        }
        let next = self.0.len();
        self.0.insert(name.into(), next);
        next
    }
}

/// A name with its leading hash in lower case, so that both spellings of the hash meet.
pub(super) fn fold_hex(name: &str) -> Cow<'_, str> {
    let has_prefix = name.starts_with("0x") || name.starts_with("0X");
    let prefix_length = if has_prefix { 2 } else { 0 };
    let digit_count = name
        .bytes()
        .skip(prefix_length)
        .take_while(u8::is_ascii_hexdigit)
        .count();

    let (hash, rest) = name.split_at(prefix_length + digit_count);
    if digit_count >= SHORTEST_HASH && hash.bytes().any(|byte| byte.is_ascii_uppercase()) {
        Cow::Owned(hash.to_ascii_lowercase() + rest)
    } else {
        Cow::Borrowed(name)
    }
}

/// A name without its case, accents and punctuation, by which look-alikes are found.
pub(super) fn skeleton(name: &str) -> String {
    name.nfkd()
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

pub(super) fn is_blank(cell: &str) -> bool {
    BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}
