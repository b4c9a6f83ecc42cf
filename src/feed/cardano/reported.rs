//! What the engine has been told of a node so far, and the events that bring it up to date.

use std::collections::{BTreeSet, HashSet};

use super::node::{MempoolSnapshot, Tip};
use super::resolve::Findings;
use super::start;
use crate::asset::TxId;
use crate::books::Verdict;
use crate::chain::{OutputRef, Params, Tick};
use crate::feed::{Change, Interest, ListedOutput};

#[derive(Default)]
pub(super) struct Reported {
    params: Option<Params>,
    pub tip: Tip,
    pub slot: Tick,
    pub mempool: HashSet<TxId>,
    /// The mempool's transactions, and their sub-transactions.
    pub mempool_with_sub_txs: HashSet<TxId>,
    /// The offers whose inputs were looked up.
    pub offers: HashSet<TxId>,
    /// The offers' inputs that were found.
    pub inputs: HashSet<OutputRef>,
}

/// All that one step learned from the node.
pub(super) struct Observation {
    pub tip: Tip,
    /// `None` if they were not asked for, since no block has come.
    pub params: Option<Params>,
    /// `None` if the mempool has not changed.
    pub mempool: Option<ChangedMempool>,
    pub departed: BTreeSet<TxId>,
    pub findings: Findings,
}

pub(super) struct ChangedMempool {
    snapshot: MempoolSnapshot,
    pub ids: HashSet<TxId>,
    pub ids_with_sub_txs: HashSet<TxId>,
}

impl From<MempoolSnapshot> for ChangedMempool {
    fn from(snapshot: MempoolSnapshot) -> Self {
        Self {
            ids: snapshot.ids(),
            ids_with_sub_txs: snapshot.ids_with_sub_txs(),
            snapshot,
        }
    }
}

impl Reported {
    /// Gives what is new in `seen`, in the order in which the engine must apply it.
    pub(super) fn update(&mut self, seen: Observation, interest: &Interest) -> Vec<Change> {
        let Findings {
            outputs,
            confirmed,
            spent,
            verdicts,
        } = seen.findings;
        let mut changes = Vec::new();

        if let Some(params) = seen.params {
            changes.extend(self.update_params(params));
        }

        self.remember_inputs(&outputs, interest);
        changes.extend(Change::outputs(outputs.into_iter()));

        if !seen.departed.is_empty() || !confirmed.is_empty() || !spent.is_empty() {
            changes.push(Change::Settled {
                departed: seen.departed.difference(&confirmed).copied().collect(),
                confirmed: Vec::from_iter(confirmed),
                spent: Vec::from_iter(spent),
            });
        }

        // It comes before the arrivals, since a batch that was rolled back may be among them.
        let has_grown = seen.tip.slot > self.tip.slot && !interest.booked.is_empty();
        if has_grown || !verdicts.is_empty() {
            changes.push(sighted(&verdicts, has_grown));
        }

        if let Some(mempool) = seen.mempool {
            changes.extend(self.update_mempool(mempool));
        }

        self.tip = seen.tip;
        self.slot = self.slot.max(seen.tip.slot);
        self.offers = interest.offers.iter().map(|offer| offer.id).collect();
        changes
    }

    fn update_params(&mut self, parameters: Params) -> Option<Change> {
        match self.params.replace(parameters.clone()) {
            None => Some(start(parameters)),
            Some(old) if old == parameters => None,
            Some(_) => Some(Change::Parameters { parameters }),
        }
    }

    fn remember_inputs(&mut self, found: &[ListedOutput], interest: &Interest) {
        let wanted: HashSet<&OutputRef> = interest
            .offers
            .iter()
            .flat_map(|offer| &offer.inputs)
            .collect();
        self.inputs.extend(found.iter().map(|listed| listed.at));
        self.inputs.retain(|input| wanted.contains(input));
    }

    fn update_mempool(&mut self, now: ChangedMempool) -> Vec<Change> {
        let arrivals = now
            .snapshot
            .txs
            .iter()
            .filter(|tx| !self.mempool.contains(&tx.id))
            .map(|tx| Change::arrival([&tx.bytes[..]]))
            .collect();
        self.mempool = now.ids;
        self.mempool_with_sub_txs = now.ids_with_sub_txs;
        self.slot = self.slot.max(now.snapshot.slot);
        arrivals
    }
}

/// Several blocks between two looks count as one.
fn sighted(verdicts: &[(TxId, Verdict)], has_grown: bool) -> Change {
    let ids_with = |wanted: Verdict| {
        let matching = verdicts.iter().filter(|(_, verdict)| *verdict == wanted);
        matching.map(|(id, _)| *id).collect()
    };
    Change::Sighted {
        on_chain: ids_with(Verdict::OnChain),
        absent: ids_with(Verdict::Absent),
        blocks: has_grown.into(),
    }
}
