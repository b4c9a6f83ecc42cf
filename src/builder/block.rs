//! The builder's result.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::earnings::Earnings;
use super::fit::Fitted;
use super::funding::{PlanReason, Signing};
use super::node_choice::NodeChoice;
use super::{Bid, Policy, ValuedPool};
use crate::chain::{FeeTx, Tx, Violation};
use crate::select::{Explainer, Infeasible, Limit, Prices, ProblemError, SolveError, WarmStart};

/// A chosen block, with its fee transactions and the proof of how good it is.
#[derive(Debug)]
pub struct BuiltBlock {
    pub(crate) valued: Arc<ValuedPool>,
    pub(crate) policy: Policy,
    pub(crate) block_size: u64,
    /// The policy's reserve, or the operator's funds where those are less.
    pub(crate) reserve: u64,
    pub(crate) solve_time: Duration,
    /// Whether the search ended by itself short of epsilon, for what the bound cannot foresee.
    pub(super) is_loose: bool,
    upper_bound: i128,
    signing: Signing,
    pub(super) fitted: Fitted,
    pub(super) explainer: OnceLock<Explainer>,
    pub(super) node_choice: OnceLock<Option<NodeChoice>>,
    pub(super) binding: OnceLock<Vec<Limit>>,
    chosen: Vec<bool>,
}

/// Why there is no block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// No block holds every pinned candidate.
    #[error("the pin on {id} cannot be met: {why}")]
    Pin {
        /// The start of the candidate's id.
        id: String,
        /// What stands in its way.
        why: String,
    },
    /// The algorithm gave up.
    #[error(transparent)]
    Solver(SolveError),
    /// The pool makes no selection problem.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// The block is not valid, and so is not given out.
    #[error("the block is not valid: {0}")]
    Invalid(#[from] Violation),
    /// The selection is not within the limits, and so is not given out.
    #[error("the selection is not valid: {0}")]
    Infeasible(String),
}

impl BuildError {
    pub(super) fn pin(bid: &Bid, why: &str) -> Self {
        Self::Pin {
            id: bid.short_id(12),
            why: why.into(),
        }
    }

    pub(super) fn from_solver(error: SolveError, valued: &ValuedPool) -> Self {
        match error {
            SolveError::Pins { candidate, why } => {
                Self::pin(valued.bid_of(candidate), &in_words(&why, valued))
            }
            other => Self::Solver(other),
        }
    }
}

pub(super) fn in_words(fault: &Infeasible, valued: &ValuedPool) -> String {
    let id = |candidate: &usize| valued.bid_of(*candidate).short_id(12);
    match fault {
        Infeasible::Unknown(_) => fault.to_string(),
        Infeasible::Repeated(candidate) => format!("{} is chosen twice", id(candidate)),
        Infeasible::Banned(candidate) => format!("{} is banned", id(candidate)),
        Infeasible::Over(limit) => {
            format!("the {} limit would be passed", valued.limit_name(*limit))
        }
        Infeasible::Parent { candidate, parent } => {
            format!(
                "{} stands without, or before, its parent {}",
                id(candidate),
                id(parent)
            )
        }
        Infeasible::Rival { candidate, rival } => {
            format!("{} and {} spend the same output", id(candidate), id(rival))
        }
    }
}

impl BuiltBlock {
    pub(super) fn new(
        valued: &Arc<ValuedPool>,
        policy: &Policy,
        signing: Signing,
        fitted: Fitted,
        upper_bound: i128,
        (block_size, reserve): (u64, u64),
        solve_time: Duration,
    ) -> Self {
        let mut chosen = vec![false; valued.bids.len()];
        for &candidate in &fitted.solution.selected {
            chosen[valued.owners[candidate]] = true;
        }
        let (valued, policy, explainer) = (Arc::clone(valued), policy.clone(), OnceLock::new());
        Self {
            valued,
            policy,
            block_size,
            reserve,
            solve_time,
            is_loose: false,
            signing,
            upper_bound,
            fitted,
            explainer,
            node_choice: OnceLock::new(),
            binding: OnceLock::new(),
            chosen,
        }
    }

    /// What the block earns under the policy's valuation, its fee transactions counted.
    pub fn utility(&self) -> i128 {
        self.fitted.utility
    }

    /// No block of the same candidates under the same policy has a greater utility.
    pub fn upper_bound(&self) -> i128 {
        self.upper_bound
    }

    /// Whether the utility is within epsilon of the bound.
    pub fn is_certified(&self) -> bool {
        self.policy
            .epsilon
            .certifies(self.utility(), self.upper_bound)
    }

    /// What the block earns in lovelace, whichever valuation chose it.
    pub fn profit(&self) -> i128 {
        self.fitted.earnings.profit()
    }

    /// Its bytes, fee transactions included.
    pub fn size(&self) -> u64 {
        self.fitted.size
    }

    /// The liabilities that it covers and the fee transactions' own fees.
    pub fn reserve_used(&self) -> u64 {
        self.fitted.reserve_used
    }

    /// Whether it lacks its fee transactions, for want of a key with funds.
    pub fn is_plan(&self) -> bool {
        self.plan().is_some()
    }

    /// The transactions in block order: the chosen ones, parents first, and then the fee transactions.
    pub fn transactions(&self) -> Vec<Arc<Tx>> {
        let fee_txs = self
            .fee_txs()
            .iter()
            .filter(|_| !self.is_plan())
            .map(|fee_tx| &fee_tx.tx);
        self.chosen_txs().chain(fee_txs).cloned().collect()
    }

    pub(crate) fn plan(&self) -> Option<PlanReason> {
        match self.signing {
            Signing::StandIn(why) => Some(why),
            Signing::Operator | Signing::Elsewhere => None,
        }
    }

    /// Whether its fee transactions exist and are signed.
    pub(crate) fn is_signed(&self) -> bool {
        self.signing == Signing::Operator
    }

    /// What one of its fee transactions adds to the profit, given all the others.
    pub(crate) fn margin_of(&self, fee_tx: &FeeTx) -> i128 {
        self.earnings().margin_of(fee_tx, &self.valued)
    }

    pub(crate) fn is_capped(&self) -> bool {
        self.reserve < self.policy.reserve
    }

    /// The share of the bound that the utility falls short by, for display.
    pub(crate) fn gap(&self) -> f64 {
        (self.upper_bound - self.utility()) as f64 / self.upper_bound.unsigned_abs().max(1) as f64
    }

    /// Parents first.
    pub(crate) fn selected(&self) -> impl ExactSizeIterator<Item = &Bid> {
        self.fitted
            .solution
            .selected
            .iter()
            .map(|&candidate| self.valued.bid_of(candidate))
    }

    pub(crate) fn is_chosen(&self, bid: usize) -> bool {
        self.chosen[bid]
    }

    pub(crate) fn fee_txs(&self) -> &[FeeTx] {
        &self.fitted.fee_txs
    }

    pub(crate) fn earnings(&self) -> &Earnings {
        &self.fitted.earnings
    }

    pub(crate) fn prices(&self) -> &Prices {
        &self.fitted.solution.prices
    }

    pub(crate) fn warm_start(&self) -> WarmStart {
        self.fitted.solution.warm.clone()
    }

    /// Checks the block from its bytes up, signatures too. A plan is checked with its stand-in funds.
    pub(crate) fn validate(&self) -> Result<(), BuildError> {
        let Some(on) = &self.valued.ledger else {
            let fault = self
                .fitted
                .problem
                .evaluate(&self.fitted.solution.selected)
                .err();
            return fault.map_or(Ok(()), |fault| {
                Err(BuildError::Infeasible(in_words(&fault, &self.valued)))
            });
        };
        let mut chain = on.chain.clone();
        for (at, funds) in on.funding.wallet.outputs.iter().filter(|_| self.is_plan()) {
            chain.imagine(*at, funds)?;
        }
        let txs = self
            .chosen_txs()
            .chain(self.fee_txs().iter().map(|fee_tx| &fee_tx.tx));
        let txs: Vec<Arc<Tx>> = txs
            .map(|tx| chain.decode(tx.bytes()))
            .collect::<Result<_, _>>()?;
        chain.check_block(&txs, on.tick, self.block_size)?;
        let fee_txs = &txs[txs.len() - self.fee_txs().len()..];
        Ok(fee_txs.iter().try_for_each(|fee_tx| {
            chain.audit(fee_tx, on.tick, self.signing != Signing::Elsewhere)
        })?)
    }

    /// Without the offers that stand inside a fee transaction.
    fn chosen_txs(&self) -> impl Iterator<Item = &Arc<Tx>> {
        self.selected()
            .filter_map(|bid| bid.entry.as_ref())
            .flat_map(|entry| &entry.txs)
            .filter(|tx| !tx.is_sub_tx())
    }
}
