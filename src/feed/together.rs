//! What several sources mean together. One of them gives the chain, and the others add to it.

use super::cardano::{Mirror, files};
use super::merge::merge;
use super::source::{Opened, as_events};
use super::{CardanoOptions, Events, Feed, FeedError, Header, Item, Source, is_contribution};

impl Feed {
    /// One table; or any number of recordings and Cardano's files, and one node.
    pub(crate) fn open(sources: &[Source], options: &CardanoOptions) -> Result<Self, FeedError> {
        Self::open_with_node(sources, options).map(|(feed, _)| feed)
    }

    /// Also gives the node among the sources, for more questions.
    pub(crate) fn open_with_node(
        sources: &[Source],
        options: &CardanoOptions,
    ) -> Result<(Self, Option<Mirror>), FeedError> {
        let sources = chain_first(sources)?;
        let header = Header::new(format!("Read from {}", names(&sources)), false);
        let [first @ Source::Node(endpoint), others @ ..] = &sources[..] else {
            return Ok((without_node(&sources, header, options)?, None));
        };
        let others = others
            .iter()
            .map(|source| source.contributions(options))
            .collect::<Result<Vec<_>, _>>()?;
        let mut mirror = Mirror::new(endpoint, first.name(), options)?;
        let snapshot = mirror.snapshot()?;
        let slot = snapshot.first().map_or(0, |start| start.event.tick);
        let added = others.into_iter().flatten().filter_map(move |mut item| {
            let Ok(Item::Event(located)) = &mut item else {
                return Some(item);
            };
            (located.event.tick, located.event.ms) = (slot, 0);
            is_contribution(&located.event.change).then_some(item)
        });
        Ok((
            Self::Recording(header, Box::new(as_events(snapshot).chain(added))),
            Some(mirror),
        ))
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
    /// For the first of the sources that go on. Unlike `open`, it does not wait for the end of a pipe.
    pub(crate) fn stream(&self, options: &CardanoOptions) -> Result<Feed, FeedError> {
        match self.read(options)? {
            Opened::Feed(feed) => Ok(feed),
            Opened::Cardano(pipe) => {
                let header = Header::new(format!("Read from {}", self.name()), false);
                Ok(Feed::Recording(
                    header,
                    files::streamed(pipe, self.origin(), options)?,
                ))
            }
        }
    }

    /// For a source beside the one that gives the chain. A fault in a Cardano file is found before anything starts.
    pub(crate) fn contributions(&self, options: &CardanoOptions) -> Result<Events, FeedError> {
        match self.read(options)? {
            Opened::Feed(feed) => Ok(feed.into_recording(self)?.1),
            Opened::Cardano(pipe) if !self.is_stored() => Ok(files::beside(pipe)),
            Opened::Cardano(file) => Ok(Box::new(
                files::beside(file)
                    .collect::<Result<Vec<_>, _>>()?
                    .into_iter()
                    .map(Ok),
            )),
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
    sources
        .iter()
        .map(Source::name)
        .collect::<Vec<_>>()
        .join(" and ")
}

fn without_node(
    sources: &[Source],
    of_files: Header,
    options: &CardanoOptions,
) -> Result<Feed, FeedError> {
    let (mut recordings, mut files, mut first_file) = (Vec::new(), Vec::new(), None);
    for source in sources {
        match source.read(options)? {
            Opened::Feed(feed) if sources.len() == 1 => return Ok(feed),
            Opened::Feed(feed) => recordings.push(feed.into_recording(source)?),
            Opened::Cardano(contents) => {
                first_file.get_or_insert_with(|| source.origin());
                files.push(contents);
            }
        }
    }
    let mut recordings = recordings.into_iter();
    let (header, first) = match (recordings.next(), first_file) {
        (None, None) => return Err(FeedError("no source was given".into())),
        (None, Some(origin)) => (of_files, files::gathered(files, origin, options)?),
        (Some((header, events)), Some(origin)) => (header, files::added_to(events, files, origin)?),
        (Some(recording), None) => recording,
    };
    Ok(Feed::Recording(
        header,
        merge(first, recordings.map(|(_, events)| events).collect()),
    ))
}
