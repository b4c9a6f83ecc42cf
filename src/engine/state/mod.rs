//! All that the events so far add up to. Replay, live and headless runs share it.
//!
//! `events` changes it, and `valuing` turns it into a selection problem.

mod bookkeeping;
mod decimals;
mod events;
mod interest;
mod position;
#[cfg(test)]
mod position_tests;
mod prices;
mod provenance;
mod reconciling;
mod terms;
mod valuing;

use std::sync::Arc;

use provenance::Provenance;
use reconciling::LatestHashes;
use terms::Terms;

use super::prices::PriceJudge;
use super::{Ignored, PoolStatus, Settings};
use crate::asset::{Address, SecretKey, TxId};
use crate::books::{Books, Refilling, UnixMs};
use crate::builder::Quarantine;
use crate::chain::{OutputRef, Params, Tick, Tx, Unspendable};
use crate::config::RateSettings;
use crate::feed::table::Table;
use crate::feed::{Header, Turn};
use crate::market::Buyers;
use crate::mempool::Mempool;

/// A source may give a note with each of its lines, and the first ones tell the story.
const MOST_NOTES: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub settings: Settings,
    /// Only where batches are submitted to a node.
    pub quarantine: Option<Quarantine>,
    /// Whether the block must stay valid until the operator's turn ends, to be submitted later.
    pub outlasts_turn: bool,

    /// A table stands in place of the pool, and takes no events.
    table: Option<Arc<Table>>,
    /// `None` until the chain has begun.
    pool: Option<Mempool>,
    provenance: Provenance,
    /// What others than the chain had given when it began again. They return to the pool once its
    /// outputs are there.
    carried_over: Vec<Vec<Arc<Tx>>>,
    terms: Terms,
    judge: PriceJudge,
    buyers: Arc<Buyers>,
    turn: Option<Turn>,
    /// Whether the chain has ever announced a turn.
    has_turns: bool,
    now_ms: u64,
    /// When `now_ms` was zero.
    started_at: UnixMs,
    books: Books,
    refilling: Refilling,
    chain_name: Option<String>,
    /// Whether the outputs with which the chain starts are still coming.
    is_opening: bool,
    latest_hashes: LatestHashes,
    /// Whether a node's blocks are counted by `sighted` events.
    counts_blocks: bool,
    suggested_reserve: Option<u64>,
    synthetic: bool,

    revision: u64,
    /// Those that were heeded, which are those that a recording has.
    events_seen: u64,
    ignored: Ignored,
    /// What the operator should know about the sources.
    source_notes: Vec<String>,
}

impl State {
    pub(crate) fn of_table(mut table: Table, settings: Settings) -> Self {
        let block_size = table.block_size.unwrap_or(Params::default().block_size);
        table.problem.set_block_size(block_size);
        Self {
            settings,
            source_notes: std::mem::take(&mut table.notes),
            suggested_reserve: table.reserve,
            table: Some(Arc::new(table)),
            ..Self::default()
        }
    }

    pub(crate) fn of_recording(header: &Header, mut settings: Settings) -> Self {
        if header.demo_key && settings.key.is_none() && settings.address.is_none() {
            settings.key = Some(SecretKey::demo());
        }
        Self {
            settings,
            ..Self::default()
        }
    }

    pub(crate) fn pool(&self) -> Option<&Mempool> {
        self.pool.as_ref()
    }

    pub(crate) fn buyers(&self) -> &Arc<Buyers> {
        &self.buyers
    }

    /// Who may make the next block, where the chain says.
    pub(crate) fn turn(&self) -> Option<&Turn> {
        self.turn.as_ref()
    }

    /// `None` if it is not `issuer`'s turn.
    pub(super) fn end_of_turn(&self, issuer: &Address) -> Option<Tick> {
        let turn = self.turn()?;
        (turn.issuer == *issuer).then_some(turn.until)
    }

    pub(crate) fn is_out_of_turn(&self, issuer: &Address) -> bool {
        self.has_turns && self.end_of_turn(issuer).is_none()
    }

    /// The address whose outputs fund the operator's fee transactions.
    pub(crate) fn operator(&self) -> Option<Address> {
        if let Some(address) = &self.settings.address {
            return Some(address.clone());
        }
        let key = self.settings.key.as_ref()?.public();
        Some(self.pool()?.chain().ledger().address_of(&key))
    }

    /// The lovelace at the operator's address, with what pending transactions spend of it. `None`
    /// without an operator or a chain.
    pub(super) fn funds(&self) -> Option<Result<u64, Unspendable>> {
        let chain = self.pool()?.chain();
        let address = self.operator()?;
        let key = self.settings.key.as_ref().map(SecretKey::public);
        if let Err(why) = chain.ledger().can_spend(&address, key.as_ref()) {
            return Some(Err(why));
        }
        let mut funds: u64 = 0;
        for (_, output) in chain.outputs_at(&address) {
            let lovelace = u64::try_from(output.value.primary().max(0)).unwrap_or(u64::MAX);
            funds = funds.saturating_add(lovelace);
        }
        Some(Ok(funds))
    }

    /// The time of the latest event, by which rates age.
    pub(crate) fn now_ms(&self) -> u64 {
        self.now_ms
    }

    /// Grows with each event that may have changed the candidates or what they are worth.
    pub(super) fn revision(&self) -> u64 {
        self.revision
    }

    pub(super) fn events_seen(&self) -> u64 {
        self.events_seen
    }

    pub(crate) fn ignored(&self) -> &Ignored {
        &self.ignored
    }

    pub(super) fn add_note(&mut self, note: String) {
        if self.source_notes.len() < MOST_NOTES {
            self.source_notes.push(note);
        }
    }

    /// Stale rates, settings that may not be what was meant, and the sources' notes.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(pool) = &self.pool {
            let (prices, on_terms) = self.terms.effective(&self.settings, self.now_ms);
            notes.extend(on_terms);
            notes.extend(position::notes_on_endless_buying(&prices));
            notes.extend(self.judge.notes().cloned());
            let least_fee = pool.chain().params().minimum_fee(0);
            notes.extend(self.settings.rates.depth_hints(least_fee));
        }
        if let Some(table) = &self.table {
            let Settings { tuning, rates, .. } = &self.settings;
            notes.extend(table.notes_on_limits(tuning.block_size, tuning.reserve));
            notes.extend(rates.depth_hints(table.least_fee()));
        }
        notes.extend_from_slice(&self.source_notes);
        notes
    }

    /// The notes, and what was ignored.
    pub(crate) fn all_notes(&self) -> Vec<String> {
        let mut notes = self.notes();
        notes.extend(self.ignored.notes());
        notes
    }

    pub(crate) fn status(&self) -> Option<PoolStatus> {
        self.pool().map(PoolStatus::of)
    }

    pub(crate) fn advance_to(&mut self, tick: Tick) {
        self.readmit_carried_over();
        if let Some(pool) = &mut self.pool {
            pool.advance_to(tick);
        }
    }

    /// Goes back to before the first event, and keeps what the operator has said since.
    pub(super) fn rewind_to(&mut self, blank: &Self) {
        let later = std::mem::replace(self, blank.clone());
        self.settings = later.settings;
        self.source_notes = later.source_notes;
        self.terms.polled_once = later.terms.polled_once;
        self.judge = later.judge;
        self.revision = later.revision + 1;
    }

    /// The node has rejected this batch. Gives the offer at fault, if that is now known.
    pub(super) fn blame(&mut self, batch: &Tx) -> Option<TxId> {
        let pool = self.pool.as_ref()?;
        let quarantine = self.quarantine.as_mut()?;
        self.revision += 1;
        quarantine.retain(|id| pool.contains(id));
        let offers: Vec<TxId> = batch.sub_txs.iter().map(|offer| offer.id()).collect();
        quarantine.blame(&offers, pool.tick())
    }

    /// The node has called these outputs of the operator's spent.
    pub(super) fn doubt_funds(&mut self, funds: &[OutputRef]) {
        if let (Some(pool), Some(quarantine)) = (&self.pool, &mut self.quarantine) {
            quarantine.doubt(funds, pool.tick());
            self.revision += 1;
        }
    }

    /// A price that was polled otherwise than the new settings say is forgotten.
    pub(super) fn set_rates(&mut self, rates: RateSettings) {
        for name in self.settings.rates.polled_otherwise_in(&rates) {
            self.terms.forget_polled(name);
        }
        self.settings.rates = rates;
    }
}
