//! Gathers a snapshot from the loop's parts.

use std::sync::Arc;

use super::Runner;
use crate::engine::supply::Supply;
use crate::engine::{Fault, Snapshot};

impl Runner {
    pub(super) fn snapshot(&mut self) -> Snapshot {
        let mut snapshot = Snapshot {
            tuning: self.state.settings.tuning.clone(),
            retunings_by_config: self.retunings_by_config,
            kept_policy: self.kept_policy.keys(),
            pool: self.state.status(),
            now_ms: self.state.now_ms(),
            buyers: Arc::clone(self.state.buyers()),
            held_prices: self.state.held_prices(),
            ignored: self.state.ignored().clone(),
            takes_offers: self.takes_offers,
            operator: self.submitter.as_ref().map(|it| it.status(&self.state)),
            funds: self.funds,
            treasury: Arc::clone(self.treasury.status()),
            notes: self.notes(),
            notices: self.notices.clone(),
            fault: self.fault(),
            ..Snapshot::default()
        };
        if let Some(scheduler) = &self.scheduler {
            snapshot.view = scheduler.view.clone();
            snapshot.solving = scheduler.is_busy();
            snapshot.is_paused = scheduler.is_paused;
        }
        match &self.supply {
            Supply::Table => {}
            Supply::Replay(replay) => snapshot.replay = Some(replay.status()),
            Supply::Live(live) => snapshot.sources = live.intake.statuses(),
        }

        if let Some(pool) = &snapshot.pool {
            let profit = snapshot.block().map(|block| block.profit());
            self.activity.note(pool, profit);
        }
        snapshot.activity = self.activity.clone();
        snapshot
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.state.notes();
        notes.extend(self.pollers.complaints().cloned());
        if let Some(reloader) = &self.reloader {
            notes.extend(reloader.notes());
        }
        notes
    }

    fn fault(&self) -> Option<Fault> {
        if let Some(failure) = self.treasury.failure() {
            return Some(Fault::Store(failure.clone()));
        }
        if let Some(failure) = &self.offer_store_failure {
            return Some(Fault::OfferStore(failure.clone()));
        }
        if let Some(intake) = self.supply.intake()
            && let Some(fault) = intake.recording_fault()
        {
            return Some(Fault::Recording(fault.clone()));
        }
        if let Some(fault) = &self.replay_fault {
            return Some(Fault::Replay(fault.clone()));
        }
        let fault = self.scheduler.as_ref()?.fault.clone()?;
        Some(Fault::Valuation(fault))
    }
}
