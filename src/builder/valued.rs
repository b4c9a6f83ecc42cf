//! A pool or a table, valued: the selection problem, and what each of its numbers stands for.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::BidKind;
use super::exclusion::Exclusion;
use super::funding::Funding;
use crate::asset::{AssetId, Unit};
use crate::chain::{BlockMaker, Chain, Offer, Settlement, Tick};
use crate::market::{TokenTerms, Valuation};
use crate::mempool::Entry;
use crate::select::{Limit, Problem};

/// It does not depend on the reserve or on epsilon, so it is kept while those change.
#[derive(Clone, Debug)]
pub(crate) struct ValuedPool {
    pub problem: Problem,
    /// Oldest first.
    pub bids: Vec<Bid>,
    /// The bid of each of the problem's candidates. A bid has several when a parent can come in several ways.
    pub owners: Vec<usize>,
    /// In the order of the problem's tokens.
    pub tokens: Vec<ValuedToken>,
    pub budget_names: Vec<String>,
    pub unit: Unit,
    pub valuation: Valuation,
    /// The most that blocks which the problem cannot express could earn above its bound.
    pub unmodelled: i128,
    pub synthetic: bool,
    pub ledger: Option<OnLedger>,
    /// The candidates that name each spend.
    pub spenders: OnceLock<HashMap<usize, Vec<usize>>>,
}

/// What a valued pool of signed transactions has and a table has not.
#[derive(Clone, Debug)]
pub(crate) struct OnLedger {
    pub chain: Chain,
    pub tick: Tick,
    pub funding: Funding,
}

#[derive(Clone, Debug)]
pub(crate) struct Bid {
    /// As the source gave it, so not safe to print.
    pub id: Arc<str>,
    pub kind: BidKind,
    /// What it takes of a block, its input in a fee transaction included.
    pub size: u64,
    /// The part of its fee that the operator keeps. In a projection, its whole fee, or the ada that an offer gives.
    pub income: i128,
    pub liability: u64,
    /// What the tokens that it owes are worth.
    pub tokens_owed: u64,
    /// What the valuation gives it beside its tokens.
    pub value: i64,
    pub tokens: Box<[Offered]>,
    /// Its first candidate, or why it has none.
    pub candidate: Result<usize, Exclusion>,
    /// Chosen bids of a pool stand in this order.
    pub place: usize,
    pub entry: Option<Arc<Entry>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Offered {
    pub token: usize,
    pub quantity: u64,
    /// In money, at face.
    pub worth: u64,
    /// What the valuation puts on the token's curve.
    pub score: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct ValuedToken {
    /// Safe to print.
    pub label: String,
    /// A table's tokens have only names.
    pub asset: Option<AssetId>,
    pub terms: TokenTerms,
    /// The ada that must stay with it once it is collected, if it is not bought and so will never be sold.
    pub stranded: u64,
}

impl Bid {
    pub(crate) fn offer(&self) -> Option<&Offer> {
        self.entry.as_ref()?.offer()
    }

    /// Its value with every token at face.
    pub(crate) fn face(&self) -> i128 {
        i128::from(self.value)
            + self
                .tokens
                .iter()
                .map(|offered| i128::from(offered.score))
                .sum::<i128>()
    }

    /// The id, safe to print and cut to `chars`.
    pub(crate) fn short_id(&self, chars: usize) -> String {
        match self.entry {
            Some(_) => self.id.chars().take(chars).collect(),
            None => crate::text::clean(&self.id, chars),
        }
    }

    /// The tokens that count for something, as the problem takes them.
    pub(super) fn scores(&self) -> Vec<(usize, u64)> {
        self.tokens
            .iter()
            .filter(|offered| offered.score > 0)
            .map(|offered| (offered.token, offered.score))
            .collect()
    }
}

impl ValuedPool {
    /// The block of a table is the operator's.
    pub(crate) fn block_maker(&self) -> BlockMaker {
        match &self.ledger {
            Some(on) => on.chain.ledger().block_maker(),
            None => BlockMaker::Operator,
        }
    }

    /// `None` for a table, which has no fee transactions.
    pub(crate) fn settlement(&self) -> Option<Settlement> {
        Some(self.ledger.as_ref()?.chain.ledger().settlement())
    }

    pub(crate) fn bid_of(&self, candidate: usize) -> &Bid {
        &self.bids[self.owners[candidate]]
    }

    /// Listed tokens come first, so a flood of unlisted ones does not slow this.
    pub(crate) fn listed_token(&self, asset: &AssetId) -> Option<&ValuedToken> {
        self.tokens
            .iter()
            .take_while(|token| token.terms != TokenTerms::default())
            .find(|token| token.asset == Some(*asset))
    }

    pub(crate) fn limit_name(&self, limit: Limit) -> &str {
        match limit {
            Limit::Size => "size",
            Limit::Reserve => "reserve",
            Limit::Budget(budget) => &self.budget_names[budget],
        }
    }
}

pub(super) fn clamp_value(value: i128) -> i64 {
    value.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
