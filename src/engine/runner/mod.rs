//! The loop. Each turn catches up with the time, acts on the state, publishes a snapshot, and then
//! waits for news.

mod commands;
mod keeping;
mod policy;
mod prices;
mod reporting;

use std::time::Instant;

use tokio::sync::{mpsc, oneshot, watch};

use super::config_file::Reloader;
use super::inbox::{Inbox, Message, StoreSlot};
use super::kept_policy::KeptPolicy;
use super::pollers::Pollers;
use super::scheduler::{REVALUE_EVERY, Scheduler};
use super::submit::{Sending, SubmitReport, Submitter};
use super::supply::Supply;
use super::treasury::Treasury;
use super::webhook::Webhook;
use super::{Activity, Duty, Launch, Notices, Remote, Snapshot, State, Tuning, solver};
use crate::books::{BatchId, BatchState};
use crate::builder::Quarantine;
use crate::chain::Unspendable;
use crate::feed::{Delivery, FeedError, Role};
use crate::store::StoreError;
use crate::tasks;

pub(super) struct Runner {
    state: State,
    supply: Supply,
    messages: mpsc::Receiver<Message>,
    pollers: Pollers,
    reloader: Option<Reloader>,
    webhook: Option<Webhook>,
    /// A recorder has none.
    scheduler: Option<Scheduler>,
    /// The last revision of the state that the scheduler was told of.
    scheduled_revision: u64,
    submitter: Option<Submitter>,
    treasury: Treasury,
    kept_policy: KeptPolicy,
    /// As the flags and the config gave it.
    tuning_at_start: Tuning,
    offer_store_failure: Option<StoreError>,
    review_at: Instant,
    store: watch::Sender<StoreSlot>,

    takes_offers: bool,
    retunings_by_config: u64,
    /// As of the latest view.
    funds: Option<Result<u64, Unspendable>>,
    activity: Activity,
    notices: Notices,
    replay_fault: Option<FeedError>,
    awaiting_snapshot: Vec<oneshot::Sender<()>>,
}

/// Why the loop woke up.
enum Wake {
    Message(Message),
    Delivery(Delivery),
    Time,
}

impl Runner {
    pub(super) fn new(
        launch: Launch,
        engine: &Remote,
        Inbox { messages, store }: Inbox,
    ) -> Result<Self, FeedError> {
        let webhook = Webhook::for_launch(&launch, engine)?;
        let submitter = Submitter::for_launch(&launch, engine)?;
        let (mut state, supply) = Supply::open(&launch, engine)?;
        match submitter {
            Some(Submitter::Batches(_)) => state.quarantine = Some(Quarantine::default()),
            // Late in a turn there is little time to replace a block in which something expired.
            Some(Submitter::Blocks(_)) => state.outlasts_turn = launch.duty == Duty::SubmitAlways,
            None => {}
        }

        // A replay keeps its books in memory, and without an operator there are none.
        let has_operator = state.settings.key.is_some() || state.settings.address.is_some();
        let can_keep_state = supply.intake().is_some() && has_operator;
        let treasury = Treasury::new(launch.state.clone().filter(|_| can_keep_state));
        if !treasury.is_kept() {
            store.send_replace(Some(Ok(None)));
        }

        let feeds = &state.settings.rates.feeds;
        let pollers = match supply.intake() {
            Some(intake) => Pollers::repeating(feeds, intake.current_ledger(), engine.clone()),
            None => Pollers::after_only_poll(feeds, engine.clone()),
        };
        let mut scheduler = None;
        if launch.duty != Duty::Record {
            let mut started = start_scheduler(&state, engine.clone());
            // A replay pauses its events instead.
            started.is_paused = launch.paused && supply.intake().is_some();
            scheduler = Some(started);
        }

        Ok(Self {
            scheduled_revision: state.revision(),
            state,
            supply,
            messages,
            pollers,
            webhook,
            reloader: launch
                .config
                .map(|file| Reloader::new(file, engine.clone())),
            scheduler,
            submitter,
            treasury,
            kept_policy: KeptPolicy::default(),
            tuning_at_start: launch.settings.tuning,
            offer_store_failure: None,
            review_at: Instant::now(),
            store,
            takes_offers: launch.takes_offers,
            retunings_by_config: 0,
            funds: None,
            activity: Activity::default(),
            notices: Notices::default(),
            replay_fault: None,
            awaiting_snapshot: Vec::new(),
        })
    }

    pub(super) fn run(mut self, publish: impl Fn(Snapshot)) -> Result<(), FeedError> {
        self.note_configured_policy();
        loop {
            self.catch_up();
            if let Err(refusal) = self.keep_books() {
                publish(Snapshot {
                    has_ended: true,
                    ..self.snapshot()
                });
                return self.finish().and(Err(refusal));
            }
            self.schedule();
            self.submit();
            // What was just written down changes what the limits allow.
            self.schedule();
            let snapshot = self.snapshot();
            if let Some(webhook) = &mut self.webhook {
                webhook.observe(&snapshot);
            }
            publish(snapshot);
            for waiter in self.awaiting_snapshot.drain(..) {
                let _ = waiter.send(());
            }

            for wake in self.wait() {
                match wake {
                    Wake::Message(Message::Stop) => return self.finish(),
                    Wake::Message(message) => self.take_message(message),
                    Wake::Delivery(delivery) => self.take_delivery(delivery),
                    Wake::Time => {}
                }
            }
        }
    }

    /// Waits for one thing, and adds what else is there already. What comes later waits for the
    /// next turn, so a source that never rests cannot keep the loop from solving.
    fn wait(&mut self) -> Vec<Wake> {
        let wake_at = self.next_wake();
        let first = tasks::wait(async {
            tokio::select! {
                Some(message) = self.messages.recv() => Wake::Message(message),
                delivery = self.supply.next_delivery() => Wake::Delivery(delivery),
                () = sleep_until(wake_at) => Wake::Time,
            }
        });

        let mut wakes = vec![first];
        wakes.extend(waiting_in(&mut self.messages).map(Wake::Message));
        if let Supply::Live(live) = &mut self.supply {
            wakes.extend(waiting_in(&mut live.deliveries).map(Wake::Delivery));
        }
        wakes
    }

    fn next_wake(&self) -> Option<Instant> {
        let of_supply = match &self.supply {
            Supply::Table => None,
            Supply::Replay(replay) => {
                // Events that follow each other closely are applied together.
                let soonest = Instant::now() + REVALUE_EVERY / 2;
                replay.next_due().map(|due| due.max(soonest))
            }
            Supply::Live(live) => live.intake.next_beat(&self.state),
        };
        let of_scheduler = self.scheduler.as_ref().and_then(Scheduler::next_wake);
        let of_treasury = self.treasury.is_kept().then_some(self.review_at);
        let of_submitter = self.submitter.as_ref().and_then(Submitter::next_wake);
        [of_supply, of_scheduler, of_treasury, of_submitter]
            .into_iter()
            .flatten()
            .min()
    }

    fn take_delivery(&mut self, delivery: Delivery) {
        if let Some(intake) = self.supply.intake_mut() {
            intake.take(delivery, &mut self.state);
        }
    }

    fn take_message(&mut self, message: Message) {
        match message {
            Message::Command(command) => self.obey(command),
            Message::SetPolicy { keys, change } => {
                let mut tuning = self.state.settings.tuning.clone();
                change(&mut tuning);
                self.set_policy(&keys, tuning);
            }
            Message::AwaitSnapshot(done) => self.awaiting_snapshot.push(done),
            Message::OfferStore(failure) => self.offer_store_failure = failure,
            Message::Ask(question) => question(&self.state),
            Message::Offer { tx, admission } => {
                let outcome = match self.supply.intake_mut() {
                    Some(intake) => intake.take_tx(tx, Role::OFFERS, &mut self.state),
                    None => None,
                };
                // The wallet may have hung up.
                let _ = admission.send(outcome);
            }
            Message::Notice(notice) => self.notices.push(notice),
            Message::Solved(report) => {
                if let Some(scheduler) = &mut self.scheduler {
                    scheduler.accept(report);
                }
                self.funds = self.state.funds();
            }
            Message::Polled { feed, poll } => self.take_poll(&feed, poll),
            Message::Reload(cause) => self.reload(cause),
            Message::Submitted(report) => self.take_submit_report(report),
            Message::Stop => {}
        }
    }

    fn take_submit_report(&mut self, report: SubmitReport) {
        if let Some(submitter) = &mut self.submitter
            && let Some(intake) = self.supply.intake_mut()
        {
            let mut sending = Sending {
                state: &mut self.state,
                treasury: &mut self.treasury,
                notices: &mut self.notices,
            };
            submitter.take(report, intake, &mut sending);
        }
    }

    fn catch_up(&mut self) {
        match &mut self.supply {
            Supply::Table => {}
            Supply::Replay(replay) => {
                if let Err(fault) = replay.catch_up(&mut self.state) {
                    self.replay_fault = Some(fault);
                }
            }
            Supply::Live(live) => live.intake.beat_if_due(&mut self.state),
        }
    }

    fn schedule(&mut self) {
        let Some(scheduler) = &mut self.scheduler else {
            return;
        };
        // A paused engine still gets its first view.
        let follows_pool = !scheduler.is_paused || scheduler.view.is_none();
        if follows_pool && self.state.revision() != self.scheduled_revision {
            self.scheduled_revision = self.state.revision();
            scheduler.pool_changed();
        }
        scheduler.is_flooded = self
            .supply
            .intake()
            .is_some_and(|intake| intake.is_flooded());
        scheduler.dispatch(&self.state);
    }

    fn submit(&mut self) {
        let (Some(submitter), Some(scheduler)) = (&mut self.submitter, &self.scheduler) else {
            return;
        };
        let view = scheduler.view_under(&self.state.settings.tuning);
        let block = view.and_then(|view| view.block.as_ref().ok());
        let pending_before = pending_ids(&self.state);
        let mut sending = Sending {
            state: &mut self.state,
            treasury: &mut self.treasury,
            notices: &mut self.notices,
        };
        submitter.act(block, !scheduler.is_busy(), &mut sending);

        let mut sent = pending_ids(&self.state);
        sent.retain(|id| !pending_before.contains(id));
        if !sent.is_empty()
            && let (Some(block), Some(intake)) = (block, self.supply.intake_mut())
        {
            intake.note_sent(sent, block, &mut self.state);
        }
    }

    fn finish(mut self) -> Result<(), FeedError> {
        self.treasury.follow(&mut self.state, &mut self.notices);
        match self.supply {
            Supply::Live(live) => live.intake.finish(),
            Supply::Table | Supply::Replay(_) => Ok(()),
        }
    }
}

fn pending_ids(state: &State) -> Vec<BatchId> {
    let pending = state.books().in_state(BatchState::Pending);
    pending.map(|batch| batch.id).collect()
}

fn start_scheduler(state: &State, engine: Remote) -> Scheduler {
    let report = move |report| engine.post_blocking(Message::Solved(report));
    Scheduler::new(solver::start(state.settings.key.clone(), report))
}

async fn sleep_until(moment: Option<Instant>) {
    match moment {
        Some(moment) => tokio::time::sleep_until(moment.into()).await,
        None => std::future::pending().await,
    }
}

/// What the channel holds at this moment, and nothing that comes later.
fn waiting_in<T>(channel: &mut mpsc::Receiver<T>) -> impl Iterator<Item = T> {
    (0..channel.len()).map_while(|_| channel.try_recv().ok())
}
