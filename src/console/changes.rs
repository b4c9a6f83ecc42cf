//! What a change of settings did to the block.

use std::collections::HashSet;
use std::sync::Arc;

use crate::builder::{Bid, BuiltBlock};
use crate::engine::Tuning;

#[derive(Clone, Debug)]
pub(super) struct Change {
    pub what: String,
    pub before: Arc<BuiltBlock>,
    pub after: Arc<BuiltBlock>,
    pub entered: Vec<Bid>,
    pub left: Vec<Bid>,
}

impl Change {
    pub(super) fn between(
        (old, before): (&Tuning, &Arc<BuiltBlock>),
        (new, after): (&Tuning, &Arc<BuiltBlock>),
    ) -> Self {
        let only_in = |block: &BuiltBlock, other: &BuiltBlock| -> Vec<Bid> {
            let others: HashSet<&str> = other.selected().map(|bid| &*bid.id).collect();
            let mut own: Vec<Bid> = block
                .selected()
                .filter(|bid| !others.contains(&*bid.id))
                .cloned()
                .collect();
            own.sort_by_key(|bid| std::cmp::Reverse(bid.face()));
            own
        };
        let unit = after.valued.unit;
        let differences = [
            difference(
                "reserve",
                unit.show(before.policy.reserve),
                unit.show(after.policy.reserve),
            ),
            difference("epsilon", old.epsilon, new.epsilon),
            difference("algorithm", old.algorithm, new.algorithm),
            difference("valuation", old.valuation, new.valuation),
            difference("pins", old.pinned.len(), new.pinned.len()),
            difference("bans", old.banned.len(), new.banned.len()),
            (old.tokens != new.tokens).then(|| "a token's terms".into()),
        ];
        let what = differences
            .into_iter()
            .flatten()
            .reduce(|all, one| format!("{all}, {one}"))
            .unwrap_or_else(|| "no change".into());
        Self {
            what,
            before: Arc::clone(before),
            after: Arc::clone(after),
            entered: only_in(after, before),
            left: only_in(before, after),
        }
    }

    /// In profit, with its sign.
    pub(super) fn gain(&self) -> String {
        let gained = self.after.profit() - self.before.profit();
        format!(
            "{}{}",
            if gained < 0 { "" } else { "+" },
            super::format::money(self.after.valued.unit, gained)
        )
    }

    pub(super) fn summary(&self) -> String {
        format!(
            "{}: profit {}, {} in, {} out",
            self.what,
            self.gain(),
            self.entered.len(),
            self.left.len()
        )
    }
}

fn difference<T: PartialEq + std::fmt::Display>(name: &str, old: T, new: T) -> Option<String> {
    (old != new).then(|| format!("{name} {old} → {new}"))
}
