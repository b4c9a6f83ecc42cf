//! The register as the store's rows.
//!
//! An offer that the pool holds is stored as its bytes, since a start checks it again. A finished
//! one is stored as its state alone.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{OfferRecord, Register};
use crate::asset::{Hash, TxId};
use crate::chain::{Tick, Tx};
use crate::offers::lifecycle::Stage;
use crate::store::StoredOffer;

#[derive(Serialize, Deserialize)]
#[serde(tag = "row")]
enum RowState {
    #[serde(rename = "held/1")]
    Held,
    #[serde(rename = "finished/1")]
    Finished {
        stage: Stage,
        bytes_hash: Hash<32>,
        entered: Tick,
    },
    /// It was refused after it was written, or forgotten early.
    #[serde(rename = "void/1")]
    Void,
}

/// What a start must do about a row.
pub(in crate::offers) enum Restored {
    Done,
    /// The pool must be given the row's bytes.
    Held,
    Unreadable,
}

impl RowState {
    fn in_row(&self, id: TxId, until: Tick, bytes: &[u8]) -> StoredOffer {
        StoredOffer {
            id,
            until,
            bytes: bytes.into(),
            state: serde_json::json!(self).to_string(),
        }
    }
}

pub(in crate::offers) fn held_row(offer: &Tx) -> StoredOffer {
    let until = offer.validity.until.unwrap_or_default();
    RowState::Held.in_row(offer.id(), until, offer.bytes())
}

impl Register {
    pub(in crate::offers) fn is_unsaved(&self, id: &TxId) -> bool {
        self.unsaved.contains(id)
    }

    /// Its row may differ from its record.
    pub(in crate::offers) fn mark_unsaved(&mut self, id: TxId) {
        self.unsaved.insert(id);
    }

    /// For a run that keeps no state.
    pub(in crate::offers) fn forget_unsaved(&mut self) {
        self.unsaved.clear();
    }

    pub(in crate::offers) fn take_unsaved(&mut self) -> Vec<StoredOffer> {
        let ids = std::mem::take(&mut self.unsaved);
        ids.into_iter().map(|id| self.row_of(id)).collect()
    }

    fn row_of(&self, id: TxId) -> StoredOffer {
        if let Some(offer) = self.held.get(&id) {
            return held_row(offer);
        }
        let Some(record) = self.records.get(&id) else {
            // With the earliest bound, it goes when the store next forgets old offers.
            return RowState::Void.in_row(id, 0, &[]);
        };
        let state = RowState::Finished {
            stage: record.stage.clone(),
            bytes_hash: record.bytes_hash,
            entered: record.entered,
        };
        state.in_row(id, record.upper_bound, &[])
    }

    /// Enters the row if it is a finished offer's.
    pub(in crate::offers) fn restore(&mut self, row: &StoredOffer) -> Restored {
        match serde_json::from_str(&row.state) {
            Ok(RowState::Held) => Restored::Held,
            Ok(RowState::Void) => Restored::Done,
            Ok(RowState::Finished {
                stage,
                bytes_hash,
                entered,
            }) => {
                let record = OfferRecord {
                    bytes_hash,
                    upper_bound: row.until,
                    stage,
                    entered,
                    stream_position: None,
                };
                self.records.insert(row.id, record);
                self.finished.insert((row.until, row.id));
                Restored::Done
            }
            Err(_) => Restored::Unreadable,
        }
    }

    /// Enters a row whose bytes have been checked again, and given to the pool at `slot` if they
    /// passed. Unlike a new offer, one that fails keeps a state.
    pub(in crate::offers) fn restore_held(
        &mut self,
        row: &StoredOffer,
        checked: Result<Arc<Tx>, Stage>,
        slot: Tick,
    ) {
        let mut record = OfferRecord {
            bytes_hash: Hash::<32>::of(&row.bytes),
            upper_bound: row.until,
            stage: Stage::Received,
            entered: slot,
            stream_position: None,
        };
        match checked {
            Ok(offer) => {
                self.held.insert(row.id, offer);
            }
            Err(stage) => {
                record.stage = stage;
                self.finished.insert((row.until, row.id));
                self.unsaved.insert(row.id);
            }
        }
        self.records.insert(row.id, record);
    }
}
