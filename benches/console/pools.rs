//! The synthetic pools that the console is opened on.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Map, Value, json};

const TOKENS: usize = 12;

/// Every other candidate is an offer. The block and the reserve are the same for every `count`.
pub fn market(count: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let tokens: Map<String, Value> = (0..TOKENS)
        .map(|at| (format!("T{at}"), json!({"depth": 50_000_000})))
        .collect();
    let candidates = (0..count).map(|at| {
        let (id, size) = (format!("tx{at}"), random.random_range(200..1500u64));
        let fee = 155_381 + 44 * size;
        let paid = fee * random.random_range(100..400) / 100;
        match at % 2 {
            0 => json!({"id": id, "size": size, "value": paid}),
            _ => json!({"id": id, "size": size, "value": 0, "liability": fee, "tokens": {format!("T{}", at / 2 % TOKENS): paid}}),
        }
    });
    let candidates: Vec<Value> = candidates.collect();
    json!({"block_size": 90_112, "reserve": 25_000_000, "tokens": tokens, "candidates": candidates})
        .to_string()
}

/// Subset sum over huge numbers, whose optimum is not proven in any time that matters.
pub fn endless() -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sizes = (0..200).map(|at| (at, random.random_range(1..1u64 << 50)));
    let candidates: Vec<Value> = sizes
        .map(|(at, size)| json!({"id": format!("tx{at}"), "size": size, "value": size}))
        .collect();
    json!({"block_size": 30u64 << 50, "reserve": 0, "tokens": {}, "candidates": candidates})
        .to_string()
}
