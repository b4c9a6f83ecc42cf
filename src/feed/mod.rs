//! Every source, turned into a table or into one stream of events; and recordings of those.
//!
//! A source that is stored is read as an iterator. One that goes on is followed by a task, which
//! hands its events to the engine through an [`Outlet`]. Either way each event has its [`Role`].

mod backoff;
pub(crate) mod cardano;
mod client;
mod compressed;
mod content;
mod decoder;
mod event;
mod follow_pipe;
mod follow_server;
mod http;
mod interest;
mod merge;
mod numbering;
mod offer_stream;
mod opening;
mod outlet;
mod polling;
pub(crate) mod protocol;
mod rates;
mod recorder;
mod recording;
mod role;
mod secrets;
mod server_sent;
mod source;
pub(crate) mod table;
mod together;
mod url;
mod webhook;

pub(crate) use cardano::{Endpoint, Mirror, SubmitOutcome, follow_node, submit};
pub(crate) use client::Client;
pub(crate) use compressed::{compressor, decompressed, has_zstd_name};
pub(crate) use content::Content;
pub(crate) use decoder::{Decoded, Decoder};
pub(crate) use event::{Change, Event, ListedOutput, Located, Origin, Sent, Start, Turn};
pub(crate) use follow_pipe::{LARGEST_BATCH, follow_pipe};
pub(crate) use follow_server::follow_server;
pub(crate) use http::HttpError;
pub(crate) use interest::{CardanoOptions, Interest, WatchedFunds, WatchedOffer};
pub(crate) use numbering::next_recording;
pub(crate) use offer_stream::{Heard, OfferStream, lowercase_hex};
pub(crate) use opening::{Events, Feed, as_events};
pub(crate) use outlet::{CurrentLedger, Delivery, Link, News, Outlet};
pub(crate) use polling::{
    Pace, Poll, PolledToken, PriceRequest, RateFeed, Reading, is_header_name, unix_ms,
};
pub(crate) use rates::{ListedToken, PolledRate, TermsError};
pub(crate) use recorder::Recorder;
pub(crate) use recording::{Header, Item, write_line};
pub(crate) use role::{Attribution, Role};
pub(crate) use source::Source;
pub(crate) use together::{chain_first, names};
pub(crate) use url::Url;
pub(crate) use webhook::{BadWebhookUrl, WebhookUrl};

/// A source that cannot be read. The message names the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FeedError(pub String);
