//! The budgets of a mempool's problem: the limits of a block beside its size and its reserve.
//!
//! The room in fee transactions comes first. The ledger's own budgets follow it, and then one for
//! each token that the operator sells. Those of the operator's `limits` come last.

use super::BUDGET_NAME_CHARS;
use crate::asset::AssetId;
use crate::chain::{Offer, Params, Tx, Wallet};
use crate::market::{Market, TokenTerms};
use crate::select::ProblemBuilder;

/// The budget of bytes that the fee transactions have for offers and their tokens.
pub(crate) const FEE_TX_ROOM: usize = 0;
const FIRST_LEDGER_BUDGET: usize = FEE_TX_ROOM + 1;

pub(super) struct Budgets<'a> {
    params: &'a Params,
    /// The tokens that the operator sells, in ascending order.
    for_sale: Vec<(AssetId, &'a TokenTerms)>,
}

impl<'a> Budgets<'a> {
    pub(super) fn new(params: &'a Params, market: &'a Market) -> Self {
        let for_sale = market
            .tokens()
            .filter(|(_, terms)| terms.for_sale() > 0)
            .map(|(asset, terms)| (*asset, terms))
            .collect();
        Self { params, for_sale }
    }

    pub(super) fn sold_assets(&self) -> Vec<AssetId> {
        self.for_sale.iter().map(|(asset, _)| *asset).collect()
    }

    pub(super) fn add_to(&self, problem: &mut ProblemBuilder, wallet: &Wallet) {
        // The room depends on the number of fee transactions, so the search sets it.
        problem.add_budget(u64::MAX);
        for limit in self.params.budgets.values() {
            problem.add_budget(*limit);
        }
        for (asset, terms) in &self.for_sale {
            problem.add_budget(terms.for_sale().min(wallet.holding(asset)));
        }
    }

    pub(super) fn names(&self) -> Vec<String> {
        let mut names = vec!["room in fee transactions".to_owned()];
        for name in self.params.budgets.keys() {
            names.push(crate::text::clean(name, BUDGET_NAME_CHARS));
        }
        for (asset, terms) in &self.for_sale {
            names.push(format!("{} to sell", terms.label(asset)));
        }
        names
    }

    /// Each of the ledger's budgets that `tx` takes from, and how much.
    pub(super) fn used_by_tx(&self, tx: &Tx) -> impl Iterator<Item = (usize, u64)> {
        (FIRST_LEDGER_BUDGET..)
            .zip(tx.uses.iter().copied())
            .take(self.params.budgets.len())
            .filter(|(_, used)| *used > 0)
    }

    /// Each budget that settling `offer` takes from, and how much.
    pub(super) fn used_by_offer(&self, offer: &Offer) -> impl Iterator<Item = (usize, u64)> {
        let sales = offer
            .owes
            .iter()
            .filter_map(|(asset, quantity)| Some((self.budget_for_selling(asset)?, *quantity)));
        std::iter::once((FEE_TX_ROOM, offer.settle_bytes)).chain(sales)
    }

    fn budget_for_selling(&self, asset: &AssetId) -> Option<usize> {
        let index = self
            .for_sale
            .binary_search_by_key(asset, |(sold, _)| *sold)
            .ok()?;
        Some(FIRST_LEDGER_BUDGET + self.params.budgets.len() + index)
    }
}
