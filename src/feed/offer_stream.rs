//! Follows another service's `GET /offers/stream`: server-sent events, each an envelope in hex.

use std::time::{Duration, Instant};

use reqwest::Response;
use reqwest::header::{ACCEPT, CONTENT_TYPE};

use super::backoff::Backoff;
use super::http::client_for;
use super::server_sent::EventReader;
use super::{HttpError, Url};

const EVENT_STREAM: &str = "text/event-stream";
const LONGEST_SILENCE: Duration = Duration::from_secs(30);
/// Only a connection that lasted shows that all is well: a server may answer and hang up at once.
const LASTING: Duration = Duration::from_secs(8);

pub(crate) enum Heard {
    Connected,
    Envelope(Vec<u8>),
    /// An event that is not lowercase hex.
    Malformed,
    Lost {
        cause: String,
        after: Duration,
    },
}

/// It connects again as often as it must, and reads no further than it is asked to.
pub(crate) struct OfferStream {
    url: Url,
    connection: Option<Connection>,
    backoff: Backoff,
    /// How long to wait before connecting.
    delay: Duration,
}

struct Connection {
    response: Response,
    reader: EventReader,
    opened: Instant,
}

impl OfferStream {
    pub(crate) fn new(url: Url) -> Self {
        Self {
            url,
            connection: None,
            backoff: Backoff::default(),
            delay: Duration::ZERO,
        }
    }

    pub(crate) async fn hear(&mut self) -> Heard {
        match self.listen().await {
            Ok(heard) => heard,
            Err(error) => self.lose_connection(error),
        }
    }

    async fn listen(&mut self) -> Result<Heard, HttpError> {
        let Some(connection) = &mut self.connection else {
            tokio::time::sleep(self.delay).await;
            self.connection = Some(Connection::open(&self.url).await?);
            return Ok(Heard::Connected);
        };
        let data = connection.next_event().await?;
        Ok(lowercase_hex(&data).map_or(Heard::Malformed, Heard::Envelope))
    }

    fn lose_connection(&mut self, error: HttpError) -> Heard {
        let lost = self.connection.take();
        if lost.is_some_and(|lost| lost.opened.elapsed() > LASTING) {
            self.backoff.reset();
        }
        self.delay = self.backoff.next_delay(error.retry_after);
        Heard::Lost {
            cause: self.url.secrets().hide_in(&error.cause),
            after: self.delay,
        }
    }
}

impl Connection {
    async fn open(url: &Url) -> Result<Self, HttpError> {
        let mut address = url.0.clone();
        address.set_path(url.path());
        let request = client_for(url)?.get(address).header(ACCEPT, EVENT_STREAM);
        let response = unless_silent(request.send()).await?;
        if !response.status().is_success() {
            return Err(HttpError::of_refusal(&response));
        }

        let content_type = response.headers().get(CONTENT_TYPE);
        if !content_type.is_some_and(|kind| kind.as_bytes().starts_with(EVENT_STREAM.as_bytes())) {
            return Err(HttpError::new(format_args!(
                "the answer is not {EVENT_STREAM}"
            )));
        }
        Ok(Self {
            response,
            reader: EventReader::default(),
            opened: Instant::now(),
        })
    }

    async fn next_event(&mut self) -> Result<Vec<u8>, HttpError> {
        loop {
            if let Some(data) = self.reader.next_event().map_err(HttpError::new)? {
                return Ok(data);
            }
            match unless_silent(self.response.chunk()).await? {
                Some(bytes) => self.reader.push(&bytes),
                None => return Err(HttpError::new("the stream ended")),
            }
        }
    }
}

async fn unless_silent<T>(read: impl Future<Output = reqwest::Result<T>>) -> Result<T, HttpError> {
    match tokio::time::timeout(LONGEST_SILENCE, read).await {
        Ok(outcome) => Ok(outcome?),
        Err(_) => Err(HttpError::new(format_args!(
            "nothing came for {} s",
            LONGEST_SILENCE.as_secs()
        ))),
    }
}

/// CIP-198 allows one spelling of bytes, so that no two services disagree about what decodes.
pub(crate) fn lowercase_hex(text: &[u8]) -> Option<Vec<u8>> {
    let is_digit = |byte: &u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    if !text.iter().all(is_digit) {
        return None;
    }
    hex::decode(text).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_has_one_spelling() {
        assert_eq!(lowercase_hex(b"0a"), Some(vec![10]));
        for text in ["0A", "0x0a", "0a ", "a"] {
            assert_eq!(lowercase_hex(text.as_bytes()), None, "{text}");
        }
    }
}
