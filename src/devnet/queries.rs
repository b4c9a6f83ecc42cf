//! What the devnet can be asked.

use super::node::DevnetNode;
use crate::asset::serde_text::Text;
use crate::asset::{Address, TxId};
use crate::builder::DEFAULT_RESERVE;
use crate::chain::Output;
use crate::feed::protocol::{Owned, Page, Parameters, Rates, Status};
use crate::feed::{Change, Event, ListedOutput, ListedToken, Start};
use crate::mempool::{Outcome, TxStatus};
use crate::synthetic::ROUND;

impl DevnetNode {
    /// The events that bring an empty engine to the present.
    pub(super) fn snapshot(&self) -> Page<Event> {
        let pool = self.simulation.pool();
        let mut events = Vec::new();

        // It begins at the oldest arrival, so that each transaction keeps its age.
        let oldest_arrival = pool.entries().map(|entry| entry.arrived).min();
        let first_tick = oldest_arrival.unwrap_or(pool.tick());
        for change in self.opening() {
            events.push(Event::new(first_tick, 0, change));
        }

        for (tick, txs) in pool.contents() {
            let arrival = Change::arrival(txs.iter().map(|tx| tx.bytes()));
            events.push(Event::new(tick, 0, arrival));
        }

        let present = match self.simulation.state().turn() {
            Some(turn) => Change::Turn(turn.clone()),
            None => Change::Tick,
        };
        events.push(Event::new(pool.tick(), 0, present));

        self.page_ending_at(self.sequence(), events)
    }

    /// The part of a snapshot that comes before the pool: the chain, the rates and the buyers.
    fn opening(&self) -> Vec<Change> {
        let chain = self.simulation.pool().chain();
        let start = Start {
            ledger: chain.ledger().name().into(),
            parameters: chain.params().clone(),
            height: chain.height(),
            tip: chain.tip(),
            reserve: Some(Text(DEFAULT_RESERVE)),
            synthetic: true,
            chain: None,
            recent: self.blocks.hashes(),
        };
        let unspent = chain.unspent().map(|(at, output)| ListedOutput {
            at,
            output: output.clone(),
        });
        let Rates { tokens, buyers } = self.rates();

        let mut changes = vec![Change::Start(start)];
        changes.extend(Change::outputs(unspent));
        changes.push(Change::Rates { tokens });
        changes.extend(buyers.into_iter().map(Change::Buyer));
        changes
    }

    pub(super) fn parameters(&self) -> Parameters {
        let pool = self.simulation.pool();
        let chain = pool.chain();
        let turn = self.simulation.state().turn();
        Parameters {
            ledger: chain.ledger().name().into(),
            parameters: chain.params().clone(),
            tick: pool.tick(),
            tick_ms: self.tick_ms,
            round_ticks: ROUND,
            height: chain.height(),
            tip: chain.tip(),
            issuer: turn.map(|turn| turn.issuer.clone()),
        }
    }

    pub(super) fn rates(&self) -> Rates {
        let state = self.simulation.state();
        let tokens = state
            .market()
            .tokens()
            .map(|(asset, terms)| ListedToken::new(*asset, terms))
            .collect();
        let buyers = state.buyers().iter().cloned().collect();
        Rates { tokens, buyers }
    }

    pub(super) fn outputs(&self, address: &Address) -> Vec<Owned> {
        let pool = self.simulation.pool();
        let mut owned = Vec::new();
        for (at, output) in pool.chain().outputs_at(address) {
            let output = Output::clone(&output);
            owned.push(Owned {
                listed: ListedOutput { at, output },
                pending: !pool.spenders(&at).is_empty(),
            });
        }
        owned
    }

    pub(super) fn status(&self, id: &TxId) -> Status {
        match self.simulation.pool().status_of(id) {
            TxStatus::Pending => Status::Pending,
            TxStatus::Waiting => Status::Waiting,
            TxStatus::Confirmed { height } => Status::Confirmed { height },
            TxStatus::Gone(entry) if entry.outcome == Outcome::Refused => Status::Refused {
                reason: entry.reason.to_string(),
            },
            TxStatus::Gone(entry) => Status::Dropped {
                reason: entry.reason.to_string(),
            },
            TxStatus::Unknown => Status::Unknown,
        }
    }
}
