//! What fee transactions take beside their offers, as setups of the problem. Each is the least that it can be, so the
//! problem's bound holds for real blocks.

use std::collections::HashMap;

use super::valued::{Bid, Offered, ValuedToken};
use crate::asset::PolicyId;
use crate::chain::{CollectionCost, Ledger};
use crate::market::Valuation;
use crate::select::{ProblemBuilder, Setup};

/// The setup of the fee transactions themselves, which depends on their number.
pub(super) const FEE_TX_SETUP: usize = 0;
/// The budget of bytes that the fee transactions have for offers and their tokens. The ledger's own budgets follow it,
/// and then one for each token that the operator sells.
pub(super) const FEE_TX_ROOM: usize = 0;

/// By token: each setup, and the least quantity that needs it.
pub(super) struct TokenSetups(Vec<Vec<(u64, usize)>>);

/// What paying `fee` for a fee transaction takes from the utility.
pub(super) fn settlement_cost(valuation: Valuation, ledger: &dyn Ledger, fee: u64) -> u64 {
    if valuation == Valuation::Profit {
        ledger.params().lost(fee)
    } else {
        0
    }
}

impl TokenSetups {
    /// Adds every setup to `problem`, and notes in `tokens` the ada that would be stranded with each.
    pub(super) fn add_to(
        problem: &mut ProblemBuilder,
        (bids, tokens): (&[Bid], &mut [ValuedToken]),
        ledger: &dyn Ledger,
        valuation: Valuation,
    ) -> Self {
        problem.add_setup(Setup::default());
        let mut add = |more: CollectionCost, stranded: u64| {
            let fee = ledger.params().fee_per_byte.saturating_mul(more.bytes);
            let stranded = if valuation == Valuation::Profit {
                stranded
            } else {
                0
            };
            let cost = settlement_cost(valuation, ledger, fee).saturating_add(stranded);
            let mut setup = Setup::new(more.bytes, fee.saturating_add(more.locked), cost);
            setup.uses = Some((FEE_TX_ROOM, more.bytes));
            problem.add_setup(setup)
        };
        let quantities = telling_quantities(bids, tokens.len());
        let mut kin: HashMap<PolicyId, (usize, Option<usize>)> = HashMap::new();
        for (token, _) in tokens
            .iter()
            .zip(&quantities)
            .filter(|(_, quantities)| !quantities.is_empty())
        {
            token
                .asset
                .iter()
                .for_each(|asset| kin.entry(asset.policy()).or_default().0 += 1);
        }
        let each = tokens
            .iter_mut()
            .zip(&quantities)
            .map(|(token, quantities)| {
                let Some((asset, &least)) = token.asset.zip(quantities.first()) else {
                    return Vec::new();
                };
                let (members, shared) = kin.entry(asset.policy()).or_default();
                let collection = |quantity| ledger.collection(&asset, quantity, *members == 1);
                let mut so_far = collection(least);
                token.stranded = if token.terms.worth(u64::MAX) == 0 {
                    so_far.locked
                } else {
                    0
                };
                let mut setups = vec![(0, add(so_far, token.stranded))];
                // Where ada is locked for each byte, a policy's id and the width of a quantity are worth foreseeing.
                if so_far.locked > 0 {
                    let policy = ledger.collection(&asset, least, true).beyond(so_far);
                    setups.extend(
                        (policy.bytes > 0)
                            .then(|| (0, *shared.get_or_insert_with(|| add(policy, 0)))),
                    );
                    for &quantity in quantities {
                        let whole = collection(quantity);
                        let wider = whole.beyond(so_far);
                        so_far = whole;
                        setups.extend((wider.bytes > 0).then(|| (quantity, add(wider, 0))));
                    }
                }
                setups
            });
        Self(each.collect())
    }

    pub(super) fn needed_by(&self, offered: &[Offered]) -> impl Iterator<Item = usize> {
        let of_tokens = offered.iter().flat_map(|offered| {
            self.0[offered.token]
                .iter()
                .filter(|(least, _)| offered.quantity >= *least)
                .map(|(_, setup)| *setup)
        });
        [FEE_TX_SETUP].into_iter().chain(of_tokens)
    }
}

/// By token, ascending: the least quantity that is offered of each number of bits.
fn telling_quantities(bids: &[Bid], tokens: usize) -> Vec<Vec<u64>> {
    let mut quantities = vec![Vec::<u64>::new(); tokens];
    for Offered {
        token, quantity, ..
    } in bids.iter().flat_map(|bid| &bid.tokens)
    {
        let known = &mut quantities[*token];
        match known.binary_search_by_key(&quantity.checked_ilog2(), |known| known.checked_ilog2()) {
            Ok(at) => known[at] = known[at].min(*quantity),
            Err(at) => known.insert(at, *quantity),
        }
    }
    quantities
}
