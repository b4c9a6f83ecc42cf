//! The devnet's state: the simulated market, the numbered changes, and the latest blocks.

use std::time::Duration;

use anyhow::anyhow;

use super::blocks::LatestBlocks;
use super::changes::{ChangeLog, EncodedEvent};
use crate::feed::Change;
use crate::feed::protocol::{FORMAT, Page};
use crate::synthetic::{Scenario, Simulation};

pub(super) struct DevnetNode {
    pub simulation: Simulation,
    pub tick_ms: u64,
    pub blocks: LatestBlocks,
    changes: ChangeLog,
    /// Tells this run's numbers from those of any other.
    epoch: String,
}

impl DevnetNode {
    pub(super) fn new(scenario: &Scenario, tick: Duration) -> anyhow::Result<Self> {
        let mut simulation = Simulation::new(scenario, Vec::new())?;
        // Clients learn the beginning from a snapshot, so its events get no numbers.
        simulation.take_events();

        let epoch = getrandom::u64().map_err(|error| anyhow!("no randomness: {error}"))?;
        Ok(Self {
            simulation,
            tick_ms: tick.as_millis() as u64,
            blocks: LatestBlocks::default(),
            changes: ChangeLog::default(),
            epoch: format!("{epoch:016x}"),
        })
    }

    pub(super) fn next_tick(&mut self) -> anyhow::Result<()> {
        self.simulation.next_tick()
    }

    /// Numbers what has happened since the last call, which is at most one block.
    pub(super) fn number_changes(&mut self) {
        for event in self.simulation.take_events() {
            self.changes.push(&event);
            match event.change {
                Change::Block { issuer, txs } => {
                    let pool = self.simulation.pool();
                    self.blocks.keep(pool, event.tick, issuer, txs);
                }
                Change::Rollback { height } => self.blocks.roll_back_to(height),
                _ => {}
            }
        }
    }

    /// The number of the last change.
    pub(super) fn sequence(&self) -> u64 {
        self.changes.sequence()
    }

    /// `None` if those changes are of another run, or are no longer kept.
    pub(super) fn changes_after(&self, epoch: &str, after: u64) -> Option<Page<EncodedEvent>> {
        if epoch != self.epoch {
            return None;
        }
        let events = self.changes.after(after)?;
        let last = after + events.len() as u64;
        Some(self.page_ending_at(last, events))
    }

    pub(super) fn page_ending_at<E>(&self, sequence: u64, events: Vec<E>) -> Page<E> {
        Page {
            format: FORMAT.into(),
            epoch: self.epoch.clone(),
            // Nothing of a devnet outlives its run.
            chain: Some(self.epoch.clone()),
            sequence,
            tick_ms: self.tick_ms,
            events,
        }
    }
}
