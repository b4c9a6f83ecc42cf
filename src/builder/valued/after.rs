//! The pool as it would be valued once one of its blocks has landed, for what-ifs.

use std::collections::HashSet;

use super::ValuedPool;
use crate::builder::BuiltBlock;
use crate::market::Market;
use crate::select::{Candidate, ProblemBuilder, ProblemError};

impl ValuedPool {
    /// The tokens of `block` have moved the curves, its spending counts against the limits, and
    /// nothing waits for its candidates, which are `confirmed`. Those stay, to be banned.
    pub(in crate::builder) fn after(
        &self,
        block: &BuiltBlock,
        confirmed: &HashSet<usize>,
    ) -> Result<Self, ProblemError> {
        let mut next = self.clone();
        next.move_curves(block);

        let mut problem = ProblemBuilder::new();
        for token in &next.tokens {
            problem.add_token(token.terms.depth);
        }
        for room in self.budgets_after(block, confirmed) {
            problem.add_budget(room);
        }
        for setup in self.problem.setups() {
            problem.add_setup(*setup);
        }
        for index in 0..self.problem.len() {
            let candidate = self.problem.candidate(index);
            let mut parents = candidate.parents.to_vec();
            parents.retain(|parent| !confirmed.contains(parent));
            problem.push(Candidate {
                parents: &parents,
                tokens: &next.bid_of(index).scores(),
                ..candidate
            });
        }

        next.problem = problem.finish(self.problem.block_size(), self.problem.reserve())?;
        if let Some(outlay) = &mut next.limits.outlay {
            outlay.room = next.problem.budgets()[outlay.budget];
        }
        Ok(next)
    }

    /// A table's tokens have no rates, and stay as they are.
    fn move_curves(&mut self, block: &BuiltBlock) {
        for (token, taken) in self.tokens.iter_mut().zip(&block.earnings().taken) {
            let Some(asset) = token.asset else { continue };
            let mut market = Market::default();
            market.set(asset, token.terms.clone());
            market.absorb(&asset, taken.quantity.try_into().unwrap_or(u64::MAX));
            token.terms = market.terms(&asset).cloned().unwrap_or_default();
        }

        for bid in &mut self.bids {
            let owed = bid.liability.saturating_add(bid.tokens_owed);
            for offered in &mut bid.tokens {
                let token = &self.tokens[offered.token];
                if token.asset.is_some() && offered.worth > 0 {
                    offered.worth = token.terms.worth(offered.quantity);
                    offered.score = self.valuation.token_score(offered.worth, owed);
                }
            }
        }
    }

    /// The ledger's budgets are whole again in each block, and the operator's limits are not.
    fn budgets_after(&self, block: &BuiltBlock, confirmed: &HashSet<usize>) -> Vec<u64> {
        let mut rooms = self.problem.budgets().to_vec();
        for &candidate in confirmed {
            for &(budget, amount) in self.problem.candidate(candidate).uses {
                if self.limits.limit_of(budget).is_some() {
                    rooms[budget] = rooms[budget].saturating_sub(amount);
                }
            }
        }
        if let Some(outlay) = &self.limits.outlay {
            let spent = block.earnings().outlay(block.fee_txs());
            rooms[outlay.budget] = outlay.room.saturating_sub(spent);
        }
        rooms
    }
}
