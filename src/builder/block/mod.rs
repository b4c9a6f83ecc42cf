//! The builder's result: a block, and the proof of how good it is.
//!
//! The files beside this one add what each of its other users needs: `submission` for whoever sends
//! it, `explanation` for whoever asks why a bid is left out, and `notes` for whoever shows it.

mod earnings;
mod explanation;
mod node_choice;
mod notes;
mod submission;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use earnings::Earnings;
pub(super) use node_choice::NodeChoice;

use super::valued::Signing;
use super::{Bid, Policy, ValuedPool};
use crate::chain::FeeTx;
use crate::select::{Prices, Problem, Solution, WarmStart};
use explanation::Explanation;

/// A chosen block, with its fee transactions and the proof of how good it is.
#[derive(Debug)]
pub struct BuiltBlock {
    /// What it was chosen from.
    pub(crate) valued: Arc<ValuedPool>,
    pub(crate) policy: Policy,
    /// The policy's limit in bytes, or else the source's.
    pub(crate) block_size: u64,
    /// The policy's reserve, or the operator's funds where those are less.
    pub(crate) reserve: u64,
    pub(crate) solve_time: Duration,
    contents: Arc<BlockContents>,
    proof: Proof,
    explanation: Arc<Explanation>,
}

/// The two limits that every block has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockLimits {
    pub block_size: u64,
    pub reserve: u64,
}

/// A selection with its fee transactions, and the totals of both.
#[derive(Debug)]
pub(super) struct BlockContents {
    /// The problem that `solution` answers. Its limits may be a little lower than the block's, to
    /// leave room for the fee transactions.
    pub problem: Problem,
    pub solution: Solution,
    /// Each names its offers by their candidates.
    pub fee_txs: Vec<FeeTx>,
    pub signing: Signing,
    pub earnings: Earnings,
    pub utility: i128,
    pub size: u64,
    pub reserve_used: u64,
    /// The offers whose fee transaction would lose money or be too large, in ascending order.
    pub set_aside: Vec<usize>,
}

/// How much better a block could be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Proof {
    pub upper_bound: i128,
    /// Whether the search ended short of epsilon with time to spare. The bound is for fee
    /// transactions of the least size, and the real ones have then taken more.
    pub is_loose: bool,
}

impl BuiltBlock {
    pub(super) fn new(
        valued: &Arc<ValuedPool>,
        policy: &Policy,
        limits: BlockLimits,
        contents: BlockContents,
        proof: Proof,
        solve_time: Duration,
    ) -> Self {
        let explanation = Explanation::new(valued, &contents.solution.selected);
        Self {
            valued: Arc::clone(valued),
            policy: policy.clone(),
            block_size: limits.block_size,
            reserve: limits.reserve,
            solve_time,
            contents: Arc::new(contents),
            proof,
            explanation: Arc::new(explanation),
        }
    }

    /// The same block as a block of `valued`, without solving. Its export names the tick of
    /// `valued`, and is valid there.
    ///
    /// `valued` must [pose the same problem](ValuedPool::poses_same_problem) as the block's own
    /// pool. The transactions, the proof and the explanations are shared, and not copied.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(crate) fn restamped(&self, valued: &Arc<ValuedPool>) -> Self {
        debug_assert!(self.valued.poses_same_problem(valued));
        Self {
            valued: Arc::clone(valued),
            policy: self.policy.clone(),
            block_size: self.block_size,
            reserve: self.reserve,
            solve_time: self.solve_time,
            contents: Arc::clone(&self.contents),
            proof: self.proof,
            explanation: Arc::clone(&self.explanation),
        }
    }

    /// What the block earns under the policy's valuation, its fee transactions counted. What
    /// they pay to keep the wallet in shape comes off the profit only.
    pub fn utility(&self) -> i128 {
        self.contents.utility
    }

    /// No block of the same candidates under the same policy has a greater utility.
    pub fn upper_bound(&self) -> i128 {
        self.proof.upper_bound
    }

    /// Whether the utility is within epsilon of the bound.
    pub fn is_certified(&self) -> bool {
        let epsilon = self.policy.epsilon;
        epsilon.certifies(self.utility(), self.upper_bound())
    }

    /// What the block earns in lovelace, whichever valuation chose it.
    pub fn profit(&self) -> i128 {
        self.contents.earnings.profit()
    }

    /// Its bytes, fee transactions included.
    pub fn size(&self) -> u64 {
        self.contents.size
    }

    /// The liabilities that it covers and the fee transactions' own fees.
    pub fn reserve_used(&self) -> u64 {
        self.contents.reserve_used
    }

    /// The share of the bound that the utility falls short by, for display.
    pub(crate) fn gap(&self) -> f64 {
        let shortfall = self.upper_bound() - self.utility();
        shortfall as f64 / self.upper_bound().unsigned_abs().max(1) as f64
    }

    /// The chosen bids, parents first.
    pub(crate) fn selected(&self) -> impl ExactSizeIterator<Item = &Bid> {
        self.selected_candidates()
            .iter()
            .map(|&candidate| self.valued.bid_of(candidate))
    }

    pub(super) fn selected_candidates(&self) -> &[usize] {
        &self.contents.solution.selected
    }

    pub(crate) fn earnings(&self) -> &Earnings {
        &self.contents.earnings
    }

    pub(crate) fn prices(&self) -> &Prices {
        &self.contents.solution.prices
    }

    pub(crate) fn warm_start(&self) -> WarmStart {
        self.contents.solution.warm.clone()
    }
}
