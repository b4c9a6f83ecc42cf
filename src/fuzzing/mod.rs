//! Seeded mutation fuzzing. `BABELTOP_FUZZ=N` runs N times the usual cases, and N is also the seed.

mod engine;
mod parsers;

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// What tends to matter in CBOR, JSON, CSV and TOML.
const SPLINTERS: [&[u8]; 24] = [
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

fn effort() -> u64 {
    std::env::var("BABELTOP_FUZZ").map_or(1, |effort| {
        effort.parse().expect("BABELTOP_FUZZ is a whole number")
    })
}

/// Gives `target` mutants of `samples`. It says whether it accepted one, and both answers must occur.
pub(crate) fn fuzz(
    cases: u64,
    samples: &[impl AsRef<[u8]>],
    mut target: impl FnMut(&[u8]) -> bool,
) {
    let mut random = ChaCha8Rng::seed_from_u64(effort());
    let mut corpus: Vec<Vec<u8>> = samples
        .iter()
        .map(|sample| sample.as_ref().to_vec())
        .collect();
    let mut verdicts = [0u64; 2];
    for _ in 0..cases * effort() {
        let mut bytes = corpus.choose(&mut random).unwrap().clone();
        (0..random.random_range(1..4)).for_each(|_| mutate(&mut bytes, &corpus, &mut random));
        let outcome = catch_unwind(AssertUnwindSafe(|| target(&bytes)));
        let accepted = outcome.unwrap_or_else(|_| panic!("on b\"{}\"", bytes.escape_ascii()));
        verdicts[usize::from(accepted)] += 1;
        // What is accepted is mutated further, which leads deeper than the samples do.
        if accepted && corpus.len() < 50 * samples.len() {
            corpus.push(bytes);
        }
    }
    assert!(
        verdicts.iter().all(|count| *count > 0),
        "refused and accepted: {verdicts:?}"
    );
}

/// An error may be printed, so none of its input's control characters may be in it.
pub(crate) fn is_ok<T>(outcome: Result<T, impl std::fmt::Display>) -> bool {
    let complaint = outcome.err().map(|error| format!("{error:#}"));
    assert!(
        !complaint
            .iter()
            .any(|text| text.contains(['\x1b', '\0', '\r', '\u{202e}'])),
        "{complaint:?}"
    );
    complaint.is_none()
}

fn mutate(bytes: &mut Vec<u8>, corpus: &[Vec<u8>], random: &mut ChaCha8Rng) {
    let mut span_of = |bytes: &[u8]| {
        let start = random.random_range(0..=bytes.len());
        start..bytes.len().min(start + (1 << random.random_range(0..7)))
    };
    let other = &corpus[span_of(&vec![0; corpus.len() - 1]).start];
    let (span, piece) = (span_of(bytes), other[span_of(other)].to_vec());
    let (start, one) = (span.start, span.start..bytes.len().min(span.start + 1));
    let (span, new) = match random.random_range(0..8) {
        0 => (one, vec![random.random()]),
        1 => (
            one,
            vec![bytes.get(start).unwrap_or(&0) ^ 1 << random.random_range(0..8)],
        ),
        2 => (span, Vec::new()),
        3 => (start..start, piece),
        4 => (one, SPLINTERS.choose(random).unwrap().to_vec()),
        5 => (
            start..start,
            SPLINTERS
                .choose(random)
                .unwrap()
                .repeat(1 << random.random_range(0..10)),
        ),
        _ => (
            number_after(bytes, start),
            NUMBERS.choose(random).unwrap().as_bytes().to_vec(),
        ),
    };
    bytes.splice(span, new);
}

/// The next run of digits that stands alone, and not inside hex.
fn number_after(bytes: &[u8], from: usize) -> std::ops::Range<usize> {
    let stands_apart = |at: usize| bytes.get(at).is_none_or(|byte| !byte.is_ascii_hexdigit());
    let starts = (from..bytes.len())
        .filter(|at| bytes[*at].is_ascii_digit() && stands_apart(at.wrapping_sub(1)));
    let mut runs = starts.map(|start| {
        start
            ..start
                + bytes[start..]
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count()
    });
    runs.find(|run| stands_apart(run.end)).unwrap_or(from..from)
}
