//! HTTP requests with time and size limits, whose errors give no secret away.

use std::fmt;
use std::time::{Duration, SystemTime};

use humantime::format_duration;
use reqwest::header::RETRY_AFTER;
use reqwest::redirect::{Action, Attempt, Policy};
use reqwest::{RequestBuilder, Response, StatusCode};
use tokio::time::{Instant, timeout_at};

use super::Url;
use super::protocol::ErrorBody;
use super::secrets::Secrets;
use crate::text::clean;

pub(super) const CONNECT_WITHIN: Duration = Duration::from_secs(5);
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(300);
const LARGEST_REFUSAL: usize = 64 << 10;
const LONGEST_CAUSE: usize = 400;
const MOST_REDIRECTS: usize = 10;

/// Where a redirect is followed to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Redirects {
    Anywhere,
    SameServer,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct HttpError {
    /// `None` if no answer came.
    pub status: Option<StatusCode>,
    pub retry_after: Option<Duration>,
    pub cause: String,
}

impl HttpError {
    pub(super) fn new(cause: impl fmt::Display) -> Self {
        Self {
            status: None,
            retry_after: None,
            cause: clean(&cause.to_string(), LONGEST_CAUSE),
        }
    }

    pub(super) fn without(mut self, secrets: &Secrets) -> Self {
        self.cause = secrets.hide_in(&self.cause);
        self
    }

    /// For an answer that is no success.
    pub(super) fn of_refusal(response: &Response) -> Self {
        let retry_after = response
            .headers()
            .get(RETRY_AFTER)
            .and_then(|value| parse_retry_after(value.to_str().ok()?));
        Self {
            status: Some(response.status()),
            retry_after,
            cause: response.status().to_string(),
        }
    }
}

impl From<reqwest::Error> for HttpError {
    /// The innermost cause is the one that names the trouble, and it has no URL in it.
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let mut innermost: &dyn std::error::Error = &error;
        while let Some(cause) = innermost.source() {
            innermost = cause;
        }
        Self::new(innermost)
    }
}

pub(super) fn install_cryptography() {
    #[expect(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds in seconds, not minutes"
    )]
    let provider = rustls::crypto::ring::default_provider();
    // It fails only when it is installed already.
    let _ = provider.install_default();
}

impl Redirects {
    fn judge(self, attempt: Attempt) -> Action {
        let Some(first) = attempt.previous().first() else {
            return attempt.follow();
        };
        let next = attempt.url();
        if attempt.previous().len() > MOST_REDIRECTS {
            attempt.error("too many redirects")
        } else if first.scheme() == "https" && next.scheme() != "https" {
            attempt.error("a redirect from HTTPS to plain HTTP is not followed")
        } else if self == Self::SameServer && next.origin() != first.origin() {
            attempt.error("a redirect to another server is not followed, as it would get the key")
        } else {
            attempt.follow()
        }
    }
}

pub(super) fn client_for(url: &Url) -> Result<reqwest::Client, HttpError> {
    client_following(url, Redirects::Anywhere)
}

pub(super) fn client_following(
    url: &Url,
    redirects: Redirects,
) -> Result<reqwest::Client, HttpError> {
    let policy = Policy::custom(move |attempt| redirects.judge(attempt));
    Ok(builder_for(url).redirect(policy).build()?)
}

pub(super) fn builder_for(url: &Url) -> reqwest::ClientBuilder {
    install_cryptography();
    let mut builder = reqwest::Client::builder()
        // It would tell the next server the path and the query.
        .referer(false)
        .connect_timeout(CONNECT_WITHIN)
        .user_agent(concat!("babeltop/", env!("CARGO_PKG_VERSION")));
    if url.is_local() {
        builder = builder.no_proxy();
    }
    if url.is_local() && url.0.scheme() == "http" {
        // A machine without root certificates can still reach its own devnet.
        builder = builder.tls_certs_only([]);
    }
    builder
}

/// The body of a successful answer, which must come whole `within` this time and have at most
/// `largest` bytes after decompression.
pub(super) async fn fetch(
    request: RequestBuilder,
    within: Duration,
    largest: usize,
) -> Result<Vec<u8>, HttpError> {
    fetch_or(request, within, largest, explain_refusal).await
}

/// As `fetch`, but of a refusal only the status is told.
pub(super) async fn fetch_unquoted(
    request: RequestBuilder,
    within: Duration,
    largest: usize,
) -> Result<Vec<u8>, HttpError> {
    let status_only = |response, _| std::future::ready(HttpError::of_refusal(&response));
    fetch_or(request, within, largest, status_only).await
}

async fn fetch_or<Refusal: Future<Output = HttpError>>(
    request: RequestBuilder,
    within: Duration,
    largest: usize,
    explain: impl FnOnce(Response, Instant) -> Refusal,
) -> Result<Vec<u8>, HttpError> {
    let deadline = Instant::now() + within;
    let late = |_| {
        HttpError::new(format_args!(
            "no whole answer within {}",
            format_duration(within)
        ))
    };

    let response = timeout_at(deadline, request.send()).await.map_err(late)??;
    if !response.status().is_success() {
        return Err(explain(response, deadline).await);
    }
    let body = timeout_at(deadline, read_body(response, largest));
    body.await.map_err(late)?
}

async fn read_body(mut response: Response, largest: usize) -> Result<Vec<u8>, HttpError> {
    let broke_off = |error: reqwest::Error| {
        let cause = HttpError::from(error);
        HttpError::new(format_args!("the answer broke off: {cause}"))
    };
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(broke_off)? {
        if body.len() + chunk.len() > largest {
            let mebibytes = largest >> 20;
            return Err(HttpError::new(format_args!(
                "the answer is larger than {mebibytes} MiB"
            )));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

/// Adds the server's own words to its status, if it gives them in the live protocol's form.
async fn explain_refusal(response: Response, deadline: Instant) -> HttpError {
    let mut refusal = HttpError::of_refusal(&response);
    let body = timeout_at(deadline, read_body(response, LARGEST_REFUSAL)).await;
    if let Ok(Ok(body)) = body
        && let Ok(ErrorBody { error }) = serde_json::from_slice(&body)
    {
        refusal.cause = clean(&format!("{}: {error}", refusal.cause), LONGEST_CAUSE);
    }
    refusal
}

/// `Retry-After` is a number of seconds or a date.
fn parse_retry_after(text: &str) -> Option<Duration> {
    let delay = match text.trim().parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        Err(_) => {
            let date = httpdate::parse_http_date(text).ok()?;
            date.duration_since(SystemTime::now()).unwrap_or_default()
        }
    };
    Some(delay.min(LONGEST_RETRY_AFTER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_read_in_both_forms_and_capped() {
        for (text, delay) in [
            ("7", Some(Duration::from_secs(7))),
            ("Fri, 31 Dec 9999 23:59:59 GMT", Some(LONGEST_RETRY_AFTER)),
            ("Sun, 06 Nov 1994 08:49:37 GMT", Some(Duration::ZERO)),
            ("soon", None),
        ] {
            assert_eq!(parse_retry_after(text), delay, "{text}");
        }
    }
}
