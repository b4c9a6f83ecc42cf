//! The block issuers: each publishes rates, and builds its block from the offers that meet them.

use std::sync::Arc;

use rand::RngExt;

use super::Random;
use super::tokens::{Token, five_digits};
use crate::asset::{Address, AssetId, SecretKey};
use crate::builder::{BuildError, Policy, build};
use crate::chain::paper::address_of;
use crate::chain::{Block, Offer, Tx};
use crate::market::{Buyer, Market, Rate, TokenTerms};
use crate::mempool::{Entry, Mempool};

/// Every buyer takes the most used tokens.
const ALWAYS_BOUGHT: usize = 2;
/// What a censor claims to ask, to lure sellers into offers that no honest buyer takes.
const FALSE_MARKUP: f64 = 0.5;

#[derive(Debug)]
pub(super) struct Issuer {
    pub key: SecretKey,
    reserve: u64,
    /// For each token, what it asks over the market's rate; `None` if it refuses the token.
    markups: Vec<Option<f64>>,
    /// The token that it keeps out of its blocks.
    censors: Option<AssetId>,
}

impl Issuer {
    pub(super) fn new(
        number: u8,
        tokens: &[Token],
        censors: Option<usize>,
        random: &mut Random,
    ) -> Self {
        let mut markup = |(at, token): (usize, &Token)| {
            let buys = token.ticker.is_some() && (at < ALWAYS_BOUGHT || random.random_bool(0.85));
            let honest = buys.then(|| random.random_range(1.0..1.35));
            if censors == Some(at) {
                Some(FALSE_MARKUP)
            } else {
                honest
            }
        };
        let markups = tokens.iter().enumerate().map(&mut markup).collect();
        Self {
            key: SecretKey::well_known(&format!("buyer {number}")),
            reserve: random.random_range(20..40) * 1_000_000,
            markups,
            censors: censors.map(|at| tokens[at].asset),
        }
    }

    pub(super) fn address(&self) -> Address {
        address_of(&self.key.public())
    }

    pub(super) fn published(&self, tokens: &[Token]) -> Buyer {
        let rates = tokens
            .iter()
            .zip(&self.markups)
            .filter_map(|(token, markup)| {
                Some((token.asset, five_digits((*markup)? / token.price)))
            });
        Buyer {
            address: self.address(),
            per_ada: rates.collect(),
            has_left: false,
        }
    }

    pub(super) fn block(&self, pool: &Mempool, tokens: &[Token]) -> Result<Block, BuildError> {
        let published = self.published(tokens).per_ada;
        let mut market = Market::default();
        for token in tokens {
            let rate = published.get(&token.asset).copied().map(Rate::PerAda);
            market.set(
                token.asset,
                TokenTerms {
                    rate,
                    ..token.terms()
                },
            );
        }
        let refuses = |entry: &&Arc<Entry>| {
            let is_censored = self
                .censors
                .is_some_and(|asset| entry.txs.iter().any(|tx| moves(tx, &asset)));
            is_censored || entry.offer().is_some_and(|offer| !attracts(offer, &market))
        };
        let banned = pool
            .entries()
            .filter(refuses)
            .map(|entry| entry.id.to_string().into())
            .collect();
        let built = build(
            pool,
            &market,
            Some(&self.key),
            &Policy {
                reserve: self.reserve,
                banned,
                ..Policy::default()
            },
        )?;
        // An issuer without funds cannot settle offers, so it makes an empty block.
        let txs = if built.is_plan() {
            Vec::new()
        } else {
            built.transactions()
        };
        Ok(Block::new(pool.tick(), self.address(), txs))
    }
}

/// An issuer gets the fee back, so any token at all would be a profit. Holding to its rate is what gives the rate meaning.
fn attracts(offer: &Offer, market: &Market) -> bool {
    let worths = offer
        .tokens
        .iter()
        .filter_map(|(asset, quantity)| Some(market.terms(asset)?.worth(*quantity)));
    worths.fold(0, u64::saturating_add) >= offer.liability
}

fn moves(tx: &Tx, asset: &AssetId) -> bool {
    tx.outputs()
        .map(|(_, output)| output)
        .chain(&tx.postings)
        .any(|output| output.value.quantity(asset) != 0)
}
