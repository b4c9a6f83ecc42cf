//! A mempool or a table, valued: the selection problem, and what each of its numbers stands for.
//!
//! The solver needs only the problem. Settling needs [`OnLedger`], and the console and the export
//! need the bids and the tokens. Parents and rivals are looked up only when somebody asks.

mod after;
mod bid;
mod budgets;
mod clutter;
mod comparison;
mod exclusion;
mod from_pool;
mod from_table;
mod funding;
mod kind;
mod limits;
mod order;
mod providers;
mod quarantine;
mod ranking;
mod relatives;
mod setups;
mod valuer;

pub(crate) use bid::Bid;
pub(super) use budgets::FEE_TX_ROOM;
pub(super) use clutter::Clutter;
pub(crate) use exclusion::Exclusion;
pub(crate) use from_pool::Scope;
pub(crate) use from_table::NamedProblem;
pub(super) use funding::Signing;
pub(crate) use funding::{PlanReason, stand_in_key};
pub(crate) use kind::BidKind;
pub(crate) use limits::{LimitBudget, LimitBudgets, OperatorLimit};
pub(crate) use quarantine::Quarantine;
pub(crate) use ranking::{Ranked, rank};
pub(super) use setups::{FEE_TX_SETUP, settlement_cost};
pub(crate) use valuer::face_per_byte;

use crate::asset::{AssetId, Unit};
use crate::chain::{BlockMaker, Chain, Settlement, Tick};
use crate::market::{TokenTerms, Valuation};
use crate::select::{Limit, Problem};
use funding::Funding;
use relatives::SpenderIndex;

/// The most characters of a budget's name that are shown.
const BUDGET_NAME_CHARS: usize = 40;

/// Everything that bids for space in one block, at the operator's rates.
///
/// It does not depend on the reserve or on epsilon, so it is kept while those change.
#[derive(Clone, Debug)]
pub(crate) struct ValuedPool {
    pub problem: Problem,
    pub valuation: Valuation,
    /// The most that blocks which the problem cannot express could earn above its bound.
    pub(super) unmodelled: i128,
    /// The bid of each of the problem's candidates. A bid has several candidates, side by side,
    /// when one of its parents can enter the block in several ways.
    pub(super) owners: Vec<usize>,

    /// Oldest first.
    pub bids: Vec<Bid>,
    /// In the order of the problem's tokens.
    pub tokens: Vec<ValuedToken>,
    /// In the order of the problem's budgets, and safe to print.
    pub budget_names: Vec<String>,
    /// Those of the budgets that stand for the operator's limits.
    pub limits: LimitBudgets,
    pub unit: Unit,
    /// Whether the source says that its market is made up.
    pub synthetic: bool,
    /// How many events had been applied when it was valued.
    pub events_seen: u64,

    /// `None` for a table, which has numbers and no transactions.
    pub ledger: Option<OnLedger>,
    spenders: SpenderIndex,
}

/// What it takes to settle offers, and to validate and place the block.
#[derive(Clone, Debug)]
pub(crate) struct OnLedger {
    pub chain: Chain,
    pub tick: Tick,
    pub funding: Funding,
}

/// A token that the operator has terms for, or that a bid offers.
#[derive(Clone, Debug)]
pub(crate) struct ValuedToken {
    /// Safe to print.
    pub label: String,
    /// A table's tokens have only names.
    pub asset: Option<AssetId>,
    pub terms: TokenTerms,
    /// For a token that is not bought, and so will never be sold: the ada that must stay with it
    /// once it is collected.
    pub stranded: u64,
}

impl ValuedPool {
    /// The block of a table is the operator's.
    pub(crate) fn block_maker(&self) -> BlockMaker {
        match &self.ledger {
            Some(on_ledger) => on_ledger.chain.ledger().block_maker(),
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

    /// A token that the operator has terms for. Those come first, so a flood of other tokens does
    /// not slow the search.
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
