mod blocks;
mod cardano;
mod cardano_bound;
mod exhaustive;
mod exports;
mod studies;
mod swaps;
mod valuing;

use super::{BuiltBlock, Policy, build};
use crate::select::Epsilon;
use crate::testing::{Bench, market, operator};

fn exact(reserve: u64) -> Policy {
    Policy {
        reserve,
        epsilon: Epsilon::ZERO,
        ..Policy::default()
    }
}

/// With tokens that do not diminish.
fn built(bench: &Bench, policy: &Policy) -> BuiltBlock {
    build(&bench.pool, &market(None), Some(&operator()), policy).unwrap()
}
