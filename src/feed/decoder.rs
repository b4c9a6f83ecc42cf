//! Decodes the transactions in events and checks their signatures, on every core.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Change, Event, Located, Origin};
use crate::chain::{Ledger, Tx, Violation, ledger_named};

#[derive(Clone, Debug)]
pub(crate) struct Decoded {
    pub origin: Origin,
    pub event: Event,
    /// The ledger of the latest start, this event included.
    pub ledger: Option<Arc<dyn Ledger>>,
    pub txs: Vec<Result<Arc<Tx>, Violation>>,
}

#[derive(Debug, Default)]
pub(crate) struct Decoder {
    ledger: Option<Arc<dyn Ledger>>,
}

impl Decoded {
    /// For an event of a source without a start, which leaves the ledger to the source that gives the chain.
    pub(crate) fn adopt(&mut self, ledger: &Arc<dyn Ledger>) {
        if self.ledger.is_none() {
            self.ledger = Some(Arc::clone(ledger));
            self.decode_txs();
        }
    }

    fn decode_txs(&mut self) {
        if let Some(ledger) = &self.ledger {
            self.txs = self
                .event
                .change
                .txs()
                .par_iter()
                .map(|hex| ledger.decode_hex(hex))
                .collect();
        }
    }
}

impl Decoder {
    pub(crate) fn decode(&mut self, events: Vec<Located>) -> Vec<Decoded> {
        let with_ledger = events.into_iter().map(|Located { origin, event }| {
            match &event.change {
                Change::Start(start) => {
                    self.ledger = ledger_named(&start.ledger, start.parameters.clone())
                }
                Change::Parameters { parameters } => {
                    self.ledger = self
                        .ledger
                        .take()
                        .and_then(|old| ledger_named(old.name(), parameters.clone()));
                }
                _ => {}
            }
            Decoded {
                origin,
                event,
                ledger: self.ledger.clone(),
                txs: Vec::new(),
            }
        });
        let mut decoded: Vec<Decoded> = with_ledger.collect();
        decoded.par_iter_mut().for_each(Decoded::decode_txs);
        decoded
    }
}
