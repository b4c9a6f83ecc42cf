#![no_main]

use babeltop::fuzzing::{samples, targets};

libfuzzer_sys::fuzz_target!(
    init: babeltop_fuzz::seed_corpus("paper_cbor", samples::paper_cbor),
    |bytes: &[u8]| {
        targets::paper_cbor(bytes);
    }
);
