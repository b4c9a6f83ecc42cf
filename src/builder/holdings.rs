//! What the operator's wallet holds of a market's tokens.

use std::collections::BTreeMap;

use crate::asset::{Address, AssetId, Bundle};
use crate::market::{Market, Position, TokenTerms};
use crate::mempool::Mempool;

/// In each token's smallest unit. Tokens that the market does not list are left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Holdings {
    landed: BTreeMap<AssetId, u64>,
    /// What pending batches buy. What they give away is held until they land, as they may not.
    pending: BTreeMap<AssetId, u64>,
}

impl Holdings {
    pub(crate) fn of(pool: &Mempool, operator: &Address, market: &Market) -> Self {
        let mut holdings = Self::default();
        for (_, output) in pool.chain().outputs_at(operator) {
            add_listed(&mut holdings.landed, &output.value, market);
        }
        add_listed(&mut holdings.pending, &pool.pending_gain(operator), market);
        holdings
    }

    pub(crate) fn landed(&self, asset: &AssetId) -> u64 {
        self.landed.get(asset).copied().unwrap_or(0)
    }

    /// `prices`, with each curve moved by the position. Given a token and the quantity that is not
    /// stock, `still_weighing` says how much of that the market has not refilled.
    pub(crate) fn moved(
        &self,
        prices: &Market,
        still_weighing: impl Fn(&AssetId, &TokenTerms, u64) -> u64,
    ) -> Market {
        let mut market = prices.clone();
        for (asset, terms) in prices.tokens() {
            let pending = self.pending.get(asset).copied().unwrap_or(0);
            let held = self.landed(asset).saturating_add(pending);
            let weighing = still_weighing(asset, terms, terms.beyond_stock(held));
            market.hold(asset, Position { held, weighing });
        }
        market
    }
}

fn add_listed(totals: &mut BTreeMap<AssetId, u64>, value: &Bundle, market: &Market) {
    for (asset, quantity) in value.tokens() {
        if quantity > 0 && market.terms(&asset).is_some() {
            let total = totals.entry(asset).or_default();
            *total = total.saturating_add(quantity.try_into().unwrap_or(u64::MAX));
        }
    }
}
