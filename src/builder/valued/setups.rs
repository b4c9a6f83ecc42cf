//! What fee transactions take beside their offers, as setups of the problem.
//!
//! A setup is paid once, however many chosen offers need it. Each is the least that it can be, so
//! the problem's bound holds for real blocks.

use std::collections::HashMap;

use super::bid::OfferedToken;
use super::{Bid, FEE_TX_ROOM, ValuedToken};
use crate::asset::{AssetId, PolicyId};
use crate::chain::{CollectionCost, Ledger};
use crate::market::Valuation;
use crate::select::{ProblemBuilder, Setup};

/// The setup of the fee transactions themselves. It depends on their number, so the search sets it.
pub(crate) const FEE_TX_SETUP: usize = 0;

/// The setups for collecting each token, in the order of the tokens.
pub(super) struct TokenSetups(Vec<Vec<Tier>>);

/// A setup that an offer needs if it has at least so much of a token.
struct Tier {
    least_quantity: u64,
    setups: CollectionSetups,
}

/// A setup takes from only one budget, so a fee that counts against a limit is a second one.
#[derive(Clone, Copy)]
struct CollectionSetups {
    bytes: usize,
    outlay: Option<usize>,
}

/// The tokens of one policy that are offered.
#[derive(Default)]
struct PolicyGroup {
    tokens: usize,
    /// The setup for the policy's id, which its tokens share.
    shared_setup: Option<CollectionSetups>,
}

/// Adds the setups of one token after another to a problem.
struct SetupWriter<'a> {
    problem: &'a mut ProblemBuilder,
    ledger: &'a dyn Ledger,
    valuation: Valuation,
    outlay_budget: Option<usize>,
    policies: HashMap<PolicyId, PolicyGroup>,
}

/// What paying `fee` for a fee transaction takes from the utility.
pub(crate) fn settlement_cost(valuation: Valuation, ledger: &dyn Ledger, fee: u64) -> u64 {
    if valuation == Valuation::Profit {
        ledger.params().lost(fee)
    } else {
        0
    }
}

impl TokenSetups {
    /// Adds every setup to `problem`, and notes in `tokens` the ada that each would strand.
    pub(super) fn add_to(
        problem: &mut ProblemBuilder,
        bids: &[Bid],
        tokens: &mut [ValuedToken],
        ledger: &dyn Ledger,
        valuation: Valuation,
        outlay_budget: Option<usize>,
    ) -> Self {
        // This one is `FEE_TX_SETUP`.
        problem.add_setup(Setup::default());

        let quantities = least_quantity_of_each_width(bids, tokens.len());
        let mut writer = SetupWriter {
            problem,
            ledger,
            valuation,
            outlay_budget,
            policies: offered_policies(tokens, &quantities),
        };
        let mut by_token = Vec::with_capacity(tokens.len());
        for (token, quantities) in tokens.iter_mut().zip(&quantities) {
            by_token.push(writer.add_token(token, quantities));
        }
        Self(by_token)
    }

    /// The setups that an offer of these tokens needs.
    pub(super) fn needed_by(&self, offered: &[OfferedToken]) -> impl Iterator<Item = usize> {
        let for_tokens = offered.iter().flat_map(|offered| {
            self.0[offered.token]
                .iter()
                .filter(|tier| offered.quantity >= tier.least_quantity)
                .flat_map(|tier| std::iter::once(tier.setups.bytes).chain(tier.setups.outlay))
        });
        std::iter::once(FEE_TX_SETUP).chain(for_tokens)
    }
}

impl SetupWriter<'_> {
    /// `quantities` are those in which the token is offered, in ascending order.
    fn add_token(&mut self, token: &mut ValuedToken, quantities: &[u64]) -> Vec<Tier> {
        let (Some(asset), Some(&least)) = (token.asset, quantities.first()) else {
            return Vec::new();
        };
        let is_alone = self.policies[&asset.policy()].tokens == 1;
        let base = self.ledger.collection(&asset, least, is_alone);
        let is_worthless = token.terms.worth(u64::MAX) == 0;
        token.stranded = if is_worthless { base.locked } else { 0 };

        let mut tiers = vec![Tier {
            least_quantity: 0,
            setups: self.add_setup(base, token.stranded),
        }];
        // A policy's id and the width of a quantity are a few bytes. They are worth foreseeing only
        // where ada is locked for each byte.
        if base.locked == 0 {
            return tiers;
        }

        let policy_id = self.ledger.collection(&asset, least, true).beyond(base);
        if policy_id.bytes > 0 {
            tiers.push(Tier {
                least_quantity: 0,
                setups: self.shared_setup(&asset, policy_id),
            });
        }

        let mut narrower = base;
        for &quantity in quantities {
            let whole = self.ledger.collection(&asset, quantity, is_alone);
            let growth = whole.beyond(narrower);
            if growth.bytes > 0 {
                tiers.push(Tier {
                    least_quantity: quantity,
                    setups: self.add_setup(growth, 0),
                });
            }
            narrower = whole;
        }
        tiers
    }

    /// The setup for the id of the asset's policy. The policy's first token adds it.
    fn shared_setup(&mut self, asset: &AssetId, cost: CollectionCost) -> CollectionSetups {
        if let Some(setup) = self.policies[&asset.policy()].shared_setup {
            return setup;
        }
        let setup = self.add_setup(cost, 0);
        self.policies
            .entry(asset.policy())
            .or_default()
            .shared_setup = Some(setup);
        setup
    }

    fn add_setup(&mut self, collection: CollectionCost, stranded: u64) -> CollectionSetups {
        let fee_per_byte = self.ledger.params().fee_per_byte;
        let fee = fee_per_byte.saturating_mul(collection.bytes);
        let mut cost = settlement_cost(self.valuation, self.ledger, fee);
        if self.valuation == Valuation::Profit {
            cost = cost.saturating_add(stranded);
        }

        let bytes = self.problem.add_setup(Setup {
            size: collection.bytes,
            liability: fee.saturating_add(collection.locked),
            cost,
            uses: Some((FEE_TX_ROOM, collection.bytes)),
        });
        let outlay = self.outlay_budget.map(|budget| {
            self.problem.add_setup(Setup {
                uses: Some((budget, fee)),
                ..Setup::default()
            })
        });
        CollectionSetups { bytes, outlay }
    }
}

fn offered_policies(
    tokens: &[ValuedToken],
    quantities: &[Vec<u64>],
) -> HashMap<PolicyId, PolicyGroup> {
    let mut policies: HashMap<PolicyId, PolicyGroup> = HashMap::new();
    for (token, quantities) in tokens.iter().zip(quantities) {
        if let Some(asset) = token.asset
            && !quantities.is_empty()
        {
            policies.entry(asset.policy()).or_default().tokens += 1;
        }
    }
    policies
}

/// By token, in ascending order: the least quantity that is offered of each number of bits.
/// Quantities with the same number of bits take the same bytes to write.
fn least_quantity_of_each_width(bids: &[Bid], tokens: usize) -> Vec<Vec<u64>> {
    let mut by_token = vec![Vec::<u64>::new(); tokens];
    for offered in bids.iter().flat_map(|bid| &bid.tokens) {
        let known = &mut by_token[offered.token];
        let width = offered.quantity.checked_ilog2();
        match known.binary_search_by_key(&width, |quantity| quantity.checked_ilog2()) {
            Ok(index) => known[index] = known[index].min(offered.quantity),
            Err(index) => known.insert(index, offered.quantity),
        }
    }
    by_token
}
