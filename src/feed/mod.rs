//! Every source, turned into a table or into one stream of events; and recordings of those.

mod cardano;
mod client;
mod compressed;
mod content;
mod decoder;
mod event;
mod http;
mod interest;
mod live;
mod merge;
mod offer_stream;
mod polling;
pub(crate) mod protocol;
mod recorder;
mod recording;
mod source;
pub(crate) mod table;
mod together;

pub(crate) use cardano::{Endpoint, Mirror, Submission, follow_node, submit};
pub(crate) use client::Client;
pub(crate) use content::Content;
pub(crate) use decoder::{Decoded, Decoder};
pub(crate) use event::{
    Change, Event, ListedOutput, ListedToken, Located, Origin, PolledRate, Start, Turn,
};
pub(crate) use http::{HttpError, Url};
pub(crate) use interest::{CardanoOptions, Interest, WatchedOffer};
pub(crate) use live::{Delivery, LARGEST_BATCH, Link, Reply, follow_server, follow_stream};
pub(crate) use merge::is_contribution;
pub(crate) use offer_stream::{Heard, follow_offers, lowercase_hex};
pub(crate) use polling::{Poll, PolledToken, RateFeed};
pub(crate) use recorder::Recorder;
pub(crate) use recording::{Header, Item, write_line};
pub(crate) use source::{Events, Feed, Source, as_events};
pub(crate) use together::{chain_first, names};

/// A source that cannot be read. The message names the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FeedError(pub String);
