//! `GET /offers/stream`. A reader is only a position in the register, so a slow one has no backlog
//! and delays nobody.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::response::sse::{self, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::stream::unfold;
use tokio::sync::{OwnedSemaphorePermit, watch};

use super::reception::Reception;
use crate::chain::Tx;
use crate::chain::cardano::Envelope;

const KEEP_ALIVE: Duration = Duration::from_secs(10);

struct StreamReader {
    reception: Arc<Reception>,
    era_tag: u64,
    /// That of the last offer that it was sent.
    position: u64,
    last_position: watch::Receiver<u64>,
    /// Counts it among the readers until it hangs up.
    _permit: OwnedSemaphorePermit,
}

/// The verified offers that are live now, and then each new one.
pub(super) fn open(
    reception: Arc<Reception>,
    era_tag: u64,
    permit: OwnedSemaphorePermit,
) -> Response {
    let last_position = reception.register().watch_stream();
    let reader = StreamReader {
        reception,
        era_tag,
        position: 0,
        last_position,
        _permit: permit,
    };
    let events = unfold(reader, |mut reader| async move {
        let offer = reader.next_offer().await?;
        let event = Ok::<_, Infallible>(reader.event_for(&offer));
        Some((event, reader))
    });

    let keep_alive = KeepAlive::new().interval(KEEP_ALIVE);
    Sse::new(events).keep_alive(keep_alive).into_response()
}

impl StreamReader {
    async fn next_offer(&mut self) -> Option<Arc<Tx>> {
        loop {
            let next = self.reception.register().streamed_after(self.position);
            if let Some((position, offer)) = next {
                self.position = position;
                return Some(offer);
            }
            self.last_position.changed().await.ok()?;
        }
    }

    fn event_for(&self, offer: &Tx) -> sse::Event {
        let envelope = Envelope {
            version: Envelope::VERSION,
            era_tag: self.era_tag,
            sub_tx: offer.bytes().into(),
        };
        sse::Event::default().data(hex::encode(envelope.write()))
    }
}
