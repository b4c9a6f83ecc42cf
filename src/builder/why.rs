//! Why a candidate is not in the block.

use super::{Bid, BuiltBlock};
use crate::chain::BlockMaker;
use crate::select::{Explainer, Limit, Reason};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Why {
    /// One or two words, for a column and for scripts.
    pub reason: &'static str,
    /// The bid of the rival or parent.
    pub other: Option<usize>,
    pub detail: String,
    /// An estimate of how much more it must offer, where offering more would help.
    pub shortfall: Option<u128>,
}

impl BuiltBlock {
    /// Does now the work that the first question about a bid would do, so that a frame never has to.
    pub(crate) fn prepare_answers(&self) {
        self.explainer();
        self.valued.spenders();
        self.node_choice();
        self.binding();
    }

    /// The limits that hold the block back. A reserve that is too small for any offer has no price, and is one too.
    pub(crate) fn binding(&self) -> &[Limit] {
        self.binding.get_or_init(|| {
            let priced = &self.prices().binding;
            let wants_reserve = |(at, bid): (usize, &Bid)| {
                bid.face() > 0
                    && (bid.liability > 0 || bid.offer().is_some())
                    && self.why_not(at).is_some_and(|why| why.reason == "reserve")
            };
            let is_starved = self.reserve_used() == 0
                && !priced.contains(&Limit::Reserve)
                && self.valued.bids.iter().enumerate().any(wants_reserve);
            is_starved
                .then_some(Limit::Reserve)
                .into_iter()
                .chain(priced.iter().copied())
                .collect()
        })
    }

    fn explainer(&self) -> &Explainer {
        self.explainer
            .get_or_init(|| Explainer::new(&self.fitted.problem, &self.fitted.solution))
    }

    /// `None` for a bid that is in the block.
    pub(crate) fn why_not(&self, at: usize) -> Option<Why> {
        if self.is_chosen(at) {
            return None;
        }
        let (valued, bid) = (&self.valued, &self.valued.bids[at]);
        let candidate = match bid.candidate {
            Ok(candidate) => candidate,
            Err(exclusion) => {
                return Some(Why {
                    reason: exclusion.label(),
                    other: None,
                    detail: exclusion.to_string(),
                    shortfall: None,
                });
            }
        };
        let explainer = self.explainer();
        let left_out = explainer.explain(&self.fitted.problem, candidate)?;
        let unrated = !bid.tokens.is_empty() && bid.tokens.iter().all(|offered| offered.worth == 0);
        let (reason, other, detail) = match left_out.reason {
            Reason::Banned if self.fitted.set_aside.binary_search(&candidate).is_ok() => {
                match valued.block_maker() {
                    BlockMaker::Node => (
                        "loss",
                        None,
                        "its batch would not pay its fee, or would be too large",
                    ),
                    BlockMaker::Operator => (
                        "too large",
                        None,
                        "it was set aside to keep the fee transactions within their size",
                    ),
                }
            }
            Reason::Banned => ("banned", None, "it or an ancestor is banned"),
            Reason::TooLarge => (
                "too large",
                None,
                "it passes a limit even in an empty block",
            ),
            Reason::Rival(rival) => (
                "rival",
                Some(rival),
                "a chosen transaction spends the same output",
            ),
            _ if unrated => {
                return Some(Why {
                    reason: "no rate",
                    other: None,
                    detail: "its tokens are not bought".into(),
                    shortfall: None,
                });
            }
            Reason::Parent(parent) => ("parent", Some(parent), "it does not pay for its parent"),
            Reason::Loss => ("loss", None, "it costs at least what it brings"),
            Reason::Reserve => ("reserve", None, "the reserve is better spent on others"),
            Reason::Budget(_) => ("budget", None, "a budget is better spent on others"),
            Reason::Outbid => ("outbid", None, "others pay more for their bytes"),
        };
        Some(Why {
            reason,
            other: other.map(|other| valued.owners[other]),
            detail: detail.into(),
            shortfall: left_out.shortfall,
        })
    }
}
