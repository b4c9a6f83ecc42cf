//! Seeded, made-up markets. Their signatures are real; their keys are public.
//!
//! A seed must always give the same market, so the order and the types of the random draws matter.

mod cardano;
mod faults;
mod issuer;
mod oracle;
mod payment;
mod scenario;
mod sellers;
mod simulation;
mod sweep;
#[cfg(test)]
mod tests;
mod tokens;
mod traffic;
mod world;

pub(crate) use cardano::CardanoMarket;
pub(crate) use scenario::Scenario;
pub(crate) use simulation::{ROUND, Simulation};
pub(crate) use tokens::{listed_ticker, policy_script};
pub(crate) use world::faucet_key;

use rand::RngExt;

type Random = rand_chacha::ChaCha8Rng;

/// The lovelace in one ada.
const ADA: u64 = 1_000_000;

/// A draw from the exponential distribution with this mean.
fn exponential(random: &mut Random, mean: f64) -> f64 {
    -mean * (1.0 - random.random::<f64>()).ln()
}

/// A draw from the exponential distribution, rounded down and capped at `max`.
fn exponential_count(random: &mut Random, mean: f64, max: usize) -> usize {
    (exponential(random, mean) as usize).min(max)
}

/// Rounds up or down, with the chances that make the result `number` on average.
fn round_at_random(random: &mut Random, number: f64) -> u64 {
    (number + random.random::<f64>()) as u64
}
