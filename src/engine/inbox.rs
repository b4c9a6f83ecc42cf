//! How the console, the servers and the engine's own tasks reach the loop.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot, watch};

use super::config_file::ReloadCause;
use super::solver::SolverReport;
use super::submit::SubmitReport;
use super::{Notice, PolicyKey, ReplayCommand, State, Tuning};
use crate::builder::BuiltBlock;
use crate::chain::Tx;
use crate::config::RateSettings;
use crate::feed::{Poll, RateFeed};
use crate::mempool::Admission;
use crate::store::{Store, StoreError};

/// Past this many unread messages, a sender waits.
const CAPACITY: usize = 256;

/// What the operator asks for.
#[derive(Debug)]
pub(crate) enum Command {
    Tune(Box<Tuning>),
    /// Reads the config again, whether or not it seems to have changed.
    ReloadConfig,
    /// The console has written its settings to the config, which now has these rates.
    ConfigSaved(RateSettings),
    /// On a live source only pausing has an effect: the view stands still, and events are taken.
    Replay(ReplayCommand),
    SubmitBatches(Arc<BuiltBlock>),
    SubmitOnThisTurn,
    SubmitOnNextTurn,
    /// `by` is who asks for it, such as "the console".
    Halt {
        by: String,
        reason: Option<String>,
    },
    Resume,
}

pub(super) enum Message {
    Command(Command),
    SetPolicy {
        keys: Vec<PolicyKey>,
        change: Box<dyn FnOnce(&mut Tuning) + Send>,
    },
    /// It is answered once the next snapshot is published.
    AwaitSnapshot(oneshot::Sender<()>),
    Ask(Box<dyn FnOnce(&State) + Send>),
    Offer {
        tx: Arc<Tx>,
        admission: oneshot::Sender<Option<Admission>>,
    },
    Notice(Notice),
    OfferStore(Option<StoreError>),
    Solved(SolverReport),
    Polled {
        feed: Arc<RateFeed>,
        poll: Poll,
    },
    Reload(ReloadCause),
    Submitted(SubmitReport),
    Stop,
}

/// Once the engine has stopped, what is sent here is dropped, and every question gives `None`.
#[derive(Clone)]
pub(crate) struct Remote {
    messages: mpsc::Sender<Message>,
    store: watch::Receiver<StoreSlot>,
}

/// `None` until the chain is known. A run that keeps no state has `Ok(None)`.
pub(super) type StoreSlot = Option<Result<Option<Store>, StoreError>>;

/// The loop's ends of a [`Remote`].
pub(super) struct Inbox {
    pub messages: mpsc::Receiver<Message>,
    pub store: watch::Sender<StoreSlot>,
}

pub(super) fn open() -> (Remote, Inbox) {
    let (message_sender, messages) = mpsc::channel(CAPACITY);
    let (store, store_receiver) = watch::channel(None);
    let remote = Remote {
        messages: message_sender,
        store: store_receiver,
    };
    (remote, Inbox { messages, store })
}

impl Remote {
    /// For a thread that is not the runtime's.
    pub(crate) fn send(&self, command: Command) {
        self.post_blocking(Message::Command(command));
    }

    pub(crate) async fn command(&self, command: Command) {
        self.post(Message::Command(command)).await;
    }

    /// Returns once a snapshot shows what came of the command.
    pub(crate) async fn command_and_wait(&self, command: Command) {
        self.command(command).await;
        self.next_snapshot().await;
    }

    /// `change` sets `keys`, which then outlive a restart. Returns once a snapshot shows them.
    pub(crate) async fn set_policy(
        &self,
        keys: Vec<PolicyKey>,
        change: impl FnOnce(&mut Tuning) + Send + 'static,
    ) {
        let change = Box::new(change);
        self.post(Message::SetPolicy { keys, change }).await;
        self.next_snapshot().await;
    }

    async fn next_snapshot(&self) {
        let (done, is_done) = oneshot::channel();
        self.post(Message::AwaitSnapshot(done)).await;
        let _ = is_done.await;
    }

    /// Why offers cannot be stored, or `None` once they can again.
    pub(crate) async fn report_offer_store(&self, failure: Option<StoreError>) {
        self.post(Message::OfferStore(failure)).await;
    }

    /// Runs `question` on the engine's thread, where the state stands still.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&State) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        let ask = move |state: &State| {
            let _ = reply.send(question(state));
        };
        self.post(Message::Ask(Box::new(ask))).await;
        answer.await.ok()
    }

    /// Gives the pool a stranger's offer. `None` unless a live chain has begun.
    pub(crate) async fn offer(&self, tx: Arc<Tx>) -> Option<Admission> {
        let (admission, answer) = oneshot::channel();
        self.post(Message::Offer { tx, admission }).await;
        answer.await.ok()?
    }

    /// Waits until the chain is known. `None` for a run that keeps no state, and once the engine
    /// has stopped. Ask each time: a store that has failed may open later.
    pub(crate) async fn store(&self) -> Result<Option<Store>, StoreError> {
        let mut slot = self.store.clone();
        let known = slot.wait_for(Option::is_some).await;
        let known = known.ok().and_then(|known| known.clone());
        known.unwrap_or(Ok(None))
    }

    /// Returns once the engine has stopped.
    pub(crate) async fn stopped(&self) {
        self.messages.closed().await;
    }

    /// Shows it in the console, or in the service's log.
    pub(crate) async fn notify(&self, notice: Notice) {
        self.post(Message::Notice(notice)).await;
    }

    pub(super) async fn post(&self, message: Message) {
        let _ = self.messages.send(message).await;
    }

    pub(super) fn post_blocking(&self, message: Message) {
        let _ = self.messages.blocking_send(message);
    }
}
