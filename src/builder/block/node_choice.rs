//! The block that a node would make by itself, to set beside a projection.

use serde::Serialize;

use crate::asset::serde_text::Text;
use crate::builder::{BidKind, ValuedPool};
use crate::chain::BlockMaker;
use crate::select::{Algorithm, Options, solve};

/// The longest oldest-first run of the node's own transactions that fits a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct NodeChoice {
    pub transactions: usize,
    pub size: u64,
    pub fees: Text<i128>,
}

impl NodeChoice {
    /// `None` unless a node makes the block and has transactions for it.
    pub(super) fn of(valued: &ValuedPool, block_size: u64) -> Option<Self> {
        if valued.block_maker() != BlockMaker::Node {
            return None;
        }
        // A node knows nothing of the offers.
        let offers: Vec<usize> = (0..valued.problem.len())
            .filter(|candidate| valued.bid_of(*candidate).kind == BidKind::Offer)
            .collect();
        if offers.len() == valued.problem.len() {
            return None;
        }

        let mut problem = valued.problem.clone();
        problem.set_block_size(block_size);
        problem.set_banned(offers);
        let oldest_first = Options {
            algorithm: Algorithm::Fifo,
            ..Options::default()
        };
        let solution = solve(&problem, &oldest_first).ok()?;
        Some(Self {
            transactions: solution.selected.len(),
            size: solution.size,
            fees: Text(solution.utility),
        })
    }
}
