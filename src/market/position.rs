//! What the operator already holds of a token, and how that moves its curve.

use super::{Market, Rate, TokenTerms};
use crate::asset::{AssetId, Decimal};

/// The operator's word on holding one token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct HoldingRules {
    /// The time in which the effect of a purchase halves; `None` if it never fades.
    pub refill_ms: Option<u64>,
    /// Whole tokens that are not for sale, and so do not weigh on the market.
    pub stock: Option<Decimal>,
    /// The most whole tokens to hold.
    pub max_held: Option<Decimal>,
}

/// In a token's smallest unit, with what pending batches buy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub held: u64,
    /// The part that moves the curve: without stock, and less what has refilled.
    pub weighing: u64,
}

/// A token's rate and depth, as its market has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quotation {
    pub rate: Option<Rate>,
    pub depth: Option<u64>,
}

impl TokenTerms {
    /// The rate and the depth before the operator's position moved them.
    pub(crate) fn quotation(&self) -> Quotation {
        self.unmoved.unwrap_or(Quotation {
            rate: self.rate,
            depth: self.depth,
        })
    }

    /// How much of `held` is not stock.
    pub(crate) fn beyond_stock(&self, held: u64) -> u64 {
        let stock = self.holding.stock.map_or(0, |stock| self.in_units(stock));
        held.saturating_sub(stock)
    }

    /// How much more `max_held` allows; `None` if there is no such limit.
    pub(crate) fn room_to_hold(&self) -> Option<u64> {
        let most = self.in_units(self.holding.max_held?);
        Some(most.saturating_sub(self.position.held))
    }

    /// The rate at which the next unit is bought, if it is.
    pub(crate) fn next_rate(&self) -> Option<Rate> {
        if self.room_to_hold() == Some(0) {
            return None;
        }
        self.buying_rate()
    }

    /// Whether any quantity would be bought at the full price.
    pub(crate) fn is_bought_without_end(&self) -> bool {
        let is_bought = self.rate.is_some() && !self.switched_off;
        is_bought && self.depth.is_none() && self.holding.max_held.is_none()
    }
}

impl Market {
    /// Notes the operator's position in a token, and moves its curve by that.
    pub(crate) fn hold(&mut self, asset: &AssetId, position: Position) {
        if let Some(terms) = self.tokens.get_mut(asset) {
            terms.position = position;
        }
        self.absorb(asset, position.weighing);
    }
}
