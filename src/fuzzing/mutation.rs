//! Seeded mutation. `BABELTOP_FUZZ=N` runs N times the usual cases, and N is also the seed.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MOST_MUTATIONS: u32 = 3;
const MOST_KEPT_PER_SAMPLE: usize = 50;

/// What tends to matter in CBOR, JSON, CSV and TOML.
const FRAGMENTS: [&[u8]; 24] = [
    b"\x1b\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\x3b\x7f\xff\xff\xff\xff\xff\xff\xff",
    b"\x9b\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\x5a\xff\xff\xff\xff",
    b"\x9f",
    b"\xbf",
    b"\xff",
    b"\xd9\x01\x02",
    b"\xf6",
    b"\0",
    b"\"",
    b",",
    b";",
    b"\n",
    b"\r",
    b"-",
    b".",
    b"%",
    b"e",
    b"[",
    b"null",
    b"\x1b[2J",
    "\u{202e}猫İ".as_bytes(),
    b"\xef\xbb\xbf",
];
const NUMBERS: [&str; 12] = [
    "0",
    "1",
    "-1",
    "255",
    "4294967295",
    "9223372036854775807",
    "9223372036854775808",
    "18446744073709551615",
    "170141183460469231731687303715884105727",
    "1e400",
    "1e-2147483648",
    "0.0000000000000000001",
];

/// How many times the usual number of cases to run.
pub(super) fn effort() -> u64 {
    match std::env::var("BABELTOP_FUZZ") {
        Ok(effort) => effort.parse().expect("BABELTOP_FUZZ is a whole number"),
        Err(_) => 1,
    }
}

/// Gives `target` mutants of `samples`. It says whether it accepted one, and both answers must
/// occur.
pub(crate) fn fuzz(
    cases: u64,
    samples: &[impl AsRef<[u8]>],
    mut target: impl FnMut(&[u8]) -> bool,
) {
    let mut mutator = Mutator::new(samples);
    let mut accepted = 0;
    let mut refused = 0;

    for _ in 0..cases * effort() {
        let mutant = mutator.next_mutant();
        let outcome = catch_unwind(AssertUnwindSafe(|| target(&mutant)));
        let Ok(is_accepted) = outcome else {
            panic!("on b\"{}\"", mutant.escape_ascii());
        };
        if !is_accepted {
            refused += 1;
            continue;
        }

        accepted += 1;
        // What is accepted is mutated further, which leads deeper than the samples do.
        if mutator.corpus.len() < MOST_KEPT_PER_SAMPLE * samples.len() {
            mutator.corpus.push(mutant);
        }
    }

    assert!(accepted > 0, "all {refused} mutants were refused");
    assert!(refused > 0, "all {accepted} mutants were accepted");
}

struct Mutator {
    corpus: Vec<Vec<u8>>,
    random: ChaCha8Rng,
}

impl Mutator {
    fn new(samples: &[impl AsRef<[u8]>]) -> Self {
        Self {
            corpus: samples.iter().map(|bytes| bytes.as_ref().into()).collect(),
            random: ChaCha8Rng::seed_from_u64(effort()),
        }
    }

    fn next_mutant(&mut self) -> Vec<u8> {
        let mut bytes = self.corpus.choose(&mut self.random).unwrap().clone();
        for _ in 0..self.random.random_range(1..=MOST_MUTATIONS) {
            self.mutate(&mut bytes);
        }
        bytes
    }

    fn mutate(&mut self, bytes: &mut Vec<u8>) {
        let span = any_span(bytes, &mut self.random);
        let start = span.start;
        let one_byte = start..bytes.len().min(start + 1);

        match self.random.random_range(0..8) {
            0 => {
                let any_byte = self.random.random();
                bytes.splice(one_byte, [any_byte]);
            }
            1 => {
                let bit = 1 << self.random.random_range(0..8);
                let flipped = bytes.get(start).unwrap_or(&0) ^ bit;
                bytes.splice(one_byte, [flipped]);
            }
            2 => {
                bytes.drain(span);
            }
            3 => {
                let piece = self.any_piece_of_corpus();
                bytes.splice(start..start, piece);
            }
            4 => {
                let fragment = self.any_fragment();
                bytes.splice(one_byte, fragment.iter().copied());
            }
            5 => {
                let times = 1 << self.random.random_range(0..10);
                let repeated = self.any_fragment().repeat(times);
                bytes.splice(start..start, repeated);
            }
            _ => {
                let old_number = number_after(bytes, start).unwrap_or(start..start);
                let new_number = NUMBERS.choose(&mut self.random).unwrap();
                bytes.splice(old_number, new_number.bytes());
            }
        }
    }

    fn any_fragment(&mut self) -> &'static [u8] {
        FRAGMENTS.choose(&mut self.random).unwrap()
    }

    fn any_piece_of_corpus(&mut self) -> Vec<u8> {
        let other = self.corpus.choose(&mut self.random).unwrap();
        let span = any_span(other, &mut self.random);
        other[span].to_vec()
    }
}

/// Up to 64 bytes, and mostly far fewer.
fn any_span(bytes: &[u8], random: &mut ChaCha8Rng) -> Range<usize> {
    let start = random.random_range(0..=bytes.len());
    let length = 1 << random.random_range(0..7);
    start..bytes.len().min(start + length)
}

/// The next run of digits that stands alone, and not inside hex.
fn number_after(bytes: &[u8], from: usize) -> Option<Range<usize>> {
    let is_hex_at = |index: usize| bytes.get(index).is_some_and(u8::is_ascii_hexdigit);

    for start in from..bytes.len() {
        let follows_hex = start > 0 && is_hex_at(start - 1);
        if follows_hex {
            continue;
        }
        let digits = bytes[start..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit());
        let end = start + digits.count();
        if end > start && !is_hex_at(end) {
            return Some(start..end);
        }
    }
    None
}
