#![no_main]

use babeltop::fuzzing::{samples, targets};

libfuzzer_sys::fuzz_target!(
    init: babeltop_fuzz::seed_corpus("cardano_cbor", samples::cardano_cbor),
    |bytes: &[u8]| {
        targets::cardano_cbor(bytes);
    }
);
