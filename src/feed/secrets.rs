//! Takes keys out of what a server says, since many quote the request that they refuse.

use std::ops::Range;

use zeroize::Zeroizing;

/// This many characters in a row of a secret are hidden, so a quote that was cut short is too.
const TELLING_LENGTH: usize = 8;
/// Hiding anything shorter would only garble the text.
const SHORTEST_SECRET: usize = 4;
pub(super) const HIDDEN: char = '…';

#[derive(Clone, Default)]
pub(super) struct Secrets(Vec<Zeroizing<String>>);

impl Secrets {
    pub(super) fn add(&mut self, secret: &str) {
        if secret.len() >= SHORTEST_SECRET {
            self.0.push(Zeroizing::new(secret.to_ascii_lowercase()));
        }
    }

    pub(super) fn hide_in(&self, text: &str) -> String {
        let mut is_secret = vec![false; text.len()];
        for place in self.places_in(text) {
            is_secret[place].fill(true);
        }

        let mut shown = String::with_capacity(text.len());
        for (offset, character) in text.char_indices() {
            if !is_secret[offset] {
                shown.push(character);
            } else if !shown.ends_with(HIDDEN) {
                shown.push(HIDDEN);
            }
        }
        shown
    }

    fn places_in(&self, text: &str) -> Vec<Range<usize>> {
        let text = text.to_ascii_lowercase();
        let mut places = Vec::new();
        for secret in &self.0 {
            let length = secret.len().min(TELLING_LENGTH);
            for (start, piece) in text.as_bytes().windows(length).enumerate() {
                if secret.as_bytes().windows(length).any(|part| part == piece) {
                    places.push(start..start + length);
                }
            }
        }
        places
    }
}

/// Without the white space around it: a secret that was made from a file ends in a newline.
/// `None` if the variable is not set, or is empty.
pub(super) fn secret_from_env(variable: &str) -> Option<Zeroizing<String>> {
    let written = Zeroizing::new(std::env::var(variable).ok()?);
    let secret = written.trim();
    (!secret.is_empty()).then(|| Zeroizing::new(secret.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_whole_in_part_and_in_either_case() {
        let mut secrets = Secrets::default();
        secrets.add("k7Qw9ZpL2vXc4RtY");
        secrets.add("pass5");
        secrets.add("a");
        for (said, shown) in [
            ("bad key k7Qw9ZpL2vXc4RtY.", "bad key …."),
            ("é K7QW9ZPL2V", "é …"),
            ("pass5, or pass6", "…, or pass6"),
            ("a fault", "a fault"),
        ] {
            assert_eq!(secrets.hide_in(said), shown);
        }
    }
}
