//! The figures by which blocks are compared.

use std::collections::BTreeMap;

use crate::asset::AssetId;
use crate::books::Totals;
use crate::builder::BuiltBlock;

/// What one block did, at the operator's rates.
#[derive(Clone, Debug, Default)]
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
    /// The money and the tokens by which the books have changed.
    pub(super) fn of_books(before: &Totals, after: &Totals) -> Self {
        let mut tokens: BTreeMap<AssetId, i128> = BTreeMap::new();
        for (asset, total) in &after.tokens {
            tokens.insert(*asset, total.quantity);
        }
        for (asset, total) in &before.tokens {
            *tokens.entry(*asset).or_default() -= total.quantity;
        }
        tokens.retain(|_, quantity| *quantity != 0);

        Self {
            profit: after.profit() - before.profit(),
            tokens_worth: after.worth() - before.worth(),
            tokens,
            ..Self::default()
        }
    }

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
