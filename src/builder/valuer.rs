//! Puts a value on each of a pool's entries.

use std::collections::HashMap;
use std::sync::Arc;

use super::exclusion::Exclusion;
use super::valued::{Bid, Offered, ValuedToken, clamp_value};
use super::{BidKind, Quarantine, Scope};
use crate::asset::AssetId;
use crate::chain::{Debt, Offer, Params, Tick};
use crate::market::{Market, TokenTerms, Valuation};
use crate::mempool::{Entry, Mempool};

fn income(entry: &Entry, params: &Params) -> i128 {
    let fees = entry.txs.iter().map(|tx| {
        if tx.is_taken_on_trust() {
            tx.fee()
        } else {
            params.kept(tx.fee())
        }
    });
    fees.chain(entry.offer().map(|offer| offer.surplus))
        .map(i128::from)
        .sum()
}

/// What the tokens that `offer` owes are worth; `None` if the operator does not sell one of them.
fn cost_of(offer: &Offer, market: &Market) -> Option<u64> {
    offer
        .owes
        .iter()
        .try_fold(0u64, |total, (asset, quantity)| {
            Some(total.saturating_add(market.terms(asset)?.cost(*quantity)?))
        })
}

/// What an entry would earn alone, for each of its bytes. One that cannot be settled earns nothing.
pub(crate) fn face_per_byte(entry: &Entry, market: &Market, params: &Params) -> f64 {
    let earned = match &entry.debt {
        // The node limits its own pool, and a flood of offers must not push that out.
        Debt::None if entry.txs[0].is_taken_on_trust() => return f64::MAX,
        Debt::None => income(entry, params),
        Debt::Unsettleable(_) => 0,
        Debt::Offer(offer) => {
            let worths = offer
                .tokens
                .iter()
                .filter_map(|(asset, quantity)| Some(market.terms(asset)?.worth(*quantity)));
            let gain = income(entry, params) + worths.map(i128::from).sum::<i128>()
                - i128::from(offer.liability);
            cost_of(offer, market).map_or(0, |cost| gain - i128::from(cost))
        }
    };
    earned as f64 / entry.size() as f64
}

pub(super) struct Valuer<'a> {
    market: &'a Market,
    valuation: Valuation,
    quarantine: Option<&'a Quarantine>,
    valid_at: Option<Tick>,
    params: &'a Params,
    pub tokens: Vec<ValuedToken>,
    positions: HashMap<AssetId, usize>,
}

impl<'a> Valuer<'a> {
    /// Listed tokens come first, so that they keep their places from one pool to the next.
    pub(super) fn new(
        market: &'a Market,
        &Scope {
            valuation,
            quarantine,
            valid_at,
            ..
        }: &Scope<'a>,
        params: &'a Params,
    ) -> Self {
        let mut valuer = Self {
            market,
            valuation,
            quarantine,
            valid_at,
            params,
            tokens: Vec::new(),
            positions: HashMap::new(),
        };
        for (asset, terms) in market.tokens() {
            valuer.position(*asset, terms);
        }
        valuer
    }

    fn position(&mut self, asset: AssetId, terms: &TokenTerms) -> usize {
        *self.positions.entry(asset).or_insert_with(|| {
            self.tokens.push(ValuedToken {
                label: terms.label(&asset),
                asset: Some(asset),
                terms: terms.clone(),
                stranded: 0,
            });
            self.tokens.len() - 1
        })
    }

    pub(super) fn list(&mut self, entry: &Arc<Entry>, pool: &Mempool) -> Bid {
        let (liability, settle_bytes, offered) = entry.offer().map_or((0, 0, &[][..]), |offer| {
            (offer.liability, offer.settle_bytes, &offer.tokens)
        });
        let sale = entry
            .offer()
            .map_or(Some(0), |offer| cost_of(offer, self.market));
        let tokens_owed = sale.unwrap_or(0);
        let owed = liability.saturating_add(tokens_owed);
        let obstacle = match entry.debt {
            Debt::Unsettleable(why) => Some(Exclusion::Unsettleable(why)),
            _ => sale.is_none().then_some(Exclusion::NotSold),
        };
        let tokens = offered.iter().map(|&(asset, quantity)| {
            let token = self.position(asset, &TokenTerms::default());
            let worth = if obstacle.is_none() {
                self.tokens[token].terms.worth(quantity)
            } else {
                0
            };
            Offered {
                token,
                quantity,
                worth,
                score: self.valuation.token_score(worth, owed),
            }
        });
        let tokens = tokens.collect();
        let income = income(entry, self.params);
        let cost = self
            .params
            .lost(self.params.fee_per_byte.saturating_mul(settle_bytes));
        let money = income - i128::from(owed) - i128::from(cost);
        let too_early = (!entry.is_valid_at(pool.tick())).then_some(Exclusion::TooEarly);
        let taken = entry
            .txs
            .iter()
            .any(|tx| pool.is_taken(tx))
            .then_some(Exclusion::Taken);
        let quarantine = self
            .quarantine
            .and_then(|quarantine| quarantine.why(&entry.txs[0], pool.tick()));
        let expiring = self
            .valid_at
            .filter(|tick| *tick > pool.tick() && !entry.is_valid_at(*tick))
            .map(|_| Exclusion::Expiring);
        Bid {
            id: entry.id.to_string().into(),
            kind: BidKind::of(&entry.txs, &entry.debt),
            size: entry.footprint() + settle_bytes,
            income,
            liability,
            tokens_owed,
            value: if self.valuation.counts_money_of(owed) && obstacle.is_none() {
                clamp_value(money)
            } else {
                0
            },
            tokens,
            candidate: obstacle
                .or(too_early)
                .or(taken)
                .or(quarantine)
                .or(expiring)
                .map_or(Ok(0), Err),
            place: 0,
            entry: Some(Arc::clone(entry)),
        }
    }
}
