//! What several sources mean together. One of them gives the chain, and the others contribute.

use super::cardano::{Mirror, files};
use super::merge::{attributed, merge};
use super::opening::{Opened, as_events};
use super::{Attribution, CardanoOptions, Endpoint, Events, Feed, FeedError, Header, Item, Source};
use crate::tasks;

impl Feed {
    /// One table; or any number of recordings and Cardano's files, and one node.
    pub(crate) fn open(sources: &[Source], options: &CardanoOptions) -> Result<Self, FeedError> {
        let (feed, _) = Self::open_with_node(sources, options)?;
        Ok(feed)
    }

    /// Also gives the node among the sources, for more questions.
    pub(crate) fn open_with_node(
        sources: &[Source],
        options: &CardanoOptions,
    ) -> Result<(Self, Option<Mirror>), FeedError> {
        let sources = chain_first(sources)?;
        let header = Header::new(format!("Read from {}", names(&sources)), false);
        match sources.first() {
            Some(Source::Node(endpoint)) => {
                let (events, mirror) = open_beside_node(endpoint, &sources, options)?;
                Ok((Self::Recording(header, events), Some(mirror)))
            }
            _ => Ok((open_without_node(&sources, header, options)?, None)),
        }
    }

    pub(crate) fn into_recording(self, source: &Source) -> Result<(Header, Events), FeedError> {
        match self {
            Self::Recording(header, events) => Ok((header, events)),
            Self::Table(..) => Err(source
                .error("this is a table, without a chain; it can only be built from, and alone")),
        }
    }
}

impl Source {
    /// For the first of the sources that go on. Unlike `open`, it does not wait for a pipe to end.
    pub(crate) fn stream(&self, options: &CardanoOptions) -> Result<Feed, FeedError> {
        match self.read(options)? {
            Opened::Feed(feed) => Ok(feed),
            Opened::Cardano(pipe) => {
                let header = Header::new(format!("Read from {}", self.name()), false);
                let events = files::streamed(pipe, self.origin(), options)?;
                Ok(Feed::Recording(header, events))
            }
        }
    }

    /// For a source beside the one that gives the chain.
    pub(crate) fn contributions(&self, options: &CardanoOptions) -> Result<Events, FeedError> {
        match self.read(options)? {
            Opened::Feed(feed) => {
                let (_, events) = feed.into_recording(self)?;
                Ok(events)
            }
            Opened::Cardano(pipe) if !self.is_stored() => Ok(files::beside(pipe)),
            Opened::Cardano(file) => {
                // Read whole, so that a fault in it is found before anything starts.
                let items: Vec<Item> = files::beside(file).collect::<Result<_, _>>()?;
                Ok(Box::new(items.into_iter().map(Ok)))
            }
        }
    }
}

/// A node gives the chain wherever it is named.
pub(crate) fn chain_first(sources: &[Source]) -> Result<Vec<Source>, FeedError> {
    let (nodes, others): (Vec<_>, Vec<_>) = sources
        .iter()
        .cloned()
        .partition(|source| matches!(source, Source::Node(_)));
    match nodes.get(1) {
        Some(second) => Err(second.error("only one node can be followed at a time")),
        None => Ok([nodes, others].concat()),
    }
}

pub(crate) fn names(sources: &[Source]) -> String {
    let names: Vec<_> = sources.iter().map(Source::name).collect();
    names.join(" and ")
}

/// One snapshot of the node, which is the first source, and then all that the others contribute.
fn open_beside_node(
    endpoint: &Endpoint,
    sources: &[Source],
    options: &CardanoOptions,
) -> Result<(Events, Mirror), FeedError> {
    let mut contributions = Vec::new();
    for (index, source) in sources.iter().enumerate().skip(1) {
        let attribution = Attribution::of_source(index, sources.len());
        contributions.push(attributed(source.contributions(options)?, attribution));
    }

    let mut mirror = Mirror::new(endpoint, sources[0].name(), options)?;
    let snapshot = tasks::wait(mirror.snapshot())?;
    let slot = snapshot.first().map_or(0, |start| start.event.tick);

    let contributions = contributions.into_iter().flatten().map(move |mut item| {
        if let Ok(Item::Event(located)) = &mut item {
            located.event.tick = slot;
            located.event.ms = 0;
        }
        item
    });
    Ok((Box::new(as_events(snapshot).chain(contributions)), mirror))
}

/// The first recording gives the chain. Without one, Cardano's files give it together.
fn open_without_node(
    sources: &[Source],
    header_of_files: Header,
    options: &CardanoOptions,
) -> Result<Feed, FeedError> {
    let mut first_header = None;
    let mut recordings = Vec::new();
    let mut cardano_files = Vec::new();
    let mut first_file = None;
    for source in sources {
        match source.read(options)? {
            Opened::Feed(feed) if sources.len() == 1 => return Ok(feed),
            Opened::Feed(feed) => {
                let (header, events) = feed.into_recording(source)?;
                first_header.get_or_insert(header);
                recordings.push(events);
            }
            Opened::Cardano(contents) => {
                first_file.get_or_insert_with(|| source.origin());
                cardano_files.push(contents);
            }
        }
    }

    match (first_header, first_file) {
        (None, None) => Err(FeedError("no source was given".into())),
        (None, Some(origin)) => {
            let events = files::gathered(cardano_files, origin, options)?;
            Ok(Feed::Recording(header_of_files, events))
        }
        (Some(header), None) => Ok(Feed::Recording(header, merge(recordings))),
        (Some(header), Some(origin)) => {
            let events = files::added_to(merge(recordings), cardano_files, origin)?;
            Ok(Feed::Recording(header, events))
        }
    }
}
