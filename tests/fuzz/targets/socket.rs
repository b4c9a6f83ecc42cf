#![no_main]

use babeltop::fuzzing::{samples, targets};

libfuzzer_sys::fuzz_target!(
    init: babeltop_fuzz::seed_corpus("socket", samples::socket),
    |bytes: &[u8]| {
        targets::socket(bytes);
    }
);
