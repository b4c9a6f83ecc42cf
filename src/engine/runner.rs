//! The one loop.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::time::Instant;

use super::intake::Intake;
use super::operator::{Answer, Operator};
use super::replay::Replay;
use super::solving::{REVALUE_EVERY, Solving};
use super::submitter::{Receipt, Submitter};
use super::watchers::Watchers;
use super::worker::{self, Report};
use super::{Activity, Launch, Notice, Notices, ReplayCommand, Role, Snapshot, State, Tuning};
use crate::builder::{BuiltBlock, Quarantine};
use crate::chain::Tx;
use crate::config::RateSettings;
use crate::feed::{Delivery, FeedError, Poll, RateFeed, Reply};
use crate::mempool::Admission;

#[derive(Debug)]
pub(crate) enum Command {
    Tune(Box<Tuning>),
    /// The config's rates, as the operator has just saved them.
    Reload(RateSettings),
    /// On a live source only pausing has an effect: the view stands still, and events are still taken.
    Replay(ReplayCommand),
    SubmitBatches(Arc<BuiltBlock>),
    SubmitOnThisTurn,
    SubmitOnNextTurn,
}

pub(super) enum Message {
    Command(Command),
    Solved(Report),
    Delivered(usize, Delivery, Sender<Reply>),
    Polled(Box<RateFeed>, Poll),
    Reloaded(Result<RateSettings, String>),
    Answered(Answer),
    Submitted(Receipt),
    Asked(Box<dyn FnOnce(&State) + Send>),
    Offered(Arc<Tx>, Sender<Option<Admission>>),
    Stop,
}

pub(super) enum Supply {
    Table,
    Replay(Box<Replay>),
    Live(Box<Intake>),
}

pub(super) struct Runner {
    state: State,
    supply: Supply,
    /// A recorder has none.
    solving: Option<Solving>,
    operator: Option<Operator>,
    submitter: Option<Submitter>,
    is_held: bool,
    watchers: Watchers,
    activity: Activity,
    notices: Notices,
    fault: Option<String>,
}

impl Runner {
    pub(super) fn new(
        mut state: State,
        supply: Supply,
        operator: Option<Operator>,
        submitter: Option<Submitter>,
        launch: &Launch,
        inbox: Sender<Message>,
    ) -> Self {
        state.quarantine = submitter.as_ref().map(|_| Quarantine::default());
        let reports = inbox.clone();
        let solver = || {
            Solving::new(worker::spawn(move |report| {
                drop(reports.send(Message::Solved(report)))
            }))
        };
        let mut watchers = Watchers::new(
            launch.config.clone(),
            matches!(supply, Supply::Live(_)),
            inbox,
        );
        watchers.poll(&state.settings.rates.feeds);
        Self {
            is_held: launch.paused && matches!(supply, Supply::Live(_)),
            state,
            supply,
            solving: (launch.role != Role::Recorder).then(solver),
            operator,
            submitter,
            watchers,
            activity: Activity::default(),
            notices: Notices::default(),
            fault: None,
        }
    }

    pub(super) fn run(
        mut self,
        messages: &Receiver<Message>,
        publish: impl Fn(Snapshot),
    ) -> Result<(), FeedError> {
        loop {
            self.catch_up();
            self.act();
            publish(self.snapshot());
            let first = match self.next_wake() {
                Some(wake) => messages
                    .recv_timeout(wake.saturating_duration_since(Instant::now()))
                    .ok(),
                None => messages.recv().ok(),
            };
            // A source that never rests must not keep the loop from solving.
            let waiting: Vec<Message> = first.into_iter().chain(messages.try_iter()).collect();
            for message in waiting {
                match message {
                    Message::Command(command) => self.obey(command),
                    Message::Solved(report) => self
                        .solving
                        .iter_mut()
                        .zip([report])
                        .for_each(|(solving, report)| solving.take(report)),
                    Message::Delivered(source, delivery, reply) => {
                        if let Supply::Live(intake) = &mut self.supply {
                            drop(reply.send(intake.take(source, delivery, &mut self.state)));
                        }
                    }
                    Message::Polled(feed, poll) => self.take_polled(&feed, poll),
                    Message::Reloaded(rates) => self.take_reloaded(rates),
                    Message::Answered(answer) => self.notices.extend(
                        self.operator
                            .as_mut()
                            .and_then(|operator| operator.take(answer)),
                    ),
                    Message::Submitted(receipt) => self.take_receipt(receipt),
                    Message::Asked(question) => question(&self.state),
                    Message::Offered(tx, reply) => drop(reply.send(match &mut self.supply {
                        Supply::Live(intake) => intake.arrive(tx, &mut self.state),
                        Supply::Table | Supply::Replay(_) => None,
                    })),
                    Message::Stop => return self.finish(),
                }
            }
        }
    }

    fn obey(&mut self, command: Command) {
        match (command, &mut self.supply, &mut self.operator) {
            (Command::Tune(tuning), ..) => {
                let revalue = !tuning.values_as(&self.state.settings.tuning);
                self.state.settings.tuning = *tuning;
                self.settings_changed(revalue);
            }
            (Command::Reload(rates), ..) => self.reload(rates),
            (Command::Replay(command), Supply::Replay(replay), _) => {
                match replay.obey(command, &mut self.state) {
                    Ok(true) => self.settings_changed(true),
                    Ok(false) => {}
                    Err(fault) => self.fault = Some(fault.0),
                }
            }
            (Command::Replay(ReplayCommand::TogglePause), Supply::Live(_), _) => {
                self.is_held = !self.is_held;
                self.solving.iter_mut().for_each(Solving::pool_changed);
            }
            (Command::Replay(_), ..) => self
                .notices
                .extend([Notice::failed("only a recording can be replayed".into())]),
            (Command::SubmitOnThisTurn, _, operator) => operator
                .iter_mut()
                .for_each(|operator| operator.ask_for_this_turn(&self.state)),
            (Command::SubmitOnNextTurn, _, Some(operator)) => operator.ask_for_next_turn(),
            (Command::SubmitBatches(block), ..) => self
                .submitter
                .iter_mut()
                .for_each(|submitter| submitter.ask(Arc::clone(&block))),
            (Command::SubmitOnNextTurn, _, None) => {
                self.submitter.iter_mut().for_each(Submitter::arm)
            }
        }
    }

    fn settings_changed(&mut self, revalue: bool) {
        self.solving
            .iter_mut()
            .for_each(|solving| solving.settings_changed(revalue));
    }

    fn take_polled(
        &mut self,
        feed: &RateFeed,
        Poll {
            rates, complaints, ..
        }: Poll,
    ) {
        self.watchers.note_poll(feed, &complaints);
        self.notices
            .extend(complaints.into_iter().map(Notice::failed));
        if let (Some(rates), Supply::Live(intake)) = (rates, &mut self.supply) {
            self.notices.extend(
                intake
                    .add(rates, &mut self.state)
                    .err()
                    .map(|error| Notice::failed(error.0)),
            );
        }
    }

    fn take_receipt(&mut self, receipt: Receipt) {
        let (Some(submitter), Supply::Live(intake)) = (&mut self.submitter, &mut self.supply)
        else {
            return;
        };
        let (notice, pending) = submitter.take(receipt, &mut self.state);
        intake.has_moved = true;
        if let Some(batch) = pending {
            intake.arrive(batch, &mut self.state);
        }
        if !self.notices.has(&notice) {
            self.notices.extend([notice]);
        }
    }

    fn take_reloaded(&mut self, rates: Result<RateSettings, String>) {
        let was_broken = std::mem::replace(&mut self.watchers.is_config_broken, rates.is_err());
        match rates {
            Ok(rates) if rates == self.state.settings.rates && !was_broken => {}
            Ok(rates) => {
                self.reload(rates);
                self.notices
                    .extend([Notice::done("the config's rates were reloaded".into())]);
            }
            Err(cause) => self
                .notices
                .extend([Notice::failed(format!("the old rates stay: {cause}"))]),
        }
    }

    fn reload(&mut self, rates: RateSettings) {
        self.state.reload(rates);
        self.watchers.poll(&self.state.settings.rates.feeds);
        self.settings_changed(true);
    }

    fn catch_up(&mut self) {
        let moved = match &mut self.supply {
            Supply::Table => Ok(false),
            Supply::Replay(replay) => replay.catch_up(&mut self.state),
            Supply::Live(intake) => {
                intake.beat(&mut self.state);
                self.fault = intake
                    .fault
                    .as_ref()
                    .map(|fault| fault.0.clone())
                    .or(self.fault.take());
                let is_shown = !self.is_held
                    || self
                        .solving
                        .as_ref()
                        .is_some_and(|solving| solving.view.is_none());
                Ok(is_shown && std::mem::take(&mut intake.has_moved))
            }
        };
        match moved {
            Ok(true) => self.solving.iter_mut().for_each(Solving::pool_changed),
            Ok(false) => {}
            Err(fault) => self.fault = Some(fault.0),
        }
    }

    fn act(&mut self) {
        let Some(solving) = &mut self.solving else {
            return;
        };
        solving.is_flooded = matches!(&self.supply, Supply::Live(intake) if intake.is_flooded);
        self.fault = solving
            .dispatch(&self.state, self.is_held)
            .err()
            .or(self.fault.take());
        if let Some(operator) = &mut self.operator {
            self.notices.extend(operator.lapse(&self.state));
            operator.act(&self.state, solving.view.as_deref());
        }
        if let Some(submitter) = &mut self.submitter {
            self.notices
                .extend(submitter.act(&self.state, solving.view.as_deref()));
        }
    }

    fn next_wake(&self) -> Option<Instant> {
        let supply = match &self.supply {
            Supply::Table => None,
            // Events that follow each other closely are applied together.
            Supply::Replay(replay) => replay
                .next_due()
                .map(|due| due.max(Instant::now() + REVALUE_EVERY / 2)),
            Supply::Live(intake) => intake.next_beat(),
        };
        self.solving
            .as_ref()
            .and_then(Solving::next_wake)
            .into_iter()
            .chain(supply)
            .min()
    }

    fn snapshot(&mut self) -> Snapshot {
        let (view, pool) = (
            self.solving
                .as_ref()
                .and_then(|solving| solving.view.clone()),
            self.state.status(),
        );
        let profit = view
            .as_ref()
            .and_then(|view| Some(view.block.as_ref().ok()?.profit()));
        pool.iter()
            .for_each(|pool| self.activity.note(pool, profit));
        let (replay, sources) = match &self.supply {
            Supply::Table => (None, Vec::new()),
            Supply::Replay(replay) => (Some(replay.status()), Vec::new()),
            Supply::Live(intake) => (None, intake.statuses()),
        };
        Snapshot {
            view,
            solving: self.solving.as_ref().is_some_and(Solving::is_busy),
            pool,
            activity: self.activity.clone(),
            buyers: Arc::clone(self.state.buyers()),
            replay,
            sources,
            is_held: self.is_held,
            operator: self
                .operator
                .as_ref()
                .map(|operator| operator.status(&self.state))
                .or_else(|| self.submitter.as_ref().map(Submitter::status)),
            notes: self
                .state
                .all_notes()
                .into_iter()
                .chain(self.watchers.troubles())
                .collect(),
            notices: self.notices.clone(),
            fault: self.fault.clone(),
        }
    }

    fn finish(self) -> Result<(), FeedError> {
        self.solving.iter().for_each(Solving::cancel);
        match self.supply {
            Supply::Live(intake) => intake.finish(),
            Supply::Table | Supply::Replay(_) => Ok(()),
        }
    }
}
