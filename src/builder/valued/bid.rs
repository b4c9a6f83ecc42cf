//! A bid for block space: one entry of a mempool or one row of a table, with what it is worth.

use std::sync::Arc;

use super::{BidKind, Exclusion};
use crate::chain::{Offer, Tx};
use crate::mempool::Entry;

#[derive(Clone, Debug)]
pub(crate) struct Bid {
    /// As the source gave it, so not safe to print.
    pub id: Arc<str>,
    pub kind: BidKind,
    /// The bytes that it takes of a block, its input in a fee transaction included.
    pub size: u64,
    /// The part of its fee that the operator keeps, and any ada that it gives. Where a node makes
    /// the block, an ordinary transaction's whole fee.
    pub income: i128,
    pub liability: u64,
    /// What the tokens that it owes are worth.
    pub tokens_owed: u64,
    /// What the valuation gives it beside its tokens.
    pub value: i64,
    pub tokens: Box<[OfferedToken]>,
    /// Its first candidate in the problem, or why it has none.
    pub candidate: Result<usize, Exclusion>,
    /// The chosen bids of a mempool stand in the block in this order.
    pub place: usize,
    /// `None` for a row of a table.
    pub entry: Option<Arc<Entry>>,
}

/// How much of one token a bid offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OfferedToken {
    /// An index into the valued pool's tokens.
    pub token: usize,
    pub quantity: u64,
    /// In money, at face.
    pub worth: u64,
    /// What the valuation puts on the token's curve.
    pub score: u64,
}

impl Bid {
    pub(crate) fn offer(&self) -> Option<&Offer> {
        self.entry.as_ref()?.offer()
    }

    /// Parents first. A row of a table has none.
    pub(crate) fn txs(&self) -> &[Arc<Tx>] {
        match &self.entry {
            Some(entry) => &entry.txs,
            None => &[],
        }
    }

    /// Its transactions that stand in a block by themselves, and not inside a fee transaction.
    pub(crate) fn top_level_txs(&self) -> impl Iterator<Item = &Arc<Tx>> {
        self.txs().iter().filter(|tx| !tx.is_sub_tx())
    }

    /// Its value with every token at face.
    pub(crate) fn face(&self) -> i128 {
        let scores = self.tokens.iter().map(|offered| i128::from(offered.score));
        i128::from(self.value) + scores.sum::<i128>()
    }

    /// The id, safe to print and cut to `chars`.
    pub(crate) fn short_id(&self, chars: usize) -> String {
        match self.entry {
            // An entry's id is a hash in hex, which needs no cleaning.
            Some(_) => self.id.chars().take(chars).collect(),
            None => crate::text::clean(&self.id, chars),
        }
    }

    /// The tokens that count for something, each with its score, as the problem takes them.
    pub(super) fn scores(&self) -> Vec<(usize, u64)> {
        self.tokens
            .iter()
            .filter(|offered| offered.score > 0)
            .map(|offered| (offered.token, offered.score))
            .collect()
    }
}
