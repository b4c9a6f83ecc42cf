//! The built-in buyers, who issue the blocks.
//!
//! Each publishes rates, and builds its block from the offers that meet them.

use std::ops::Range;

use rand::RngExt;

use super::tokens::{SyntheticToken, five_digits};
use super::{ADA, Random};
use crate::asset::{Address, AssetId, SecretKey};
use crate::builder::{BuildError, Policy, build_without_position};
use crate::chain::paper::address_of;
use crate::chain::{Block, Offer, Tx};
use crate::market::{Buyer, Market, Rate, TokenTerms};
use crate::mempool::{Entry, Mempool};

/// Every issuer buys this many of the most used tokens.
const ALWAYS_BOUGHT: usize = 2;
/// The chance that an issuer buys any other listed token.
const BUYING_CHANCE: f64 = 0.85;
/// What an honest issuer asks, as a multiple of the market's rate.
const MARKUP: Range<f64> = 1.0..1.35;
/// What a censor claims to ask, to lure sellers into offers that no honest buyer takes.
const FALSE_MARKUP: f64 = 0.5;
const RESERVE_ADA: Range<u64> = 20..40;

#[derive(Debug)]
pub(super) struct BlockIssuer {
    pub key: SecretKey,
    reserve: u64,
    /// Its markup on each token; `None` if it refuses the token.
    markups: Vec<Option<f64>>,
    /// The token that it keeps out of its blocks.
    censored: Option<AssetId>,
}

impl BlockIssuer {
    /// `censored` is an index into `tokens`.
    pub(super) fn new(
        number: u8,
        tokens: &[SyntheticToken],
        censored: Option<usize>,
        random: &mut Random,
    ) -> Self {
        // A censor draws like any other, so that it changes nothing else in a seed's market.
        let mut markups = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            markups.push(draw_markup(index, token, random));
        }
        if let Some(index) = censored {
            markups[index] = Some(FALSE_MARKUP);
        }

        Self {
            key: SecretKey::well_known(&format!("buyer {number}")),
            reserve: random.random_range(RESERVE_ADA) * ADA,
            markups,
            censored: censored.map(|index| tokens[index].asset),
        }
    }

    pub(super) fn address(&self) -> Address {
        address_of(&self.key.public())
    }

    /// Its rates at the tokens' present prices.
    pub(super) fn published(&self, tokens: &[SyntheticToken]) -> Buyer {
        let mut buyer = Buyer {
            address: self.address(),
            ..Buyer::default()
        };
        for (token, markup) in tokens.iter().zip(&self.markups) {
            if let Some(markup) = markup {
                let rate = five_digits(markup / token.price);
                buyer.per_ada.insert(token.asset, rate);
            }
        }
        buyer
    }

    pub(super) fn block(
        &self,
        pool: &Mempool,
        tokens: &[SyntheticToken],
    ) -> Result<Block, BuildError> {
        let market = self.own_market(tokens);
        let banned = pool
            .entries()
            .filter(|entry| self.refuses(entry, &market))
            .map(|entry| entry.id.to_string().into())
            .collect();
        let policy = Policy {
            reserve: self.reserve,
            banned,
            ..Policy::default()
        };
        // Its markets refill within a round, so it buys as gladly after hours as at the start.
        let built = build_without_position(pool, &market, Some(&self.key), &policy)?;

        // An issuer without funds cannot settle offers, so it makes an empty block.
        let txs = if built.is_plan() {
            Vec::new()
        } else {
            built.transactions()
        };
        Ok(Block::new(pool.tick(), self.address(), txs))
    }

    /// The market with every token at the rate that this issuer has published for it.
    fn own_market(&self, tokens: &[SyntheticToken]) -> Market {
        let published = self.published(tokens).per_ada;
        let mut market = Market::default();
        for token in tokens {
            let terms = TokenTerms {
                rate: published.get(&token.asset).copied().map(Rate::PerAda),
                ..token.terms()
            };
            market.set(token.asset, terms);
        }
        market
    }

    fn refuses(&self, entry: &Entry, market: &Market) -> bool {
        if let Some(asset) = &self.censored
            && entry.txs.iter().any(|tx| moves(tx, asset))
        {
            return true;
        }
        // An issuer gets the fee back, so any token at all would be a profit. Its rate means
        // something only because it holds to it.
        entry
            .offer()
            .is_some_and(|offer| !meets_rates(offer, market))
    }
}

/// An honest issuer's markup on the token at `index`, or `None` if it does not buy that token.
fn draw_markup(index: usize, token: &SyntheticToken, random: &mut Random) -> Option<f64> {
    let is_listed = token.ticker.is_some();
    if is_listed && (index < ALWAYS_BOUGHT || random.random_bool(BUYING_CHANCE)) {
        Some(random.random_range(MARKUP))
    } else {
        None
    }
}

/// Whether the offer's tokens are worth its liability.
fn meets_rates(offer: &Offer, market: &Market) -> bool {
    let mut worth: u64 = 0;
    for (asset, quantity) in &offer.tokens {
        if let Some(terms) = market.terms(asset) {
            worth = worth.saturating_add(terms.worth(*quantity));
        }
    }
    worth >= offer.liability
}

fn moves(tx: &Tx, asset: &AssetId) -> bool {
    tx.outputs()
        .map(|(_, output)| output)
        .chain(&tx.postings)
        .any(|output| output.value.quantity(asset) != 0)
}
