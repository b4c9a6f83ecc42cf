//! What the devnet can be asked.

use super::Node;
use crate::asset::serde_text::Text;
use crate::asset::{Address, TxId};
use crate::builder::DEFAULT_RESERVE;
use crate::chain::Output;
use crate::feed::protocol::{Owned, Page, Parameters, Rates, Status};
use crate::feed::{Change, Event, ListedOutput, ListedToken, Start};
use crate::mempool::{Outcome, TxStatus};
use crate::synthetic::ROUND;

impl Node {
    /// The events that bring an empty engine to the present.
    pub(super) fn snapshot(&self) -> Page<Event> {
        let (pool, rates) = (self.market.pool(), self.rates());
        let chain = pool.chain();
        let start = Start {
            ledger: chain.ledger().name().into(),
            parameters: chain.params().clone(),
            height: chain.height(),
            tip: chain.tip(),
            reserve: Some(Text(DEFAULT_RESERVE)),
            synthetic: true,
        };
        let outputs = chain.unspent().map(|(at, output)| ListedOutput {
            at,
            output: output.clone(),
        });
        let opening = [Change::Start(start)]
            .into_iter()
            .chain(Change::outputs(outputs));
        let opening = opening
            .chain([Change::Rates {
                tokens: rates.tokens,
            }])
            .chain(rates.buyers.into_iter().map(Change::Buyer));
        // It begins at the oldest arrival, so that each transaction keeps its age.
        let first_tick = pool
            .entries()
            .map(|entry| entry.arrived)
            .min()
            .unwrap_or(pool.tick());
        let arrivals = pool
            .contents()
            .map(|(tick, txs)| (tick, Change::arrival(txs.iter().map(|tx| tx.bytes()))));
        let now = self
            .market
            .state()
            .turn()
            .cloned()
            .map_or(Change::Tick, Change::Turn);
        let timed = opening
            .map(|change| (first_tick, change))
            .chain(arrivals)
            .chain([(pool.tick(), now)]);
        self.page(
            timed
                .map(|(tick, change)| Event::new(tick, 0, change))
                .collect(),
        )
    }

    pub(super) fn parameters(&self) -> Parameters {
        let (pool, chain) = (self.market.pool(), self.market.pool().chain());
        Parameters {
            ledger: chain.ledger().name().into(),
            parameters: chain.params().clone(),
            tick: pool.tick(),
            tick_ms: self.tick_ms,
            round_ticks: ROUND,
            height: chain.height(),
            tip: chain.tip(),
            issuer: self.market.state().turn().map(|turn| turn.issuer.clone()),
        }
    }

    pub(super) fn rates(&self) -> Rates {
        let state = self.market.state();
        let tokens = state
            .market()
            .tokens()
            .map(|(asset, terms)| ListedToken::new(*asset, terms))
            .collect();
        Rates {
            tokens,
            buyers: state.buyers().iter().cloned().collect(),
        }
    }

    pub(super) fn outputs(&self, address: &Address) -> Vec<Owned> {
        let pool = self.market.pool();
        let owned = pool
            .chain()
            .outputs_at(address)
            .into_iter()
            .map(|(at, output)| Owned {
                listed: ListedOutput {
                    at,
                    output: Output::clone(&output),
                },
                pending: !pool.spenders(&at).is_empty(),
            });
        owned.collect()
    }

    pub(super) fn status(&self, id: &TxId) -> Status {
        match self.market.pool().status_of(id) {
            TxStatus::Pending => Status::Pending,
            TxStatus::Waiting => Status::Waiting,
            TxStatus::Confirmed { height } => Status::Confirmed { height },
            TxStatus::Gone(refusal) if refusal.outcome == Outcome::Refused => Status::Refused {
                reason: refusal.reason.to_string(),
            },
            TxStatus::Gone(refusal) => Status::Dropped {
                reason: refusal.reason.to_string(),
            },
            TxStatus::Unknown => Status::Unknown,
        }
    }
}
