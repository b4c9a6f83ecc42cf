//! The block that cardano-node would make by itself, to set beside a projection.

use serde::Serialize;

use super::BuiltBlock;
use crate::asset::serde_text::Text;
use crate::chain::BlockMaker;
use crate::select::{Algorithm, Options, solve};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct NodeChoice {
    pub transactions: usize,
    pub size: u64,
    pub fees: Text<i128>,
}

impl BuiltBlock {
    /// The longest oldest-first prefix of the node's own transactions; `None` unless this is a projection with some.
    pub(crate) fn node_choice(&self) -> Option<NodeChoice> {
        *self.node_choice.get_or_init(|| {
            let mut problem = (self.valued.block_maker() == BlockMaker::Node)
                .then(|| self.valued.problem.clone())?;
            let offers: Vec<usize> = (0..problem.len())
                .filter(|at| self.valued.bid_of(*at).kind == super::BidKind::Offer)
                .collect();
            (offers.len() < problem.len()).then_some(())?;
            problem.set_block_size(self.block_size);
            problem.set_banned(offers);
            let prefix = solve(
                &problem,
                &Options {
                    algorithm: Algorithm::Fifo,
                    ..Options::default()
                },
            )
            .ok()?;
            Some(NodeChoice {
                transactions: prefix.selected.len(),
                size: prefix.size,
                fees: Text(prefix.utility),
            })
        })
    }
}
