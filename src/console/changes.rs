//! What a change of settings did to the block.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use super::format;
use crate::builder::{Bid, BuiltBlock};
use crate::engine::{Tuning, View};

#[derive(Clone, Debug)]
pub(super) struct TuningEffect {
    /// The settings that differ, such as `epsilon 1% → 2%`.
    pub description: String,
    pub before: Arc<BuiltBlock>,
    pub after: Arc<BuiltBlock>,
    pub entered: Vec<Bid>,
    pub left: Vec<Bid>,
}

impl TuningEffect {
    /// `None` unless both views have a block.
    pub(super) fn between(old: &View, new: &View) -> Option<Self> {
        let before = old.block.as_ref().ok()?;
        let after = new.block.as_ref().ok()?;

        // A tuning may leave the reserve to the source, so the blocks are asked for it.
        let unit = after.valued.unit;
        let old_reserve = unit.show(before.policy.reserve);
        let new_reserve = unit.show(after.policy.reserve);
        let mut differences = Vec::from_iter(difference("reserve", old_reserve, new_reserve));
        differences.extend(other_differences(&old.tuning, &new.tuning));
        if differences.is_empty() {
            differences.push("no change".into());
        }

        Some(Self {
            description: differences.join(", "),
            before: Arc::clone(before),
            after: Arc::clone(after),
            entered: only_in(after, before),
            left: only_in(before, after),
        })
    }

    /// In profit, with its sign.
    pub(super) fn gain(&self) -> String {
        let gained = self.after.profit() - self.before.profit();
        let plus = if gained < 0 { "" } else { "+" };
        format!("{plus}{}", format::money(self.after.valued.unit, gained))
    }

    pub(super) fn summary(&self) -> String {
        format!(
            "{}: profit {}, {} in, {} out",
            self.description,
            self.gain(),
            self.entered.len(),
            self.left.len()
        )
    }
}

/// The bids that `block` has and `other` lacks, the most valuable first.
fn only_in(block: &BuiltBlock, other: &BuiltBlock) -> Vec<Bid> {
    let other_ids: HashSet<&str> = other.selected().map(|bid| &*bid.id).collect();
    let mut bids: Vec<Bid> = block
        .selected()
        .filter(|bid| !other_ids.contains(&*bid.id))
        .cloned()
        .collect();
    bids.sort_by_key(|bid| Reverse(bid.face()));
    bids
}

/// All but the reserve.
fn other_differences(old: &Tuning, new: &Tuning) -> Vec<String> {
    let mut differences = Vec::new();
    differences.extend(difference("epsilon", old.epsilon, new.epsilon));
    differences.extend(difference("algorithm", old.algorithm, new.algorithm));
    differences.extend(difference("valuation", old.valuation, new.valuation));
    differences.extend(difference("pins", old.pinned.len(), new.pinned.len()));
    differences.extend(difference("bans", old.banned.len(), new.banned.len()));
    if old.tokens != new.tokens {
        differences.push("a token's terms".into());
    }
    differences
}

fn difference<T: PartialEq + Display>(name: &str, old: T, new: T) -> Option<String> {
    (old != new).then(|| format!("{name} {old} → {new}"))
}
