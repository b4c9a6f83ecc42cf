//! Values a table of candidates, which has numbers and no transactions.

use std::sync::Arc;

use super::BidKind;
use super::valued::{Bid, Offered, ValuedPool, ValuedToken};
use crate::asset::Unit;
use crate::market::{TokenOverride, TokenTerms, Valuation};
use crate::select::{Problem, ProblemBuilder, ProblemError};

impl ValuedPool {
    /// A table gives worths, not quantities, so of the overrides only a depth and a switch have an effect.
    pub(crate) fn of_table(
        table: &Problem,
        ids: &[Arc<str>],
        (token_names, budget_names): (&[String], &[String]),
        valuation: Valuation,
        overrides: &[TokenOverride],
    ) -> Result<Self, ProblemError> {
        let mut problem = ProblemBuilder::new();
        let mut tokens = Vec::new();
        for (at, name) in token_names.iter().enumerate() {
            let label = crate::text::clean(name, 16);
            let mut terms = TokenTerms {
                depth: table.depth(at),
                ..TokenTerms::default()
            };
            overrides
                .iter()
                .filter(|change| change.name == *name || change.name == label)
                .for_each(|change| change.apply_to(&mut terms));
            problem.add_token(terms.depth);
            tokens.push(ValuedToken {
                label,
                asset: None,
                terms,
                stranded: 0,
            });
        }
        for limit in table.budgets() {
            problem.add_budget(*limit);
        }
        let mut bids = Vec::with_capacity(ids.len());
        for (at, id) in ids.iter().enumerate() {
            let mut candidate = table.candidate(at);
            let offered = candidate.tokens.iter().map(|&(token, quantity)| {
                let worth = if tokens[token].terms.switched_off {
                    0
                } else {
                    quantity
                };
                Offered {
                    token,
                    quantity,
                    worth,
                    score: valuation.token_score(worth, candidate.liability),
                }
            });
            let bid = Bid {
                id: Arc::clone(id),
                kind: if candidate.liability == 0 && candidate.tokens.is_empty() {
                    BidKind::Plain
                } else {
                    BidKind::Offer
                },
                size: candidate.size,
                income: i128::from(candidate.value) + i128::from(candidate.liability),
                liability: candidate.liability,
                tokens_owed: 0,
                value: if valuation.counts_money_of(candidate.liability) {
                    candidate.value
                } else {
                    0
                },
                tokens: offered.collect(),
                candidate: Ok(at),
                place: at,
                entry: None,
            };
            let scores = bid.scores();
            (candidate.value, candidate.tokens) = (bid.value, &scores);
            problem.push(candidate);
            bids.push(bid);
        }
        Ok(Self {
            problem: problem.finish(table.block_size(), table.reserve())?,
            owners: (0..bids.len()).collect(),
            bids,
            tokens,
            budget_names: budget_names
                .iter()
                .map(|name| crate::text::clean(name, 40))
                .collect(),
            unit: Unit::Plain,
            valuation,
            unmodelled: 0,
            synthetic: false,
            spenders: Default::default(),
            ledger: None,
        })
    }
}
