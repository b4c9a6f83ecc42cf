//! Which offers the operator's batches carry. The pool starts empty after a restart, so only the
//! books can tell an offer that was bought from one whose input was spent elsewhere.

use std::collections::HashMap;

use crate::asset::TxId;
use crate::books::{Batch, BatchId, BatchState, Books};
use crate::chain::cardano::read;

#[derive(Default)]
pub(super) struct OwnBatches {
    known: HashMap<BatchId, KnownBatch>,
    fates: HashMap<TxId, Fate>,
}

struct KnownBatch {
    state: BatchState,
    offers: Vec<TxId>,
}

/// What became of an offer's batch. Of several batches, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    /// It was refused, lost or rolled back.
    Undone,
    Pending(BatchId),
    OnChain,
}

impl OwnBatches {
    pub(super) fn fate_of(&self, offer: &TxId) -> Option<Fate> {
        self.fates.get(offer).copied()
    }

    /// Gives the offers of the batches whose state is new.
    pub(super) fn follow(&mut self, books: &Books) -> Vec<TxId> {
        let count_before = self.known.len();
        self.known.retain(|id, _| books.batch(id).is_some());
        let has_shrunk = self.known.len() < count_before;

        let mut moved = Vec::new();
        for batch in books.followed() {
            let state_before = self.known.get(&batch.id).map(|known| known.state);
            if state_before != Some(batch.state) {
                let offers = offers_in(batch).unwrap_or_default();
                moved.extend(&offers);
                let state = batch.state;
                self.known.insert(batch.id, KnownBatch { state, offers });
            }
        }
        if has_shrunk || !moved.is_empty() {
            self.index();
        }
        moved
    }

    fn index(&mut self) {
        self.fates.clear();
        for (id, batch) in &self.known {
            let fate = match batch.state {
                BatchState::Pending => Fate::Pending(*id),
                BatchState::Landed | BatchState::Final => Fate::OnChain,
                BatchState::Refused | BatchState::Lost | BatchState::RolledBack => Fate::Undone,
            };
            for offer in &batch.offers {
                let greatest = self.fates.entry(*offer).or_insert(fate);
                *greatest = fate.max(*greatest);
            }
        }
    }
}

fn offers_in(batch: &Batch) -> Option<Vec<TxId>> {
    let bytes = hex::decode(batch.trace.tx.as_ref()?).ok()?;
    let parsed = read(&bytes).ok()?;
    Some(parsed.sub_txs.iter().map(|offer| offer.id).collect())
}
