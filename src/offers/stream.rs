//! `GET /offers/stream`. A reader is only a place in the register, so a slow one has no backlog and delays nobody.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::stream::unfold;
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::reception::Reception;
use crate::chain::cardano::Envelope;

const KEEP_ALIVE: Duration = Duration::from_secs(10);

struct Reader {
    reception: Arc<Reception>,
    era_tag: u64,
    place: u64,
    news: watch::Receiver<u64>,
    _seat: OwnedSemaphorePermit,
}

/// The verified offers that are live now, and then each new one.
pub(super) fn open(
    reception: Arc<Reception>,
    era_tag: u64,
    seat: OwnedSemaphorePermit,
) -> Response {
    let news = reception.register().watch_stream();
    let events = unfold(
        Reader {
            reception,
            era_tag,
            place: 0,
            news,
            _seat: seat,
        },
        Reader::next,
    );
    Sse::new(events)
        .keep_alive(KeepAlive::new().interval(KEEP_ALIVE))
        .into_response()
}

impl Reader {
    async fn next(mut self) -> Option<(Result<Event, Infallible>, Self)> {
        loop {
            let next = self.reception.register().streamed_after(self.place);
            if let Some((place, sub)) = next {
                let envelope = Envelope {
                    version: Envelope::VERSION,
                    era_tag: self.era_tag,
                    sub_tx: sub.bytes().into(),
                };
                return Some((
                    Ok(Event::default().data(hex::encode(envelope.write()))),
                    Self { place, ..self },
                ));
            }
            self.news.changed().await.ok()?;
        }
    }
}
