//! Follows a source that goes on: a server, or a pipe.

use std::sync::mpsc;
use std::time::Duration;

use reqwest::StatusCode;

use super::http::HttpError;
use super::protocol::Page;
use super::{Client, Decoded, Decoder, Event, Events, Item, Located, Origin};

pub(super) const FIRST_BACKOFF: Duration = Duration::from_millis(250);
pub(super) const LONGEST_BACKOFF: Duration = Duration::from_secs(8);
const LEAST_SILENCE: Duration = Duration::from_secs(5);
pub(crate) const LARGEST_BATCH: usize = 1024;

pub(crate) enum Delivery {
    Events(Vec<Decoded>),
    Link(Link),
    Note(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Connecting,
    /// It is stale once nothing has come for this long.
    Connected {
        patience: Duration,
    },
    Retrying {
        cause: String,
        after: Duration,
    },
    Ended,
    Failed(String),
}

/// The receiver's answer. Waiting for it keeps a fast source from filling memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    Go,
    /// The events do not fit the state, for this reason.
    Rejected(String),
    Stop,
}

/// Takes a snapshot and then numbered changes, and a new snapshot whenever those do not follow on.
pub(crate) fn follow_server(client: &Client, mut deliver: impl FnMut(Delivery) -> Reply) {
    let mut decoder = Decoder::default();
    let mut position: Option<(String, u64)> = None;
    let mut backoff = FIRST_BACKOFF;
    loop {
        let outcome = next_page(client, &mut position).and_then(|page| {
            let patience = LEAST_SILENCE.max(Duration::from_millis(page.tick_ms.saturating_mul(3)));
            let is_snapshot = position
                .replace((page.epoch.clone(), page.sequence))
                .is_none();
            let is_empty = page.events.is_empty();
            let reply = match deliver(Delivery::Events(decoder.decode(located(client, page)))) {
                Reply::Go => deliver(Delivery::Link(Link::Connected { patience })),
                other => other,
            };
            if let Reply::Rejected(cause) = &reply {
                position = None;
                return Err(HttpError::new(cause));
            }
            // Only changes show that all is well: a server may give snapshots and nothing after them.
            if !is_snapshot {
                backoff = FIRST_BACKOFF;
            }
            if is_empty {
                std::thread::sleep(FIRST_BACKOFF);
            }
            Ok(reply)
        });
        let reply = outcome.unwrap_or_else(|error| {
            let after = jittered(backoff).max(error.retry_after.unwrap_or_default());
            backoff = LONGEST_BACKOFF.min(backoff * 2);
            let reply = deliver(Delivery::Link(Link::Retrying {
                cause: error.cause,
                after,
            }));
            std::thread::sleep(after);
            reply
        });
        if reply == Reply::Stop {
            return;
        }
    }
}

/// Forgets `position` when the server cannot go on from it.
fn next_page(
    client: &Client,
    position: &mut Option<(String, u64)>,
) -> Result<Page<Event>, HttpError> {
    let Some((epoch, after)) = position.as_ref() else {
        return client.snapshot();
    };
    let follows_on = |page: &Page<Event>| {
        page.epoch == *epoch && after.checked_add(page.events.len() as u64) == Some(page.sequence)
    };
    match client.changes(epoch, *after) {
        Ok(page) if follows_on(&page) => Ok(page),
        Ok(_)
        | Err(HttpError {
            status: Some(StatusCode::GONE),
            ..
        }) => {
            *position = None;
            Err(HttpError::new(
                "the server restarted, or changes were missed; taking a new snapshot",
            ))
        }
        Err(error) => Err(error),
    }
}

pub(super) fn located(client: &Client, page: Page<Event>) -> Vec<Located> {
    let origin = Origin {
        source: client.url.to_string().into(),
        line: None,
    };
    page.events
        .into_iter()
        .map(|event| Located {
            origin: origin.clone(),
            event,
        })
        .collect()
}

/// Clients that lost one server do not all return at once.
pub(super) fn jittered(delay: Duration) -> Duration {
    delay + delay * (getrandom::u32().unwrap_or(0) % 64) / 256
}

/// Delivers events as they come, several at once when they come fast.
pub(crate) fn follow_stream(events: Events, mut deliver: impl FnMut(Delivery) -> Reply) {
    let mut end = Link::Ended;
    deliver(Delivery::Link(Link::Connected {
        patience: LEAST_SILENCE,
    }));
    for delivery in decode_ahead(events) {
        if let Delivery::Link(failed) = delivery {
            end = failed;
            continue;
        }
        match deliver(delivery) {
            Reply::Go => {}
            Reply::Rejected(cause) => {
                end = Link::Failed(cause);
                break;
            }
            Reply::Stop => return,
        }
    }
    deliver(Delivery::Link(end));
}

/// One thread reads and another decodes, so that signatures are checked while the engine applies the batch before.
fn decode_ahead(events: Events) -> mpsc::Receiver<Delivery> {
    let ((reader, items), (sender, deliveries)) =
        (mpsc::sync_channel(LARGEST_BATCH), mpsc::sync_channel(1));
    std::thread::spawn(move || {
        events
            .into_iter()
            .try_for_each(|item| reader.send(item).map_err(drop))
    });
    std::thread::spawn(move || {
        let mut decoder = Decoder::default();
        items.iter().try_for_each(|first| {
            let mut batch = Vec::new();
            for item in [first]
                .into_iter()
                .chain(items.try_iter().take(LARGEST_BATCH))
            {
                match item {
                    Ok(Item::Event(located)) => batch.push(*located),
                    Ok(Item::Note(note)) => sender.send(Delivery::Note(note)).map_err(drop)?,
                    Err(error) => sender
                        .send(Delivery::Link(Link::Failed(error.0)))
                        .map_err(drop)?,
                }
            }
            sender
                .send(Delivery::Events(decoder.decode(batch)))
                .map_err(drop)
        })
    });
    deliveries
}
