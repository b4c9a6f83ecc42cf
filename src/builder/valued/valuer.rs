//! Puts a value on each of a mempool's entries, or says why it cannot be in the block.

use std::collections::HashMap;
use std::sync::Arc;

use super::bid::OfferedToken;
use super::{Bid, BidKind, Exclusion, Scope, ValuedToken};
use crate::asset::AssetId;
use crate::chain::{Debt, Offer, Params};
use crate::market::{Market, TokenTerms};
use crate::mempool::{Entry, Mempool};

/// Makes bids of entries, and numbers the tokens that they offer.
pub(super) struct Valuer<'a> {
    pool: &'a Mempool,
    params: &'a Params,
    market: &'a Market,
    scope: &'a Scope<'a>,
    tokens: Vec<ValuedToken>,
    token_indexes: HashMap<AssetId, usize>,
}

impl<'a> Valuer<'a> {
    pub(super) fn new(pool: &'a Mempool, market: &'a Market, scope: &'a Scope<'a>) -> Self {
        let mut valuer = Self {
            pool,
            params: pool.chain().params(),
            market,
            scope,
            tokens: Vec::new(),
            token_indexes: HashMap::new(),
        };
        // The market's tokens come first, so that they keep their indexes from one pool to the
        // next.
        for (asset, terms) in market.tokens() {
            valuer.index_of(*asset, terms);
        }
        valuer
    }

    pub(super) fn into_tokens(self) -> Vec<ValuedToken> {
        self.tokens
    }

    /// The bid's place and the number of its candidate are left at zero, for the caller to set.
    pub(super) fn bid_for(&mut self, entry: &Arc<Entry>) -> Bid {
        let (liability, settle_bytes, offered) = match entry.offer() {
            Some(offer) => (offer.liability, offer.settle_bytes, &offer.tokens[..]),
            None => (0, 0, &[][..]),
        };
        let sale = self.cost_of_sale(entry);
        let can_be_settled = sale.is_ok();
        let tokens_owed = sale.unwrap_or(0);
        let owed = liability.saturating_add(tokens_owed);

        let mut tokens = Vec::with_capacity(offered.len());
        for &(asset, quantity) in offered {
            let token = self.index_of(asset, &TokenTerms::default());
            let worth = if can_be_settled {
                self.tokens[token].terms.worth(quantity)
            } else {
                0
            };
            tokens.push(OfferedToken {
                token,
                quantity,
                worth,
                score: self.scope.valuation.token_score(worth, owed),
            });
        }

        let income = income(entry, self.params);
        let value = if can_be_settled && self.scope.valuation.counts_money_of(owed) {
            let settling_fee = self.params.fee_per_byte.saturating_mul(settle_bytes);
            saturate(income - i128::from(owed) - i128::from(self.params.lost(settling_fee)))
        } else {
            0
        };

        let eligibility = sale.and_then(|_| self.check_eligible(entry));
        Bid {
            id: entry.id.to_string().into(),
            kind: BidKind::of(&entry.txs, &entry.debt),
            size: entry.footprint() + settle_bytes,
            income,
            liability,
            tokens_owed,
            value,
            tokens: tokens.into(),
            candidate: eligibility.map(|()| 0),
            place: 0,
            entry: Some(Arc::clone(entry)),
        }
    }

    /// What the tokens that the entry owes are worth, or why the operator cannot settle it.
    fn cost_of_sale(&self, entry: &Entry) -> Result<u64, Exclusion> {
        match &entry.debt {
            Debt::None => Ok(0),
            Debt::Offer(offer) => cost_of_owed_tokens(offer, self.market).ok_or(Exclusion::NotSold),
            Debt::Unsettleable(why) => Err(Exclusion::Unsettleable(*why)),
        }
    }

    /// The reasons for which an entry that could be settled must stay out for the present.
    fn check_eligible(&self, entry: &Entry) -> Result<(), Exclusion> {
        let now = self.pool.tick();
        if !entry.is_valid_at(now) {
            return Err(Exclusion::TooEarly);
        }
        if entry.txs.iter().any(|tx| self.pool.is_taken(tx)) {
            return Err(Exclusion::Taken);
        }
        if let Some(quarantine) = self.scope.quarantine
            && let Some(exclusion) = quarantine.why(&entry.txs[0], now)
        {
            return Err(exclusion);
        }
        if let Some(later) = self.scope.valid_at
            && later > now
            && !entry.is_valid_at(later)
        {
            return Err(Exclusion::Expiring);
        }
        Ok(())
    }

    /// The token's index. One that is new is added, with these terms.
    fn index_of(&mut self, asset: AssetId, terms: &TokenTerms) -> usize {
        *self.token_indexes.entry(asset).or_insert_with(|| {
            self.tokens.push(ValuedToken {
                label: terms.label(&asset),
                asset: Some(asset),
                terms: terms.clone(),
                stranded: 0,
            });
            self.tokens.len() - 1
        })
    }
}

/// What an entry would earn alone, for each of its bytes. A full pool evicts by this.
pub(crate) fn face_per_byte(entry: &Entry, market: &Market, params: &Params) -> f64 {
    let earned = match &entry.debt {
        // The node limits its own pool, and a flood of offers must not push that out.
        Debt::None if entry.txs[0].is_taken_on_trust() => return f64::MAX,
        Debt::None => income(entry, params),
        Debt::Unsettleable(_) => 0,
        Debt::Offer(offer) => match cost_of_owed_tokens(offer, market) {
            Some(cost) => {
                let brings = income(entry, params) + worth_of_offered_tokens(offer, market);
                brings - i128::from(offer.liability) - i128::from(cost)
            }
            None => 0,
        },
    };
    earned as f64 / entry.size() as f64
}

/// The ada that the entry brings: its fees, and what its offer gives.
fn income(entry: &Entry, params: &Params) -> i128 {
    let mut income = 0;
    for tx in &entry.txs {
        // A node's own transactions compete by their whole fee, though the operator gets none of
        // it.
        let fee = if tx.is_taken_on_trust() {
            tx.fee()
        } else {
            params.kept(tx.fee())
        };
        income += i128::from(fee);
    }
    if let Some(offer) = entry.offer() {
        income += i128::from(offer.surplus);
    }
    income
}

fn worth_of_offered_tokens(offer: &Offer, market: &Market) -> i128 {
    offer
        .tokens
        .iter()
        .filter_map(|(asset, quantity)| Some(market.terms(asset)?.worth(*quantity)))
        .map(i128::from)
        .sum()
}

/// `None` if the operator does not sell one of them.
fn cost_of_owed_tokens(offer: &Offer, market: &Market) -> Option<u64> {
    let mut total = 0u64;
    for (asset, quantity) in &offer.owes {
        let cost = market.terms(asset)?.cost(*quantity)?;
        total = total.saturating_add(cost);
    }
    Some(total)
}

fn saturate(value: i128) -> i64 {
    value.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
