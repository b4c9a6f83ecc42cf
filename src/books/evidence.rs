//! Tells from the chain's unspent outputs alone whether a batch is on it.

use std::collections::HashSet;

use super::BatchId;
use crate::chain::OutputRef;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WatchedBatch {
    pub id: BatchId,
    pub inputs: Vec<OutputRef>,
    pub outputs: Vec<OutputRef>,
    /// Whether it was on its way to the chain when it was last heard of.
    pub is_pending: bool,
    /// What the books say. `None` if they wait to be told.
    pub believed: Option<Verdict>,
    /// What holds if the chain shows nothing either way.
    pub presumed: Verdict,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    OnChain,
    Absent,
}

/// The verdicts that the books do not know yet. `batches` are in the order in which they were made.
pub(crate) fn judge(
    batches: &[WatchedBatch],
    is_unspent: impl Fn(&OutputRef) -> bool,
) -> Vec<(BatchId, Verdict)> {
    // A batch is on the chain if an output of its own is, or was spent by a later batch that is.
    let mut is_proven = vec![false; batches.len()];
    let mut spent_by_proven: HashSet<&OutputRef> = HashSet::new();
    for (index, batch) in batches.iter().enumerate().rev() {
        let was_made = |output| is_unspent(output) || spent_by_proven.contains(output);
        if batch.outputs.iter().any(was_made) {
            is_proven[index] = true;
            spent_by_proven.extend(&batch.inputs);
        }
    }

    // Another is absent if an input is unspent, went to a proven batch, or was never made.
    let mut never_made: HashSet<&OutputRef> = HashSet::new();
    let mut news = Vec::new();
    for (batch, is_proven) in batches.iter().zip(is_proven) {
        let rules_it_out = |input| {
            is_unspent(input) || spent_by_proven.contains(input) || never_made.contains(input)
        };
        let verdict = if is_proven {
            Verdict::OnChain
        } else if batch.inputs.iter().any(rules_it_out) {
            Verdict::Absent
        } else {
            batch.presumed
        };

        if verdict == Verdict::Absent {
            never_made.extend(&batch.outputs);
        }
        if batch.believed != Some(verdict) {
            news.push((batch.id, verdict));
        }
    }
    news
}
