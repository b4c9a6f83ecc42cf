//! HTTP requests with time and size limits, whose errors give no secret away.

use std::fmt;
use std::io::Read;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use reqwest::StatusCode;
use reqwest::blocking::{Client, RequestBuilder, Response};
use reqwest::header::RETRY_AFTER;

use super::protocol::Problem;
use crate::text::clean;

pub(super) const CONNECT_WITHIN: Duration = Duration::from_secs(5);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);

/// A server's address. It is shown without its password and query, which may hold a secret.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Url(pub reqwest::Url);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct HttpError {
    /// `None` if no answer came.
    pub status: Option<StatusCode>,
    pub retry_after: Option<Duration>,
    pub cause: String,
}

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let url = reqwest::Url::parse(text.trim())
            .map_err(|error| format!("not a URL such as `http://127.0.0.1:7878`: {error}"))?;
        match url.scheme() {
            "http" | "https" => Ok(Self(url)),
            other => Err(format!(
                "`{other}:` is not supported; a URL begins with http:// or https://"
            )),
        }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{}{}",
            self.0.origin().ascii_serialization(),
            self.0.path().trim_end_matches('/')
        )
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl HttpError {
    pub(super) fn new(cause: impl fmt::Display) -> Self {
        Self {
            status: None,
            retry_after: None,
            cause: clean(&cause.to_string(), 400),
        }
    }

    /// The innermost cause is the one that names the trouble, and it has no URL in it.
    pub(super) fn of(error: &(dyn std::error::Error + 'static)) -> Self {
        let innermost = std::iter::successors(Some(error), |error| error.source())
            .last()
            .unwrap_or(error);
        Self::new(innermost)
    }
}

pub(super) fn install_cryptography() {
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in seconds where aws-lc takes minutes"
    )]
    drop(rustls::crypto::ring::default_provider().install_default());
}

pub(super) fn client_for(url: &Url) -> Result<Client, HttpError> {
    install_cryptography();
    let host = url.0.host_str().unwrap_or("").trim_matches(['[', ']']);
    let is_local = host == "localhost"
        || host
            .parse::<std::net::IpAddr>()
            .is_ok_and(|address| address.is_loopback());
    let mut builder = Client::builder()
        .connect_timeout(CONNECT_WITHIN)
        .user_agent(concat!("babeltop/", env!("CARGO_PKG_VERSION")));
    if is_local {
        builder = builder.no_proxy();
    }
    if url.0.scheme() == "http" && is_local {
        // A machine without root certificates can still reach its own devnet.
        builder = builder.tls_certs_only([]);
    }
    builder.build().map_err(|error| HttpError::of(&error))
}

/// The body of a successful answer, which must come whole within `limit` and have at most `largest` bytes.
pub(super) fn fetch(
    request: RequestBuilder,
    limit: Duration,
    largest: u64,
) -> Result<Vec<u8>, HttpError> {
    let late = || {
        HttpError::new(format_args!(
            "no whole answer within {}",
            humantime::format_duration(limit)
        ))
    };
    let response = request.timeout(limit).send().map_err(|error| {
        if error.is_timeout() {
            late()
        } else {
            HttpError::of(&error.without_url())
        }
    })?;
    let status = response.status();
    let retry_after = retry_after(&response);
    let mut body = Vec::new();
    let read = response
        .take(if status.is_success() {
            largest + 1
        } else {
            1 << 16
        })
        .read_to_end(&mut body);
    if !status.is_success() {
        let said = serde_json::from_slice::<Problem>(&body)
            .map_or_else(|_| String::new(), |problem| format!(": {}", problem.error));
        return Err(HttpError {
            status: Some(status),
            retry_after,
            ..HttpError::new(format_args!("{status}{said}"))
        });
    }
    read.map_err(|error| {
        HttpError::new(format_args!(
            "the answer broke off: {}",
            HttpError::of(&error)
        ))
    })?;
    if body.len() as u64 > largest {
        return Err(HttpError::new(format_args!(
            "the answer is larger than {} MiB",
            largest >> 20
        )));
    }
    Ok(body)
}

pub(super) fn retry_after(response: &Response) -> Option<Duration> {
    delay(response.headers().get(RETRY_AFTER)?.to_str().ok()?)
}

/// `Retry-After` is a number of seconds or a date.
fn delay(text: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    let delay = text
        .trim()
        .parse()
        .ok()
        .map(Duration::from_secs)
        .or_else(|| httpdate::parse_http_date(text).ok().map(until));
    delay.map(|delay| delay.min(LONGEST_RETRY_AFTER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_shown_without_its_secrets() {
        let url: Url = "https://user:hunter2@example.org:8443/v/?key=hunter2#hunter2"
            .parse()
            .unwrap();
        assert_eq!(
            format!("{url} {url:?}"),
            "https://example.org:8443/v https://example.org:8443/v"
        );
    }

    #[test]
    fn retry_after_is_read_in_both_forms_and_capped() {
        assert_eq!(delay("7"), Some(Duration::from_secs(7)));
        assert_eq!(
            delay("Fri, 31 Dec 9999 23:59:59 GMT"),
            Some(LONGEST_RETRY_AFTER)
        );
        assert_eq!(delay("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        assert_eq!(delay("soon"), None);
    }
}
