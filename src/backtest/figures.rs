//! The figures by which blocks are compared.

use std::collections::BTreeMap;

use crate::asset::AssetId;
use crate::builder::BuiltBlock;

/// What one block did, at the operator's rates.
#[derive(Clone, Debug)]
pub(super) struct Figures {
    pub profit: i128,
    pub size: u64,
    pub block_size: u64,
    pub reserve_used: i128,
    pub tokens_worth: i128,
    pub tokens: BTreeMap<AssetId, i128>,
    /// A block that landed comes without a proof.
    pub certified: Option<bool>,
}

impl Figures {
    pub(super) fn of_built(block: &BuiltBlock) -> Self {
        let earnings = block.earnings();
        let mut tokens = BTreeMap::new();
        for (token, taken) in block.valued.tokens.iter().zip(&earnings.taken) {
            if let Some(asset) = token.asset
                && taken.offers > 0
            {
                tokens.insert(asset, taken.quantity.cast_signed());
            }
        }

        Self {
            profit: block.profit(),
            size: block.size(),
            block_size: block.block_size,
            reserve_used: block.reserve_used().into(),
            tokens_worth: earnings.tokens_worth,
            tokens,
            certified: Some(block.is_certified()),
        }
    }
}
