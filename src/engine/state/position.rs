//! The operator's position: what their wallet holds, and how that moves the market.

use super::State;
use crate::asset::AssetId;
use crate::books::{ChainMove, Holding, RefillClock, Refilling, UnixMs};
use crate::builder::Holdings;
use crate::feed::Change;
use crate::market::{Market, TokenTerms};

/// A made-up market refills, or an operator who cannot sell there would soon stop buying.
const SYNTHETIC_REFILL_MS: u64 = 60_000;
/// A source may list any number of tokens, and the first few tell the story.
const MOST_WARNINGS: usize = 5;

impl State {
    /// The operator's terms now: the prices, moved by what the wallet holds and what pending
    /// batches buy.
    pub(crate) fn market(&self) -> Market {
        let prices = self.prices();
        self.moved_at(&prices, &self.holdings(&prices), self.now())
    }

    /// How much of a token the operator has on the chain, without what pending batches buy.
    pub(crate) fn holding(&self, asset: &AssetId) -> Holding {
        let terms = self.prices().terms(asset).cloned().unwrap_or_default();
        let mut alone = Market::default();
        alone.set(*asset, terms.clone());

        let in_wallet = self.holdings(&alone).landed(asset);
        let counted = terms.beyond_stock(in_wallet);
        Holding {
            in_wallet,
            position: self.weighing_at(asset, &terms, counted, self.now()),
        }
    }

    /// The ages of the operator's tokens.
    pub(in crate::engine) fn refilling(&self) -> &Refilling {
        &self.refilling
    }

    pub(in crate::engine) fn restore_refilling(&mut self, saved: Refilling) {
        self.refilling = saved;
        self.revision += 1;
    }

    /// The `refill` of the tokens that the chain lists, unless the config gives one.
    pub(super) fn suggested_refill_ms(&self) -> Option<u64> {
        self.synthetic.then_some(SYNTHETIC_REFILL_MS)
    }

    /// Dates the tokens that have come into the wallet, once `change` has been applied.
    pub(super) fn follow_wallet(&mut self, change: &Change) {
        let chain_move = match change {
            Change::Rollback { .. } => ChainMove::Back,
            Change::Block { .. }
            | Change::Settled { .. }
            | Change::Sighted { .. }
            | Change::Rates { .. }
            | Change::Tick => ChainMove::Onward,
            // After a list of outputs the wallet may be known only in part. The event that follows
            // it, or the next heartbeat, sees the whole.
            _ => return,
        };
        if !self.may_refill() || !self.is_wallet_known() {
            return;
        }

        let prices = self.prices();
        let holdings = self.holdings(&prices);
        let now = self.now();
        for (asset, terms) in prices.tokens() {
            if let Some(refill_ms) = terms.holding.refill_ms {
                let counted = terms.beyond_stock(holdings.landed(asset));
                let clock = RefillClock { now, refill_ms };
                self.refilling.see(*asset, counted, clock, chain_move);
            }
        }
    }

    /// Whether time alone has moved a curve.
    pub(super) fn has_refilled_since(&self, then: UnixMs) -> bool {
        if !self.may_refill() {
            return false;
        }
        let prices = self.prices();
        let holdings = self.holdings(&prices);
        self.moved_at(&prices, &holdings, then) != self.moved_at(&prices, &holdings, self.now())
    }

    fn may_refill(&self) -> bool {
        let mut configured = self.settings.rates.tokens.iter();
        self.synthetic || configured.any(|token| token.refill_ms.flatten().is_some())
    }

    /// A chain that has just begun again has not yet said what is in the wallet.
    fn is_wallet_known(&self) -> bool {
        let (Some(pool), Some(operator)) = (self.pool(), self.operator()) else {
            return false;
        };
        !pool.chain().outputs_at(&operator).is_empty()
    }

    fn holdings(&self, prices: &Market) -> Holdings {
        match (self.pool(), self.operator()) {
            (Some(pool), Some(operator)) => Holdings::of(pool, &operator, prices),
            _ => Holdings::default(),
        }
    }

    fn moved_at(&self, prices: &Market, holdings: &Holdings, now: UnixMs) -> Market {
        holdings.moved(prices, |asset, terms, counted| {
            self.weighing_at(asset, terms, counted, now)
        })
    }

    fn weighing_at(&self, asset: &AssetId, terms: &TokenTerms, counted: u64, now: UnixMs) -> u64 {
        let Some(refill_ms) = terms.holding.refill_ms else {
            return counted;
        };
        let clock = RefillClock { now, refill_ms };
        self.refilling.weighing(asset, counted, clock)
    }
}

/// A note for each token, so that the log has each once, whenever the others get their prices.
pub(super) fn notes_on_endless_buying(prices: &Market) -> impl Iterator<Item = String> {
    let endless = prices
        .tokens()
        .filter(|(_, terms)| terms.is_bought_without_end());
    endless.take(MOST_WARNINGS).map(|(asset, terms)| {
        format!(
            "{} has neither a `depth` nor a `max_held`, so any quantity is bought at full price",
            terms.label(asset)
        )
    })
}
