//! Values the blocks that landed as one buyer's, so that they compare with a policy's.

use std::collections::BTreeMap;

use super::Figures;
use crate::asset::AssetId;
use crate::books::{ChainMove, RefillClock, Refilling};
use crate::engine::State;
use crate::market::Market;

/// What other issuers collected in the operator's turns. The operator's own is in their wallet.
#[derive(Default)]
pub(super) struct Collector {
    quantities: BTreeMap<AssetId, i128>,
    refilling: Refilling,
}

impl Collector {
    /// The operator's market, had they collected all that too.
    pub(super) fn market(&self, state: &State) -> Market {
        let mut market = state.market();
        for (asset, quantity) in &self.quantities {
            let held = u64::try_from(*quantity).unwrap_or(0);
            let weighing = match clock_of(asset, &market, state) {
                Some(clock) => self.refilling.weighing(asset, held, clock),
                None => held,
            };
            market.absorb(asset, weighing);
        }
        market
    }

    /// `by` says whether the block has landed or was rolled back.
    pub(super) fn follow(&mut self, block: &Figures, by: ChainMove, state: &State) {
        let prices = state.prices();
        for (asset, quantity) in &block.tokens {
            let total = self.quantities.entry(*asset).or_default();
            match by {
                ChainMove::Onward => *total += quantity,
                ChainMove::Back => *total -= quantity,
            }
            if let Some(clock) = clock_of(asset, &prices, state) {
                let held = u64::try_from(*total).unwrap_or(0);
                self.refilling.see(*asset, held, clock, by);
            }
        }
    }
}

/// `None` for a token whose market does not refill.
fn clock_of(asset: &AssetId, market: &Market, state: &State) -> Option<RefillClock> {
    Some(RefillClock {
        now: state.now(),
        refill_ms: market.terms(asset)?.holding.refill_ms?,
    })
}
