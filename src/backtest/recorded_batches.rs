//! The batches that the recorded run sent to a node. A policy sends its own in their place, so
//! every trace of them is taken out of the events.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::cue::SettleCue;
use crate::asset::TxId;
use crate::chain::{OutputRef, Tx};
use crate::engine::State;
use crate::feed::{Change, Decoded, ListedOutput};
use crate::mempool::Mempool;

#[derive(Default)]
pub(super) struct RecordedBatches {
    by_id: HashMap<TxId, Arc<Tx>>,
    /// The height of each that is on the chain.
    heights: HashMap<TxId, u64>,
    /// Those whose change the recording has listed.
    listed: HashSet<TxId>,
    /// The offers of those that landed in the operator's turns.
    carried_offers: HashSet<TxId>,
    /// What those offers spent, and the funds that any of the batches did.
    spent: HashSet<OutputRef>,
}

impl RecordedBatches {
    /// Gives the first of the run's batches in `arrival` that is new to the pool.
    pub(super) fn strip_arrival(
        &mut self,
        arrival: &mut Decoded,
        state: &State,
        pool: &Mempool,
    ) -> Option<TxId> {
        let mut first_new = None;
        for decoded in std::mem::take(&mut arrival.txs) {
            match decoded {
                Ok(tx) if self.by_id.contains_key(&tx.id()) || is_own(&tx, state, pool) => {
                    if !pool.contains(&tx.id()) && !self.heights.contains_key(&tx.id()) {
                        first_new = first_new.or(Some(tx.id()));
                    }
                    self.by_id.insert(tx.id(), tx);
                }
                other => arrival.txs.push(other),
            }
        }
        first_new
    }

    /// Gives the run's batches whose change was among the `outputs`.
    pub(super) fn strip_outputs(
        &mut self,
        outputs: &mut Vec<ListedOutput>,
        state: &State,
    ) -> Vec<TxId> {
        let operator = state.operator();
        let is_change = |listed: &mut ListedOutput| {
            let is_operators = Some(&listed.output.address) == operator.as_ref();
            is_operators && self.by_id.contains_key(&listed.at.tx)
        };
        let change = outputs.extract_if(.., is_change);
        let makers: Vec<TxId> = change.map(|listed| listed.at.tx).collect();
        self.listed.extend(&makers);
        makers
    }

    /// The `settled` event that says the same as a sighting of these batches on the chain. `None`
    /// if that is no news.
    pub(super) fn settled_by(&self, on_chain: &[TxId]) -> Option<Change> {
        let mut confirmed = Vec::new();
        let mut spent = Vec::new();
        for id in on_chain.iter().filter(|id| !self.heights.contains_key(id)) {
            if let Some(batch) = self.by_id.get(id) {
                confirmed.extend(batch.ids());
                spent.extend(batch.inputs());
            }
        }
        (!confirmed.is_empty()).then_some(Change::Settled {
            departed: Vec::new(),
            confirmed,
            spent,
        })
    }

    /// Takes the `absent` off the chain. Gives the lowest height at which one of them was.
    pub(super) fn roll_back(&mut self, absent: &[TxId]) -> Option<u64> {
        let mut heights = Vec::new();
        for batch in absent.iter().filter_map(|id| self.by_id.get(id)) {
            heights.extend(self.heights.remove(&batch.id()));
            self.listed.remove(&batch.id());
            for id in batch.ids() {
                self.carried_offers.remove(&id);
            }
            for input in batch.inputs() {
                self.spent.remove(input);
            }
        }
        heights.into_iter().min()
    }

    pub(super) fn fates_in(&self, settled: &Change) -> SettleCue {
        let mut cue = SettleCue::default();
        if let Change::Settled {
            departed,
            confirmed,
            ..
        } = settled
        {
            cue.confirmed = self.unlanded_among(confirmed);
            cue.lost = self.unlanded_among(departed);
            cue.unlisted.clone_from(&cue.confirmed);
            cue.unlisted.retain(|id| !self.listed.contains(id));
        }
        cue
    }

    /// In the operator's turn, an offer that the run carried stays for the policy to take or leave.
    /// In another's turn, it went to that other.
    pub(super) fn strip_settled(&mut self, settled: &mut Change, cue: &SettleCue) {
        for batch in cue.confirmed.iter().filter_map(|id| self.by_id.get(id)) {
            self.heights.insert(batch.id(), cue.height.unwrap_or(0));
            if cue.ends_operators_turn {
                self.carried_offers.extend(batch.ids());
                self.spent.extend(batch.inputs());
            } else {
                self.spent.extend(funding_of(batch));
            }
        }

        if let Change::Settled {
            departed,
            confirmed,
            spent,
        } = settled
        {
            departed.retain(|id| !self.by_id.contains_key(id));
            confirmed.retain(|id| !self.by_id.contains_key(id));
            confirmed.retain(|id| !self.carried_offers.contains(id));
            spent.retain(|output| !self.spent.contains(output));
        }
    }

    fn unlanded_among(&self, ids: &[TxId]) -> Vec<TxId> {
        let own = ids.iter().filter(|id| self.by_id.contains_key(id));
        let unlanded = own.filter(|id| !self.heights.contains_key(id));
        unlanded.copied().collect()
    }
}

/// Whether it is a batch that the operator funds.
fn is_own(tx: &Tx, state: &State, pool: &Mempool) -> bool {
    if !tx.carries_sub_txs() {
        return false;
    }
    let operator = state.operator();
    let mut funds = funding_of(tx).filter_map(|input| pool.output(input));
    funds.any(|spent| Some(&spent.address) == operator.as_ref())
}

/// The inputs of a batch that are not those of its offers.
pub(super) fn funding_of(batch: &Tx) -> impl Iterator<Item = &OutputRef> {
    let of_offers: usize = batch.sub_txs.iter().map(|offer| offer.inputs().len()).sum();
    batch.inputs().iter().skip(of_offers)
}
