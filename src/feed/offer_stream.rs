//! Follows another service's `GET /offers/stream`: server-sent events, each an envelope in hex.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use reqwest::header::{ACCEPT, CONTENT_TYPE};

use super::http::{client_for, retry_after};
use super::live::{FIRST_BACKOFF, LONGEST_BACKOFF, jittered};
use super::{HttpError, Url};

const EVENT_STREAM: &str = "text/event-stream";
/// Twice the hex of the largest transaction.
const LARGEST_EVENT: usize = 64 << 10;

pub(crate) enum Heard {
    Connected,
    /// An event's envelope, or why it is none.
    Event(Result<Vec<u8>, &'static str>),
    Lost {
        cause: String,
        after: Duration,
    },
}

impl Url {
    pub(crate) fn is_offer_stream(&self) -> bool {
        self.0
            .path()
            .trim_end_matches('/')
            .ends_with("/offers/stream")
    }
}

/// Goes on, reconnecting as often as it must, until `hear` breaks.
pub(crate) fn follow_offers(url: &Url, mut hear: impl FnMut(Heard) -> ControlFlow<()>) {
    let mut backoff = FIRST_BACKOFF;
    loop {
        let began = Instant::now();
        let Err(error) = listen(url, &mut hear) else {
            return;
        };
        // Only a connection that lasted shows that all is well: a server may answer and hang up at once.
        if began.elapsed() > LONGEST_BACKOFF {
            backoff = FIRST_BACKOFF;
        }
        let after = jittered(backoff).max(error.retry_after.unwrap_or_default());
        backoff = LONGEST_BACKOFF.min(backoff * 2);
        if hear(Heard::Lost {
            cause: error.cause,
            after,
        })
        .is_break()
        {
            return;
        }
        std::thread::sleep(after);
    }
}

/// The client gives up a read after 30 s of silence.
fn listen(url: &Url, hear: &mut impl FnMut(Heard) -> ControlFlow<()>) -> Result<(), HttpError> {
    let mut address = url.0.clone();
    address.set_path(url.0.path().trim_end_matches('/'));
    let request = client_for(url)?.get(address).header(ACCEPT, EVENT_STREAM);
    let response = request
        .send()
        .map_err(|error| HttpError::of(&error.without_url()))?;
    if !response.status().is_success() {
        return Err(HttpError {
            retry_after: retry_after(&response),
            ..HttpError::new(response.status())
        });
    }
    if !response
        .headers()
        .get(CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(EVENT_STREAM.as_bytes()))
    {
        return Err(HttpError::new(format_args!(
            "the answer is not {EVENT_STREAM}"
        )));
    }
    let mut input = BufReader::new(response);
    let mut heard = Heard::Connected;
    while hear(heard).is_continue() {
        let data = next_event(&mut input).map_err(|error| HttpError::of(&error))?;
        heard = Heard::Event(lowercase_hex(&data).ok_or("the event is not lowercase hex"));
    }
    Ok(())
}

/// The data of the next whole event. Comments and the other fields are passed over.
fn next_event(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let (mut data, mut line) = (Vec::new(), Vec::new());
    loop {
        line.clear();
        input
            .take(LARGEST_EVENT as u64 + 1)
            .read_until(b'\n', &mut line)?;
        if data.len() + line.len() > LARGEST_EVENT {
            return Err(io::Error::other(format!(
                "an event is larger than {LARGEST_EVENT} bytes"
            )));
        }
        let line = line
            .strip_suffix(b"\n")
            .ok_or_else(|| io::Error::other("the stream ended"))?;
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if let Some(value) = line
            .strip_prefix(b"\xef\xbb\xbf")
            .unwrap_or(line)
            .strip_prefix(b"data:")
        {
            data.extend(
                value
                    .strip_prefix(b" ")
                    .unwrap_or(value)
                    .iter()
                    .chain(b"\n"),
            );
        } else if line.is_empty() && data.pop().is_some() {
            return Ok(data);
        }
    }
}

/// CIP-198 allows one spelling of bytes, so that no two services disagree about what decodes.
pub(crate) fn lowercase_hex(text: &[u8]) -> Option<Vec<u8>> {
    hex::decode(text)
        .ok()
        .filter(|_| !text.iter().any(u8::is_ascii_uppercase))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_events_are_read_whatever_stands_between_them() {
        let mut input =
            "\u{feff}data:00\n\n: alive\n\nid: 7\r\nevent: offer\r\ndata: 01\r\n\r\ndata: 02\n"
                .as_bytes();
        assert_eq!(
            [
                next_event(&mut input).unwrap(),
                next_event(&mut input).unwrap()
            ],
            [b"00", b"01"]
        );
        assert_eq!(
            next_event(&mut input).unwrap_err().to_string(),
            "the stream ended"
        );
    }

    #[test]
    fn an_endless_line_or_event_is_not_kept() {
        let endless_line = next_event(&mut BufReader::new(io::repeat(b'a')));
        let many_lines = next_event(&mut "data: 00\n".repeat(LARGEST_EVENT).as_bytes());
        assert!(
            [endless_line, many_lines]
                .into_iter()
                .all(|read| read.unwrap_err().to_string().contains("larger"))
        );
    }

    #[test]
    fn hex_has_one_spelling() {
        assert_eq!(lowercase_hex(b"0a"), Some(vec![10]));
        assert!(
            [&b"0A"[..], b"0x0a", b"0a ", b"a"]
                .into_iter()
                .all(|text| lowercase_hex(text).is_none())
        );
    }
}
