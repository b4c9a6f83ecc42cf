//! The sums over all batches.

use std::collections::BTreeMap;

use super::{Batch, BatchState};
use crate::asset::AssetId;

/// Money and tokens count only while their batch is on the chain.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Totals {
    /// The batches that are on the chain now, final or not.
    pub landed: u64,
    pub pending: u64,
    pub lost: u64,
    pub rolled_back: u64,
    pub turns_missed: u64,
    pub spent: i128,
    pub outlay: i128,
    pub tokens: BTreeMap<AssetId, TokenTotal>,
}

/// The sum of a token's purchases.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TokenTotal {
    pub label: String,
    pub decimals: u8,
    pub quantity: i128,
    pub face: i128,
    pub worth: i128,
    pub cost: i128,
}

impl Totals {
    /// What the tokens were worth when they were bought.
    pub(crate) fn worth(&self) -> i128 {
        self.tokens.values().map(|token| token.worth).sum()
    }

    pub(crate) fn profit(&self) -> i128 {
        self.worth() - self.spent
    }

    pub(crate) fn add(&mut self, batch: &Batch) {
        self.count(batch, 1);
    }

    /// Undoes `add`.
    pub(crate) fn remove(&mut self, batch: &Batch) {
        self.count(batch, -1);
    }

    fn count(&mut self, batch: &Batch, sign: i8) {
        let counter = match batch.state {
            BatchState::Pending => &mut self.pending,
            BatchState::Landed | BatchState::Final => &mut self.landed,
            BatchState::Lost => &mut self.lost,
            BatchState::RolledBack => &mut self.rolled_back,
            BatchState::Refused => return,
        };
        *counter = counter.saturating_add_signed(sign.into());
        if batch.state.is_on_chain() {
            self.count_money(batch, sign.into());
        }
    }

    fn count_money(&mut self, batch: &Batch, sign: i128) {
        self.spent += sign * batch.spent;
        self.outlay += sign * i128::from(batch.outlay);
        for purchase in &batch.purchases {
            let total = self.tokens.entry(purchase.asset).or_default();
            total.label.clone_from(&purchase.label);
            total.decimals = purchase.decimals;
            total.quantity += sign * purchase.quantity;
            total.face += sign * purchase.face;
            total.worth += sign * purchase.worth;
            total.cost += sign * i128::from(purchase.cost);
            if total.is_nothing() {
                self.tokens.remove(&purchase.asset);
            }
        }
    }
}

impl TokenTotal {
    fn is_nothing(&self) -> bool {
        self.quantity == 0 && self.face == 0 && self.worth == 0 && self.cost == 0
    }
}
