//! Opens the sources and starts the engine's threads.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::{JoinHandle, spawn};

use super::intake::Intake;
use super::operator::Operator;
use super::replay::Replay;
use super::runner::{Message, Runner, Supply};
use super::submitter::Submitter;
use super::{Command, ReplayCommand, Settings, Snapshot, State, copy};
use crate::chain::{Tick, Tx};
use crate::feed::{
    Client, Delivery, Endpoint, Feed, FeedError, Header, Mirror, Recorder, Reply, Source,
    chain_first, follow_node, follow_server, follow_stream, names,
};
use crate::mempool::Admission;

#[derive(Clone, Debug, Default)]
pub(crate) struct Launch {
    pub sources: Vec<Source>,
    pub settings: Settings,
    /// Its rates are reloaded when it changes.
    pub config: Option<PathBuf>,
    /// Where a replay begins.
    pub at: Option<Tick>,
    pub paused: bool,
    pub record: Option<PathBuf>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// Builds no blocks.
    Recorder,
    #[default]
    Watcher,
    /// Publishes its rates, and submits a block when told to.
    Buyer,
    /// Also submits on each of its turns.
    AutomaticBuyer,
}

/// The running engine. Dropping it stops it.
pub(crate) struct Engine {
    remote: Remote,
    thread: Option<JoinHandle<Result<(), FeedError>>>,
}

#[derive(Clone)]
pub(crate) struct Remote(Sender<Message>);

impl Engine {
    /// Calls `publish` from the engine's thread whenever something has changed.
    pub(crate) fn start(
        mut launch: Launch,
        publish: impl Fn(Snapshot) + Send + 'static,
    ) -> Result<Self, FeedError> {
        let (inbox, messages) = mpsc::channel();
        launch.sources = chain_first(&launch.sources)?;
        let (operator, submitter) = (operator(&launch, &inbox)?, submitter(&launch, &inbox)?);
        let is_stored = launch.sources.iter().all(Source::is_stored);
        let (state, supply) = if is_stored {
            open_stored(&launch)?
        } else {
            open_live(&launch, &inbox)?
        };
        let runner = Runner::new(state, supply, operator, submitter, &launch, inbox.clone());
        Ok(Self {
            remote: Remote(inbox),
            thread: Some(spawn(move || runner.run(&messages, publish))),
        })
    }

    pub(crate) fn remote(&self) -> &Remote {
        &self.remote
    }

    /// Waits until the recording, if there is one, is whole on disk.
    pub(crate) fn stop(mut self) -> Result<(), FeedError> {
        self.halt()
    }

    fn halt(&mut self) -> Result<(), FeedError> {
        drop(self.remote.0.send(Message::Stop));
        self.thread.take().map_or(Ok(()), |thread| {
            thread
                .join()
                .unwrap_or_else(|_| Err(FeedError("the engine failed".into())))
        })
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        drop(self.halt());
    }
}

impl Remote {
    /// Waits for `question` to run on the engine's thread; `None` if the engine has stopped.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&State) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, replied) = mpsc::channel();
        self.0
            .send(Message::Asked(Box::new(move |state| {
                drop(reply.send(question(state)))
            })))
            .ok()?;
        replied.recv().ok()
    }

    /// Gives the pool a transaction that the caller has decoded; `None` unless a live source has begun.
    pub(crate) fn offer(&self, tx: Arc<Tx>) -> Option<Admission> {
        let (reply, replied) = mpsc::channel();
        self.0.send(Message::Offered(tx, reply)).ok()?;
        replied.recv().ok()?
    }

    pub(crate) fn send(&self, command: Command) {
        drop(self.0.send(Message::Command(command)));
    }
}

fn operator(launch: &Launch, inbox: &Sender<Message>) -> Result<Option<Operator>, FeedError> {
    match (launch.role, launch.sources.first(), &launch.settings.key) {
        (Role::Recorder | Role::Watcher, ..) | (_, Some(Source::Node(_)), _) => Ok(None),
        (role, Some(source @ Source::Url(url)), Some(key)) => {
            let client = Client::new(url).map_err(|error| source.error(error))?;
            Ok(Some(Operator::new(
                client,
                key.clone(),
                role == Role::AutomaticBuyer,
                inbox.clone(),
            )))
        }
        _ => Err(FeedError(
            "joining as a buyer needs a URL as the first source, and --key".into(),
        )),
    }
}

fn submitter(launch: &Launch, inbox: &Sender<Message>) -> Result<Option<Submitter>, FeedError> {
    let (Role::Buyer | Role::AutomaticBuyer, Some(source @ Source::Node(endpoint))) =
        (launch.role, launch.sources.first())
    else {
        return Ok(None);
    };
    match (endpoint, &launch.settings.key) {
        (Endpoint::Socket(_), _) => {
            Err(source.error("batches are submitted through Ogmios, not through the node's socket"))
        }
        (_, None) => Err(FeedError("submitting batches needs --key".into())),
        (Endpoint::Ogmios(url), _) => Ok(Some(Submitter::new(
            url.clone(),
            launch.role == Role::AutomaticBuyer,
            inbox.clone(),
        ))),
    }
}

fn open_stored(launch: &Launch) -> Result<(State, Supply), FeedError> {
    let (header, events) = match Feed::open(&launch.sources, &launch.settings.cardano)? {
        Feed::Table(table, text) => return open_table(launch, *table, text),
        Feed::Recording(header, events) => (header, events),
    };
    let mut state = State::of_recording(&header, launch.settings.clone());
    state.poll_once();
    let mut replay = Replay::new(&mut state, events, launch.paused)?;
    state
        .pool()
        .ok_or_else(|| launch.sources[0].error("the recording has no `start` event"))?;
    if let Some(tick) = launch.at {
        replay.obey(ReplayCommand::Seek(tick), &mut state)?;
    }
    if let Some(path) = &launch.record {
        copy(Feed::Recording(header, replay.events()), path, None)?;
    }
    Ok((state, Supply::Replay(Box::new(replay))))
}

fn open_table(
    launch: &Launch,
    table: crate::feed::table::Table,
    text: String,
) -> Result<(State, Supply), FeedError> {
    if let Some(path) = &launch.record {
        Recorder::create(path, &Header::of_table(text)?)?.finish()?;
    }
    Ok((
        State::of_table(table, launch.settings.clone()),
        Supply::Table,
    ))
}

fn open_live(launch: &Launch, inbox: &Sender<Message>) -> Result<(State, Supply), FeedError> {
    let mut header = Header::new(format!("Recorded from {}", names(&launch.sources)), false);
    let options = &launch.settings.cardano;
    for (at, source) in launch.sources.iter().enumerate() {
        let deliver = deliverer(at, inbox.clone());
        let events = match source {
            Source::Url(url) => {
                let client = Client::new(url).map_err(|error| source.error(error))?;
                spawn(move || follow_server(&client, deliver));
                continue;
            }
            Source::Node(endpoint) => {
                let (mirror, engine) = (
                    Mirror::new(endpoint, source.name(), options)?,
                    Remote(inbox.clone()),
                );
                spawn(move || follow_node(mirror, || engine.ask(State::interest), deliver));
                continue;
            }
            _ if at > 0 => source.contributions(options)?,
            _ => match source.stream(options)? {
                Feed::Table(table, text) if launch.sources.len() == 1 => {
                    return open_table(launch, *table, text);
                }
                feed => {
                    let (own_header, events) = feed.into_recording(source)?;
                    header.demo_key = own_header.demo_key;
                    events
                }
            },
        };
        spawn(move || follow_stream(events, deliver));
    }
    let recorder = launch
        .record
        .as_deref()
        .map(|path| Recorder::create(path, &header))
        .transpose()?;
    let intake = Intake::new(launch.sources.iter().map(Source::name), recorder);
    Ok((
        State::of_recording(&header, launch.settings.clone()),
        Supply::Live(Box::new(intake)),
    ))
}

fn deliverer(source: usize, inbox: Sender<Message>) -> impl FnMut(Delivery) -> Reply {
    move |delivery| {
        let (reply, replied) = mpsc::channel();
        drop(inbox.send(Message::Delivered(source, delivery, reply)));
        replied.recv().unwrap_or(Reply::Stop)
    }
}
