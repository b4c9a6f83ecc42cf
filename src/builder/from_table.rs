//! Values a table of candidates, which has numbers and no transactions.

use std::sync::Arc;

use super::Kind;
use super::book::{Book, Listing, Offered, Token};
use crate::asset::Unit;
use crate::market::{TokenOverride, TokenTerms, Valuation};
use crate::select::{Problem, ProblemBuilder, ProblemError};

impl Book {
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
            tokens.push(Token {
                label,
                asset: None,
                terms,
                stranded: 0,
            });
        }
        for limit in table.budgets() {
            problem.add_budget(*limit);
        }
        let mut listings = Vec::with_capacity(ids.len());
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
            let listing = Listing {
                id: Arc::clone(id),
                kind: if candidate.liability == 0 && candidate.tokens.is_empty() {
                    Kind::Plain
                } else {
                    Kind::Offer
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
            let scores = listing.scores();
            (candidate.value, candidate.tokens) = (listing.value, &scores);
            problem.push(candidate);
            listings.push(listing);
        }
        Ok(Self {
            problem: problem.finish(table.block_size(), table.reserve())?,
            owners: (0..listings.len()).collect(),
            listings,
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
