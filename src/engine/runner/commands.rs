//! Does what the operator asks for, by a key, a route or the config.

use super::Runner;
use crate::config::RateSettings;
use crate::engine::config_file::ReloadCause;
use crate::engine::submit::Submitter;
use crate::engine::supply::Supply;
use crate::engine::{Command, Notice, ReplayCommand, Tuning};

impl Runner {
    pub(super) fn obey(&mut self, command: Command) {
        match (command, &mut self.submitter) {
            (Command::Tune(tuning), _) => self.set_tuning(*tuning),
            (Command::ReloadConfig, _) => self.reload(ReloadCause::Asked),
            (Command::ConfigSaved(rates), _) => {
                if let Some(reloader) = &mut self.reloader {
                    reloader.note_saved();
                }
                self.note_configured_policy();
                self.set_rates(rates);
            }
            (Command::Halt { by, reason }, _) => self.halt(by, reason),
            (Command::Resume, _) => self.resume(),
            (Command::Replay(command), _) => self.steer(command),
            (Command::SubmitOnNextTurn, Some(submitter)) => submitter.ask_for_next(),
            (Command::SubmitOnThisTurn, Some(Submitter::Blocks(blocks))) => {
                blocks.ask_for_this_turn(&self.state);
            }
            (Command::SubmitBatches(block), Some(Submitter::Batches(batches))) => {
                batches.ask_for(block);
            }
            (Command::SubmitOnNextTurn | Command::SubmitOnThisTurn, _)
            | (Command::SubmitBatches(_), _) => {}
        }
    }

    fn steer(&mut self, command: ReplayCommand) {
        let Some(scheduler) = &mut self.scheduler else {
            return;
        };
        match &mut self.supply {
            Supply::Replay(replay) => {
                if let Err(fault) = replay.obey(command, &mut self.state) {
                    self.replay_fault = Some(fault);
                }
                if self.state.revision() != self.scheduled_revision {
                    scheduler.pool_replaced();
                }
            }
            Supply::Live(_) if command == ReplayCommand::TogglePause => {
                scheduler.is_paused = !scheduler.is_paused;
                scheduler.pool_changed();
            }
            Supply::Live(_) | Supply::Table => {
                let refusal = "only a recording can be replayed";
                self.notices.push(Notice::failed(refusal.into()));
            }
        }
    }

    pub(super) fn set_tuning(&mut self, tuning: Tuning) {
        if tuning == self.state.settings.tuning {
            return;
        }
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.tuning_changed(&self.state.settings.tuning, &tuning);
        }
        self.state.settings.tuning = tuning;
    }

    fn set_rates(&mut self, rates: RateSettings) {
        if rates == self.state.settings.rates {
            return;
        }
        self.pollers.set_feeds(&rates.feeds);
        self.state.set_rates(rates);
        self.judge_prices_again();
        self.revalue();
    }

    pub(super) fn revalue(&mut self) {
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.rates_changed();
        }
    }

    pub(super) fn reload(&mut self, cause: ReloadCause) {
        let Some(reloader) = &mut self.reloader else {
            return;
        };
        let mut reloaded = self.state.settings.clone();
        for notice in reloader.reload(cause, &mut reloaded) {
            self.notices.push(notice);
        }

        self.note_configured_policy();
        if reloaded.tuning != self.state.settings.tuning {
            self.retunings_by_config += 1;
            self.set_tuning(reloaded.tuning);
        }
        self.set_rates(reloaded.rates);

        let settings = &mut self.state.settings;
        settings.finality = reloaded.finality;
        settings.gather = reloaded.gather;
        let is_scope_changed = settings.offers_only != reloaded.offers_only
            || settings.pool_limit != reloaded.pool_limit
            || settings.limits != reloaded.limits;
        if is_scope_changed {
            settings.offers_only = reloaded.offers_only;
            settings.pool_limit = reloaded.pool_limit;
            settings.limits = reloaded.limits;
            self.state.evict();
            self.revalue();
        }
    }
}
