//! The synthetic pools that the console is opened on, as the JSON of selection problems.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

const SEED: u64 = 1;
const TOKENS: usize = 12;
const FEE_PER_TX: u64 = 155_381;
const FEE_PER_BYTE: u64 = 44;

/// Every other candidate is an offer. The block and the reserve are the same for every `count`.
pub fn market(count: usize) -> String {
    let mut tokens = json!({});
    for token in 0..TOKENS {
        tokens[format!("T{token}")] = json!({"depth": 50_000_000});
    }

    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let candidates: Vec<Value> = (0..count)
        .map(|index| market_candidate(index, &mut random))
        .collect();

    let problem = json!({
        "block_size": 90_112,
        "reserve": 25_000_000,
        "tokens": tokens,
        "candidates": candidates,
    });
    problem.to_string()
}

/// A candidate that pays one to four times the least fee, in ada or in a token.
fn market_candidate(index: usize, random: &mut ChaCha8Rng) -> Value {
    let id = format!("tx{index}");
    let size = random.random_range(200..1500_u64);
    let least_fee = FEE_PER_TX + FEE_PER_BYTE * size;
    let paid = least_fee * random.random_range(100..400) / 100;
    if index.is_multiple_of(2) {
        return json!({"id": id, "size": size, "value": paid});
    }

    let token = format!("T{}", index / 2 % TOKENS);
    json!({"id": id, "size": size, "value": 0, "liability": least_fee, "tokens": {token: paid}})
}

/// Subset sum over huge numbers, whose optimum is not proven in any time that matters.
pub fn endless() -> String {
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let mut candidates = Vec::new();
    for index in 0..200 {
        let size = random.random_range(1..1_u64 << 50);
        candidates.push(json!({"id": format!("tx{index}"), "size": size, "value": size}));
    }

    let problem = json!({
        "block_size": 30_u64 << 50,
        "reserve": 0,
        "tokens": {},
        "candidates": candidates,
    });
    problem.to_string()
}
