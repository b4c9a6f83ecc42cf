//! Values a table of candidates, which has numbers and no transactions.

use std::sync::Arc;

use super::bid::OfferedToken;
use super::{BUDGET_NAME_CHARS, Bid, BidKind, LimitBudgets, SpenderIndex, ValuedPool, ValuedToken};
use crate::asset::Unit;
use crate::market::{TokenOverride, TokenTerms, Valuation};
use crate::select::{Candidate, Problem, ProblemBuilder, ProblemError};

/// The most characters of a token's name that are shown.
const LABEL_CHARS: usize = 16;

/// A table's problem, with the names that the table gives to what the problem numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NamedProblem<'a> {
    pub problem: &'a Problem,
    pub ids: &'a [Arc<str>],
    pub token_names: &'a [String],
    pub budget_names: &'a [String],
}

impl ValuedPool {
    /// A table gives worths and not quantities, so of the `overrides` only a depth and a switch
    /// have an effect.
    pub(crate) fn of_table(
        table: NamedProblem,
        valuation: Valuation,
        overrides: &[TokenOverride],
    ) -> Result<Self, ProblemError> {
        let mut problem = ProblemBuilder::new();
        let mut tokens = Vec::new();
        for (index, name) in table.token_names.iter().enumerate() {
            let token = named_token(name, table.problem.depth(index), overrides);
            problem.add_token(token.terms.depth);
            tokens.push(token);
        }
        for limit in table.problem.budgets() {
            problem.add_budget(*limit);
        }

        let mut bids = Vec::with_capacity(table.ids.len());
        for (index, id) in table.ids.iter().enumerate() {
            let row = table.problem.candidate(index);
            let bid = bid_for_row(id, index, &row, &tokens, valuation);
            problem.push(Candidate {
                value: bid.value,
                tokens: &bid.scores(),
                ..row
            });
            bids.push(bid);
        }

        let budget_names = table
            .budget_names
            .iter()
            .map(|name| crate::text::clean(name, BUDGET_NAME_CHARS))
            .collect();
        Ok(Self {
            problem: problem.finish(table.problem.block_size(), table.problem.reserve())?,
            valuation,
            unmodelled: 0,
            owners: (0..bids.len()).collect(),
            bids,
            tokens,
            budget_names,
            limits: LimitBudgets::default(),
            unit: Unit::Plain,
            synthetic: false,
            events_seen: 0,
            ledger: None,
            spenders: SpenderIndex::default(),
        })
    }
}

fn named_token(name: &str, depth: Option<u64>, overrides: &[TokenOverride]) -> ValuedToken {
    let label = crate::text::clean(name, LABEL_CHARS);
    let mut terms = TokenTerms {
        depth,
        ..TokenTerms::default()
    };
    for change in overrides {
        if change.name == name || change.name == label {
            change.apply_to(&mut terms);
        }
    }

    ValuedToken {
        label,
        asset: None,
        terms,
        stranded: 0,
    }
}

fn bid_for_row(
    id: &Arc<str>,
    index: usize,
    row: &Candidate,
    tokens: &[ValuedToken],
    valuation: Valuation,
) -> Bid {
    let mut offered = Vec::with_capacity(row.tokens.len());
    for &(token, quantity) in row.tokens {
        let is_bought = !tokens[token].terms.switched_off;
        let worth = if is_bought { quantity } else { 0 };
        offered.push(OfferedToken {
            token,
            quantity,
            worth,
            score: valuation.token_score(worth, row.liability),
        });
    }

    let kind = if row.liability == 0 && row.tokens.is_empty() {
        BidKind::Plain
    } else {
        BidKind::Offer
    };
    let counts_money = valuation.counts_money_of(row.liability);
    Bid {
        id: Arc::clone(id),
        kind,
        size: row.size,
        // A row's value is what is left once its liability is paid.
        income: i128::from(row.value) + i128::from(row.liability),
        liability: row.liability,
        tokens_owed: 0,
        value: if counts_money { row.value } else { 0 },
        tokens: offered.into(),
        candidate: Ok(index),
        place: index,
        entry: None,
    }
}
