//! Decodes the transactions in events and checks their signatures, on every core.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Change, Event, Located, Origin, Role};
use crate::chain::{Ledger, Tx, Violation, ledger_named};

#[derive(Clone, Debug)]
pub(crate) struct Decoded {
    pub origin: Origin,
    pub event: Event,
    /// The chain's ledger as of this event, by whose rules `txs` were decoded.
    pub ledger: Option<Arc<dyn Ledger>>,
    pub txs: Vec<Result<Arc<Tx>, Violation>>,
}

/// Follows the chain's ledger and parameters. No other role can choose the rules that apply to it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Decoder {
    ledger: Option<Arc<dyn Ledger>>,
}

impl Decoded {
    /// Decodes the transactions again if `ledger` is not the one that they were decoded by.
    pub(crate) fn bring_under(&mut self, ledger: &Arc<dyn Ledger>) {
        let is_current = self
            .ledger
            .as_ref()
            .is_some_and(|own| Arc::ptr_eq(own, ledger));
        if !is_current {
            self.ledger = Some(Arc::clone(ledger));
            self.decode_txs();
        }
    }

    fn decode_txs(&mut self) {
        if let Some(ledger) = &self.ledger {
            let in_hex = self.event.change.txs();
            self.txs = in_hex.par_iter().map(|tx| ledger.decode_hex(tx)).collect();
        }
    }
}

impl Decoder {
    /// For events that do not begin with the chain's start, such as a contributor's.
    pub(crate) fn under(ledger: Option<Arc<dyn Ledger>>) -> Self {
        Self { ledger }
    }

    pub(crate) fn decode(&mut self, events: Vec<Located>) -> Vec<Decoded> {
        let mut decoded = Vec::with_capacity(events.len());
        for Located { origin, event } in events {
            self.follow(&event);
            decoded.push(Decoded {
                origin,
                event,
                ledger: self.ledger.clone(),
                txs: Vec::new(),
            });
        }
        decoded.par_iter_mut().for_each(Decoded::decode_txs);
        decoded
    }

    fn follow(&mut self, event: &Event) {
        if event.role() != Role::Chain {
            return;
        }
        match (&event.change, &self.ledger) {
            (Change::Start(start), _) => {
                self.ledger = ledger_named(&start.ledger, start.parameters.clone());
            }
            (Change::Parameters { parameters }, Some(old)) => {
                self.ledger = ledger_named(old.name(), parameters.clone());
            }
            _ => {}
        }
    }
}
