//! The builder's tests, and what they share.

mod blocks;
mod cardano;
mod cardano_bound;
mod exhaustive;
mod exports;
mod limits;
mod restamping;
mod signing;
mod studies;
mod swaps;
mod upkeep;
mod valuing;

use super::{BuiltBlock, Claim, ExportFault, Policy, build, verify_on_chain};
use crate::mempool::Mempool;
use crate::select::Epsilon;
use crate::testing::{Bench, market, operator};

/// More than any of the small pools here can use.
const AMPLE_RESERVE: u64 = 25_000_000;

/// A policy that asks for the very best block.
fn exact(reserve: u64) -> Policy {
    Policy {
        reserve,
        epsilon: Epsilon::ZERO,
        ..Policy::default()
    }
}

/// A policy with the usual epsilon.
fn with_reserve(reserve: u64) -> Policy {
    Policy {
        reserve,
        ..Policy::default()
    }
}

/// The operator's block, with tokens that do not diminish.
fn built(bench: &Bench, policy: &Policy) -> BuiltBlock {
    build(&bench.pool, &market(None), Some(&operator()), policy).unwrap()
}

fn json_of(block: &BuiltBlock) -> String {
    let mut json = Vec::new();
    block.write_json(&mut json).unwrap();
    String::from_utf8(json).unwrap()
}

/// The number of transactions in an export that is valid on top of `pool`.
fn verdict(json: &str, pool: &Mempool) -> Result<usize, ExportFault> {
    let block_size = pool.chain().params().block_size;
    let txs = verify_on_chain(&Claim::parse(json)?, pool, pool.tick(), block_size)?;
    Ok(txs.len())
}

/// The word that the export gives for leaving this bid out; `None` if it is in the block.
fn reason(block: &BuiltBlock, bid: usize) -> Option<&'static str> {
    Some(block.why_not(bid)?.reason.label())
}

/// Every subset of a few items, each in the items' order.
fn subsets<T: Copy>(items: &[T]) -> impl Iterator<Item = Vec<T>> {
    (0..1usize << items.len()).map(|mask| {
        (0..items.len())
            .filter(|index| mask >> index & 1 == 1)
            .map(|index| items[index])
            .collect()
    })
}
