//! Lets the chosen block's fee transactions keep the wallet in shape.
//!
//! This follows the search and leaves its selection alone, so the bound is not touched. The fee for
//! upkeep comes off the profit. It does not come off the utility, since it is owed for earlier
//! blocks' outputs whichever offers are chosen.

use std::sync::Arc;

use crate::asset::SecretKey;
use crate::builder::block::{BlockContents, Earnings};
use crate::builder::valued::{Clutter, FEE_TX_ROOM, OnLedger};
use crate::builder::{BlockLimits, ValuedPool};
use crate::chain::{FeeTx, Leeway, Output, OutputRef, Params, Settlement, Upkeep, Violation};
use crate::select::Problem;

/// Upkeep takes at most one part in so many of a fee transaction's margin.
const MARGIN_SHARE: i128 = 4;
/// A full block gives up at most one part in so many of its bytes, or of its reserve.
const ROOM_SHARE: u64 = 8;

pub(super) struct Keeper<'a> {
    valued: &'a ValuedPool,
    on_ledger: &'a OnLedger,
    limits: BlockLimits,
    key: Option<&'a SecretKey>,
}

impl<'a> Keeper<'a> {
    /// `None` if there is no wallet, or it is in shape.
    pub(super) fn new(
        valued: &'a ValuedPool,
        limits: BlockLimits,
        key: Option<&'a SecretKey>,
    ) -> Option<Self> {
        let on_ledger = valued.ledger.as_ref()?;
        let keeper = Self {
            valued,
            on_ledger,
            limits,
            key,
        };
        (!keeper.clutter().is_empty()).then_some(keeper)
    }

    /// Does the upkeep that the block has room for. Gives the number of outputs that it merges.
    pub(super) fn tidy(&self, block: &mut BlockContents) -> Result<usize, Violation> {
        let ledger = self.on_ledger.chain.ledger();
        // A chained fee transaction funds the next, so only the last may change.
        let first = match ledger.settlement() {
            Settlement::Nested => 0,
            Settlement::Chained => block.fee_txs.len().saturating_sub(1),
        };

        let mut missing_outputs = self.clutter().missing_outputs;
        let mut merged = 0;
        for index in first..block.fee_txs.len() {
            let bare = &block.fee_txs[index];
            let upkeep = Upkeep {
                to_merge: &self.to_merge(bare, &block.fee_txs),
                missing_outputs,
                leeway: self.leeway(bare, block),
            };
            let Some(tidied) = ledger.tidy(bare, &upkeep, self.key)? else {
                continue;
            };
            merged += tidied.tx.inputs().len() - bare.tx.inputs().len();
            let added = plain_outputs(&tidied).saturating_sub(plain_outputs(bare));
            missing_outputs = missing_outputs.saturating_sub(added);
            self.replace(block, index, tidied);
        }
        Ok(merged)
    }

    /// The block's problem with room left for merging, if that is overdue and the block is too full
    /// for it.
    pub(super) fn roomier_problem(&self, block: &BlockContents) -> Option<Problem> {
        let params = self.params();
        let most_bytes = (self.limits.block_size / ROOM_SHARE).min(params.max_tx_size / 2);
        let bytes = self.clutter().overdue_bytes.min(most_bytes);
        let fee = params.fee_per_byte.saturating_mul(bytes);
        let fee = fee.min(self.limits.reserve / ROOM_SHARE);
        let smallest = block.fee_txs.iter().map(|each| each.tx.size()).min()?;

        let lacks_bytes = self.limits.block_size.saturating_sub(block.size) < bytes;
        let lacks_room = params.max_tx_size.saturating_sub(smallest) < bytes;
        // A merge in a nested batch frees more of the reserve than it takes.
        let lacks_reserve = self.valued.settlement() == Some(Settlement::Chained)
            && self.limits.reserve.saturating_sub(block.reserve_used) < fee;
        if !(lacks_bytes || lacks_room || lacks_reserve) {
            return None;
        }

        let mut problem = block.problem.clone();
        if lacks_bytes {
            problem.set_block_size(block.solution.size.saturating_sub(bytes));
        }
        if lacks_room {
            let in_each = bytes.saturating_mul(block.fee_txs.len() as u64);
            let room = block.solution.uses[FEE_TX_ROOM].saturating_sub(in_each);
            problem.set_budget(FEE_TX_ROOM, room);
        }
        if lacks_reserve {
            problem.set_reserve(block.solution.reserve_used.saturating_sub(fee));
        }
        Some(problem)
    }

    fn clutter(&self) -> &Clutter {
        &self.on_ledger.funding.clutter
    }

    fn params(&self) -> &Params {
        self.on_ledger.chain.params()
    }

    /// Of the outputs that suit `fee_tx`, those that none of the block's `fee_txs` spends.
    fn to_merge(&self, fee_tx: &FeeTx, fee_txs: &[FeeTx]) -> Vec<(OutputRef, Arc<Output>)> {
        let values = fee_tx.tx.outputs.iter().map(|output| &output.value);
        let mut tokens = values.flat_map(|value| value.tokens());
        let has_junk = tokens.any(|(asset, _)| self.valued.listed_token(&asset).is_none());
        let mut outputs = if has_junk {
            self.clutter().with_junk.clone()
        } else {
            self.clutter().clean.clone()
        };

        let is_spent = |name| fee_txs.iter().any(|each| each.tx.inputs().contains(&name));
        outputs.retain(|(name, _)| !is_spent(*name));
        outputs
    }

    fn leeway(&self, fee_tx: &FeeTx, block: &BlockContents) -> Leeway {
        let margin = block.earnings.margin_of(fee_tx, self.valued);
        Leeway {
            bytes: self.limits.block_size.saturating_sub(block.size),
            fee: self.left_under_limits(block),
            cost: u64::try_from(margin / MARGIN_SHARE).unwrap_or(0),
            reserve: self.limits.reserve.saturating_sub(block.reserve_used),
        }
    }

    /// What the operator's limits on spending leave beside the block.
    fn left_under_limits(&self, block: &BlockContents) -> u64 {
        let Some(limit) = &self.valued.limits.outlay else {
            return u64::MAX;
        };
        let mut left = limit.room;
        for fee_tx in &block.fee_txs {
            left = left.saturating_sub(fee_tx.liabilities);
            left = left.saturating_sub(fee_tx.tx.fee());
        }
        left
    }

    fn replace(&self, block: &mut BlockContents, index: usize, tidied: FeeTx) {
        let bare = &block.fee_txs[index];
        block.size = block.size - bare.tx.footprint + tidied.tx.footprint;
        block.reserve_used = block.reserve_used - bare.pays() + tidied.pays();
        block.fee_txs[index] = tidied;

        let mut earnings = Earnings::of(self.valued, &block.solution.selected, &block.fee_txs);
        earnings.upkeep = block.earnings.upkeep + earnings.settlement - block.earnings.settlement;
        block.earnings = earnings;
    }
}

fn plain_outputs(fee_tx: &FeeTx) -> usize {
    let outputs = fee_tx.tx.outputs.iter();
    outputs
        .filter(|output| output.value.tokens().len() == 0)
        .count()
}
