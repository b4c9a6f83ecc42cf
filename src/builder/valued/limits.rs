//! The operator's limits, as budgets of the problem.
//!
//! The limits by hour, by day and on the ada to keep all count the same lovelace, so the tightest
//! stands for them all. A seller or a token gets a budget only if its offers together could pass
//! its limit, since each budget slows the solver.

use std::collections::BTreeMap;
use std::fmt;

use super::{Bid, Exclusion, ValuedToken};
use crate::asset::Address;
use crate::builder::{Allowance, SellerRooms, SpendingLimit};
use crate::mempool::Mempool;
use crate::select::ProblemBuilder;

/// A limit in the operator's config. It displays as its key there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OperatorLimit {
    Spending(SpendingLimit),
    MaxHeld,
}

/// One budget of the problem, and the limit that it stands for.
#[derive(Clone, Debug)]
pub(crate) struct LimitBudget {
    pub budget: usize,
    pub limit: OperatorLimit,
    /// What is left under the limit.
    pub room: u64,
    pub name: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LimitBudgets {
    /// On the liabilities and the fees of the fee transactions.
    pub outlay: Option<LimitBudget>,
    /// Those of sellers and tokens, in ascending order of budget. What an offer takes from them is
    /// known exactly.
    others: Vec<LimitBudget>,
}

/// What the bids take from a limit on one seller or one token.
#[derive(Default)]
struct Demand {
    room: u64,
    /// Each bid, and what it takes.
    takers: Vec<(usize, u64)>,
}

/// The limits of one pool, between finding them and writing them into its problem.
pub(super) struct Demands {
    by_seller: BTreeMap<Address, Demand>,
    by_token: BTreeMap<usize, Demand>,
}

/// What bids take from the budgets of sellers and tokens, by bid.
pub(super) type LimitUses = BTreeMap<usize, Vec<(usize, u64)>>;

const PER_SELLER: OperatorLimit = OperatorLimit::Spending(SpendingLimit::PerSellerPerDay);

impl OperatorLimit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Spending(limit) => limit.name(),
            Self::MaxHeld => "max_held",
        }
    }
}

impl fmt::Display for OperatorLimit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl LimitBudgets {
    /// In the order of their budgets.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &LimitBudget> {
        self.outlay.iter().chain(&self.others)
    }

    /// `None` for a budget of the ledger's, or of a token to sell.
    pub(crate) fn limit_of(&self, budget: usize) -> Option<OperatorLimit> {
        if let Some(outlay) = &self.outlay
            && outlay.budget == budget
        {
            return Some(outlay.limit);
        }
        let found = self
            .others
            .binary_search_by_key(&budget, |each| each.budget);
        Some(self.others[found.ok()?].limit)
    }
}

impl Demands {
    pub(super) fn of(
        bids: &[Bid],
        tokens: &[ValuedToken],
        pool: &Mempool,
        allowance: &Allowance,
    ) -> Self {
        let by_seller = match &allowance.sellers {
            Some(rooms) => demands_by_seller(bids, pool, rooms),
            None => BTreeMap::new(),
        };
        Self {
            by_seller,
            by_token: demands_by_token(bids, tokens),
        }
    }

    /// Excludes each bid that passes a limit by itself. Those need no budget.
    pub(super) fn exclude_oversized(&self, bids: &mut [Bid]) {
        for demand in self.by_token.values() {
            demand.exclude_oversized(bids, OperatorLimit::MaxHeld);
        }
        for demand in self.by_seller.values() {
            demand.exclude_oversized(bids, PER_SELLER);
        }
    }

    /// Adds a budget for each limit that the eligible bids could pass.
    pub(super) fn add_to(
        &self,
        problem: &mut ProblemBuilder,
        bids: &[Bid],
        tokens: &[ValuedToken],
        pool: &Mempool,
        allowance: &Allowance,
    ) -> (LimitBudgets, LimitUses) {
        let mut budgets = LimitBudgets::default();
        if let Some(room) = allowance.tightest() {
            budgets.outlay = Some(LimitBudget {
                budget: problem.add_budget(room.lovelace),
                limit: OperatorLimit::Spending(room.limit),
                room: room.lovelace,
                name: room.limit.name().to_owned(),
            });
        }

        let mut uses = LimitUses::new();
        let mut add = |demand: &Demand, limit: OperatorLimit, subject: &str| {
            let budget = problem.add_budget(demand.room);
            for &(bid, amount) in &demand.takers {
                uses.entry(bid).or_default().push((budget, amount));
            }
            budgets.others.push(LimitBudget {
                budget,
                limit,
                room: demand.room,
                name: format!("{limit} of {subject}"),
            });
        };
        for (token, demand) in &self.by_token {
            if demand.could_pass(bids) {
                add(demand, OperatorLimit::MaxHeld, &tokens[*token].label);
            }
        }
        for (seller, demand) in &self.by_seller {
            if demand.could_pass(bids) {
                let shown = pool.chain().ledger().show_address(seller);
                add(demand, PER_SELLER, &shown);
            }
        }
        (budgets, uses)
    }
}

impl Demand {
    fn exclude_oversized(&self, bids: &mut [Bid], limit: OperatorLimit) {
        for &(bid, amount) in &self.takers {
            if amount > self.room && bids[bid].candidate.is_ok() {
                bids[bid].candidate = Err(Exclusion::OverLimit(limit));
            }
        }
    }

    fn could_pass(&self, bids: &[Bid]) -> bool {
        let takers = self.takers.iter();
        let eligible = takers.filter(|(bid, _)| bids[*bid].candidate.is_ok());
        let total: u128 = eligible.map(|(_, amount)| u128::from(*amount)).sum();
        total > self.room.into()
    }
}

fn demands_by_seller(
    bids: &[Bid],
    pool: &Mempool,
    rooms: &SellerRooms,
) -> BTreeMap<Address, Demand> {
    let mut demands: BTreeMap<Address, Demand> = BTreeMap::new();
    for (index, bid) in bids.iter().enumerate() {
        if bid.liability > 0
            && let Some(entry) = &bid.entry
            && let Some(seller) = pool.seller_of(entry)
        {
            let room = rooms.left_for(&seller);
            let demand = demands.entry(seller).or_default();
            demand.room = room;
            demand.takers.push((index, bid.liability));
        }
    }
    demands
}

fn demands_by_token(bids: &[Bid], tokens: &[ValuedToken]) -> BTreeMap<usize, Demand> {
    let mut demands = BTreeMap::new();
    for (index, token) in tokens.iter().enumerate() {
        if let Some(room) = token.terms.room_to_hold() {
            let takers = Vec::new();
            demands.insert(index, Demand { room, takers });
        }
    }
    if demands.is_empty() {
        return demands;
    }

    for (index, bid) in bids.iter().enumerate() {
        for offered in &bid.tokens {
            if let Some(demand) = demands.get_mut(&offered.token) {
                demand.takers.push((index, offered.quantity));
            }
        }
    }
    demands
}
