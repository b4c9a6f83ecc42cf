//! What a snapshot shows of the operator's money.

use std::collections::BTreeMap;

use super::Treasury;
use crate::asset::AssetId;
use crate::books::{Halt, Holding, Limits, TokenWorth, Totals};
use crate::builder::Allowance;
use crate::chain::BlockMaker;
use crate::engine::State;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TreasuryStatus {
    /// Of what has landed.
    pub totals: Totals,
    pub worths: Vec<TokenWorth>,
    /// Every token in the wallet that has terms.
    pub holdings: BTreeMap<AssetId, Holding>,
    /// The lovelace in the operator's outputs that hold tokens.
    pub locked: u64,
    pub limits: Limits,
    pub allowance: Allowance,
    /// How much further the profit may fall before `max_loss` halts spending.
    pub loss_room: Option<u64>,
    pub halt: Option<Halt>,
    /// The batches that the chain has rejected since it last accepted one.
    pub rejections_in_a_row: u64,
}

impl TreasuryStatus {
    pub(super) fn of(state: &State, treasury: &Treasury) -> Self {
        let limits = state.settings.limits;
        let loss = treasury.loss.loss();
        let mut status = Self {
            totals: state.books().totals().clone(),
            worths: treasury.worths.clone(),
            limits,
            allowance: state.allowance(),
            loss_room: limits.max_loss.map(|most| most.saturating_sub(loss)),
            halt: treasury.halt.clone(),
            rejections_in_a_row: treasury.rejections_in_a_row,
            ..Self::default()
        };
        status.count_wallet(state);
        status
    }

    fn count_wallet(&mut self, state: &State) {
        let Some(pool) = state.pool() else { return };
        let Some(operator) = state.operator() else {
            return;
        };

        let prices = state.prices();
        for (_, output) in pool.chain().outputs_at(&operator) {
            let has_tokens = output.value.tokens().len() > 0;
            // Only where a node makes the blocks must ada stay with tokens.
            if has_tokens && pool.chain().ledger().block_maker() == BlockMaker::Node {
                let lovelace = u64::try_from(output.value.primary()).unwrap_or(0);
                self.locked = self.locked.saturating_add(lovelace);
            }
            for (asset, _) in output.value.tokens() {
                if prices.terms(&asset).is_some() && !self.holdings.contains_key(&asset) {
                    self.holdings.insert(asset, state.holding(&asset));
                }
            }
        }
    }
}
