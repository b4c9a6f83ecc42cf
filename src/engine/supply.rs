//! Opens the sources: a table, a replay of what is stored, or a task for each source that goes on.

use tokio::sync::mpsc;

use super::intake::Intake;
use super::load::poll_once;
use super::replay::Replay;
use super::{Launch, Remote, ReplayCommand, State, copy};
use crate::feed::table::Table;
use crate::feed::{
    CardanoOptions, Client, Delivery, Events, Feed, FeedError, Header, Mirror, Outlet, Recorder,
    Source, follow_node, follow_pipe, follow_server, names,
};
use crate::tasks::{self, Task};

/// Where the engine's events come from.
pub(super) enum Supply {
    Table,
    Replay(Box<Replay>),
    Live(Box<LiveSupply>),
}

pub(super) struct LiveSupply {
    pub intake: Intake,
    pub deliveries: mpsc::Receiver<Delivery>,
    /// Dropping them cancels the sources.
    _followers: Vec<Task>,
}

/// A source that goes on, opened and not yet followed.
enum LiveSource {
    Server(Client),
    Node(Box<Mirror>),
    Pipe(Events),
}

impl Supply {
    /// Also gives the state to begin with.
    pub(super) fn open(launch: &Launch, engine: &Remote) -> Result<(State, Self), FeedError> {
        if launch.sources.iter().all(Source::is_stored) {
            open_stored(launch)
        } else {
            open_live(launch, engine)
        }
    }

    pub(super) fn intake(&self) -> Option<&Intake> {
        match self {
            Self::Live(live) => Some(&live.intake),
            Self::Table | Self::Replay(_) => None,
        }
    }

    pub(super) fn intake_mut(&mut self) -> Option<&mut Intake> {
        match self {
            Self::Live(live) => Some(&mut live.intake),
            Self::Table | Self::Replay(_) => None,
        }
    }

    /// Never returns unless a source that goes on has something to say.
    pub(super) async fn next_delivery(&mut self) -> Delivery {
        if let Self::Live(live) = self
            && let Some(delivery) = live.deliveries.recv().await
        {
            return delivery;
        }
        std::future::pending().await
    }
}

fn open_stored(launch: &Launch) -> Result<(State, Supply), FeedError> {
    let (header, events) = match Feed::open(&launch.sources, &launch.settings.cardano)? {
        Feed::Table(table, text) => return open_table(launch, *table, text),
        Feed::Recording(header, events) => (header, events),
    };
    let mut state = State::of_recording(&header, launch.settings.clone());
    poll_once(&mut state);

    let mut replay = Replay::new(&mut state, events, launch.paused)?;
    if state.pool().is_none() {
        return Err(launch.sources[0].error("the recording has no `start` event"));
    }
    if let Some(tick) = launch.at {
        replay.obey(ReplayCommand::Seek(tick), &mut state)?;
    }
    if let Some(path) = &launch.record {
        copy(Feed::Recording(header, replay.events()), path, None)?;
    }
    Ok((state, Supply::Replay(Box::new(replay))))
}

fn open_table(launch: &Launch, table: Table, text: String) -> Result<(State, Supply), FeedError> {
    if let Some(path) = &launch.record {
        Recorder::create(path, &Header::of_table(text)?)?.finish()?;
    }
    let state = State::of_table(table, launch.settings.clone());
    Ok((state, Supply::Table))
}

fn open_live(launch: &Launch, engine: &Remote) -> Result<(State, Supply), FeedError> {
    let options = &launch.settings.cardano;
    let mut header = Header::new(format!("Recorded from {}", names(&launch.sources)), false);
    let mut sources = Vec::new();
    for (index, source) in launch.sources.iter().enumerate() {
        if let Some(remote) = open_remote(source, options)? {
            sources.push(remote);
        } else if index > 0 {
            sources.push(LiveSource::Pipe(source.contributions(options)?));
        } else {
            let (own_header, events) = match source.stream(options)? {
                Feed::Table(table, text) if launch.sources.len() == 1 => {
                    return open_table(launch, *table, text);
                }
                feed => feed.into_recording(source)?,
            };
            header.demo_key = own_header.demo_key;
            sources.push(LiveSource::Pipe(events));
        }
    }

    let recorder = match &launch.record {
        Some(path) => Some(Recorder::create(path, &header)?),
        None => None,
    };
    let intake = Intake::new(launch.sources.iter().map(Source::name), recorder);
    let state = State::of_recording(&header, launch.settings.clone());
    let live = follow(sources, intake, engine);
    Ok((state, Supply::Live(Box::new(live))))
}

/// `None` for a file or a pipe.
fn open_remote(source: &Source, options: &CardanoOptions) -> Result<Option<LiveSource>, FeedError> {
    Ok(match source {
        Source::Url(url) => {
            let client = Client::new(url).map_err(|error| source.error(error))?;
            Some(LiveSource::Server(client))
        }
        Source::Node(endpoint) => {
            let mirror = Mirror::new(endpoint, source.name(), options)?;
            Some(LiveSource::Node(Box::new(mirror)))
        }
        Source::Demo | Source::StandardInput | Source::File(_) => None,
    })
}

fn follow(sources: Vec<LiveSource>, intake: Intake, engine: &Remote) -> LiveSupply {
    let count = sources.len();
    let (sender, deliveries) = mpsc::channel(count);
    let mut followers = Vec::new();
    for (index, source) in sources.into_iter().enumerate() {
        let outlet = Outlet::new(index, count, sender.clone(), intake.current_ledger());
        followers.push(match source {
            LiveSource::Server(client) => tasks::spawn(follow_server(client, outlet)),
            LiveSource::Pipe(events) => tasks::spawn(follow_pipe(events, outlet)),
            LiveSource::Node(mirror) => {
                let engine = engine.clone();
                tasks::spawn(async move {
                    follow_node(*mirror, || engine.ask(State::interest), outlet).await;
                })
            }
        });
    }
    LiveSupply {
        intake,
        deliveries,
        _followers: followers,
    }
}
