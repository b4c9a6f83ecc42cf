#![no_main]

use babeltop::fuzzing::{samples, targets};

libfuzzer_sys::fuzz_target!(
    init: babeltop_fuzz::seed_corpus("recordings", samples::recordings),
    |bytes: &[u8]| {
        targets::source_file(bytes);
    }
);
