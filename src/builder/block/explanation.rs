//! Why a bid is not in the block, and which limits hold the block back.

use std::sync::OnceLock;

use super::{BuiltBlock, NodeChoice};
use crate::builder::valued::Exclusion;
use crate::builder::{Bid, OperatorLimit, ValuedPool};
use crate::chain::BlockMaker;
use crate::select::{Explainer, Limit, Reason};

/// What is kept to answer questions about a block. Most blocks are asked none, so the costly parts
/// are worked out when they are first needed.
#[derive(Debug)]
pub(super) struct Explanation {
    /// By bid.
    is_chosen: Vec<bool>,
    explainer: OnceLock<Explainer>,
    binding: OnceLock<Vec<Limit>>,
    node_choice: OnceLock<Option<NodeChoice>>,
}

/// The answer for one bid that is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Omission {
    pub reason: OmissionReason,
    /// An estimate of how much more it must offer, where offering more would help.
    pub shortfall: Option<u128>,
}

/// What keeps a bid out. It displays as a sentence, and [`Self::label`] is its short form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum OmissionReason {
    /// The valuation kept it from the solver.
    #[error(transparent)]
    Excluded(Exclusion),
    /// It was set aside while batches were made for a node.
    #[error("its batch would not pay its fee, or would be too large")]
    UnfitBatch,
    /// It was set aside while the fee transactions of the operator's own block were made.
    #[error("it was set aside to keep the fee transactions within their size")]
    FeeTxTooLarge,
    #[error("it or an ancestor is banned")]
    Banned,
    #[error("it passes a limit even in an empty block")]
    TooLarge,
    /// With the index of the chosen bid.
    #[error("a chosen transaction spends the same output")]
    Rival(usize),
    #[error("its tokens are not bought")]
    NoRate,
    /// With the index of the parent's bid.
    #[error("it does not pay for its parent")]
    Parent(usize),
    #[error("it costs at least what it brings")]
    Loss,
    #[error("the reserve is better spent on others")]
    Reserve,
    #[error("a budget is better spent on others")]
    Budget,
    #[error("what `{0}` leaves is too little, or better spent on others")]
    Limit(OperatorLimit),
    #[error("others pay more for their bytes")]
    Outbid,
}

impl OmissionReason {
    /// One or two words, for a column and for the export. Scripts rely on them.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Excluded(exclusion) => exclusion.label(),
            Self::Banned => "banned",
            Self::TooLarge | Self::FeeTxTooLarge => "too large",
            Self::Rival(_) => "rival",
            Self::NoRate => "no rate",
            Self::Parent(_) => "parent",
            Self::Loss | Self::UnfitBatch => "loss",
            Self::Reserve => "reserve",
            Self::Budget => "budget",
            Self::Limit(_) => "limit",
            Self::Outbid => "outbid",
        }
    }

    /// The operator's limit that is to blame.
    pub(crate) fn limit(self) -> Option<OperatorLimit> {
        match self {
            Self::Limit(limit) | Self::Excluded(Exclusion::OverLimit(limit)) => Some(limit),
            _ => None,
        }
    }

    /// The index of the rival or the parent that is to blame.
    pub(crate) fn other_bid(self) -> Option<usize> {
        match self {
            Self::Rival(bid) | Self::Parent(bid) => Some(bid),
            _ => None,
        }
    }
}

impl Explanation {
    pub(super) fn new(valued: &ValuedPool, selected: &[usize]) -> Self {
        let mut is_chosen = vec![false; valued.bids.len()];
        for &candidate in selected {
            is_chosen[valued.owners[candidate]] = true;
        }
        Self {
            is_chosen,
            explainer: OnceLock::new(),
            binding: OnceLock::new(),
            node_choice: OnceLock::new(),
        }
    }
}

impl BuiltBlock {
    /// Does now the work that the first question would do, so that drawing a frame never has to.
    pub(crate) fn prepare_answers(&self) {
        self.valued.prepare_relatives();
        self.explainer();
        self.node_choice();
        self.binding();
    }

    pub(crate) fn is_chosen(&self, bid: usize) -> bool {
        self.explanation.is_chosen[bid]
    }

    /// Why the bid of this index is left out; `None` if it is in the block.
    pub(crate) fn why_not(&self, index: usize) -> Option<Omission> {
        if self.is_chosen(index) {
            return None;
        }
        let bid = &self.valued.bids[index];
        let candidate = match bid.candidate {
            Ok(candidate) => candidate,
            Err(exclusion) => {
                return Some(Omission {
                    reason: OmissionReason::Excluded(exclusion),
                    shortfall: None,
                });
            }
        };

        let problem = &self.contents.problem;
        let left_out = self.explainer().explain(problem, candidate)?;
        let reason = self.reason_for(bid, candidate, left_out.reason);
        let shortfall = match reason {
            // More of a token that is not bought would not help.
            OmissionReason::NoRate => None,
            _ => left_out.shortfall,
        };
        Some(Omission { reason, shortfall })
    }

    /// The limits that hold the block back, the most binding first.
    pub(crate) fn binding(&self) -> &[Limit] {
        self.explanation.binding.get_or_init(|| {
            let mut limits = self.prices().binding.clone();
            // A reserve that is too small for any offer has no price, and binds all the same.
            if !limits.contains(&Limit::Reserve) && self.is_starved_by(OmissionReason::Reserve) {
                limits.insert(0, Limit::Reserve);
            }
            if let Some(outlay) = &self.valued.limits.outlay
                && !limits.contains(&Limit::Budget(outlay.budget))
                && self.is_starved_by(OmissionReason::Limit(outlay.limit))
            {
                limits.insert(0, Limit::Budget(outlay.budget));
            }
            limits
        })
    }

    /// The block that a node would make by itself; `None` unless a node makes the block and has
    /// transactions for it.
    pub(crate) fn node_choice(&self) -> Option<NodeChoice> {
        let cache = &self.explanation.node_choice;
        *cache.get_or_init(|| NodeChoice::of(&self.valued, self.block_size))
    }

    /// The solver's reason, refined by what only the builder knows.
    fn reason_for(&self, bid: &Bid, candidate: usize, solvers_reason: Reason) -> OmissionReason {
        let owners = &self.valued.owners;
        match solvers_reason {
            Reason::Banned if self.is_set_aside(candidate) => match self.valued.block_maker() {
                BlockMaker::Node => OmissionReason::UnfitBatch,
                BlockMaker::Operator => OmissionReason::FeeTxTooLarge,
            },
            Reason::Banned => OmissionReason::Banned,
            Reason::TooLarge => OmissionReason::TooLarge,
            Reason::Rival(rival) => OmissionReason::Rival(owners[rival]),
            // The reasons below are all about its price, and a missing rate is the cause of those.
            _ if offers_only_worthless_tokens(bid) => OmissionReason::NoRate,
            Reason::Parent(parent) => OmissionReason::Parent(owners[parent]),
            Reason::Loss => OmissionReason::Loss,
            Reason::Reserve => OmissionReason::Reserve,
            Reason::Budget(budget) => match self.valued.limits.limit_of(budget) {
                Some(limit) => OmissionReason::Limit(limit),
                None => OmissionReason::Budget,
            },
            Reason::Outbid => OmissionReason::Outbid,
        }
    }

    fn is_set_aside(&self, candidate: usize) -> bool {
        self.contents.set_aside.binary_search(&candidate).is_ok()
    }

    /// Whether none of the reserve is used, though a bid that would pay is left out for this reason.
    fn is_starved_by(&self, reason: OmissionReason) -> bool {
        if self.reserve_used() > 0 {
            return false;
        }
        self.valued.bids.iter().enumerate().any(|(index, bid)| {
            let needs_reserve = bid.liability > 0 || bid.offer().is_some();
            needs_reserve
                && bid.face() > 0
                && self
                    .why_not(index)
                    .is_some_and(|omission| omission.reason == reason)
        })
    }

    fn explainer(&self) -> &Explainer {
        let cache = &self.explanation.explainer;
        cache.get_or_init(|| Explainer::new(&self.contents.problem, &self.contents.solution))
    }
}

fn offers_only_worthless_tokens(bid: &Bid) -> bool {
    !bid.tokens.is_empty() && bid.tokens.iter().all(|offered| offered.worth == 0)
}
