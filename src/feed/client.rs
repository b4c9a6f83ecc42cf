//! A client of the live protocol.

use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Method, RequestBuilder, StatusCode};
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::http::{HttpError, client_for, fetch};
use super::protocol::{FORMAT, Page, SIGNATURE_HEADER, sign_request};
use super::secrets::secret_from_env;
use super::{Event, Located, Origin, Role, Url};
use crate::asset::SecretKey;
use crate::tasks;
use crate::text::check_format;

const TOKEN_VARIABLE: &str = "BABELTOP_TOKEN";
const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const SNAPSHOT_WITHIN: Duration = Duration::from_secs(30);
const LONG_POLL_MS: u64 = 2_000;
const LARGEST_ANSWER: usize = 512 << 20;
/// A command that ends waits out a few short `Retry-After`s.
const PATIENT_TRIES: usize = 3;

#[derive(Clone)]
pub(crate) struct Client {
    pub url: Url,
    http: reqwest::Client,
    token: Option<Zeroizing<String>>,
}

impl Client {
    pub(crate) fn new(url: &Url) -> Result<Self, HttpError> {
        Ok(Self {
            url: url.clone(),
            http: client_for(url)?,
            token: secret_from_env(TOKEN_VARIABLE),
        })
    }

    pub(crate) async fn get<T>(&self, route: &str) -> Result<T, HttpError>
    where
        T: DeserializeOwned + Send + 'static,
    {
        let request = || self.request(Method::GET, route, &[]);
        let outcome = patiently(|| answer(request(), ANSWER_WITHIN)).await;
        outcome.map_err(|error| self.without_secrets(error))
    }

    /// With a key, the request is signed.
    pub(crate) async fn post<T>(
        &self,
        route: &str,
        body: &[u8],
        key: Option<&SecretKey>,
    ) -> Result<T, HttpError>
    where
        T: DeserializeOwned + Send + 'static,
    {
        let request = || {
            let request = self
                .request(Method::POST, route, &[])
                .header(CONTENT_TYPE, "application/json")
                .body(body.to_vec());
            match key {
                Some(key) => request.header(SIGNATURE_HEADER, sign_request(key, route, body)),
                None => request,
            }
        };
        let outcome = patiently(|| answer(request(), ANSWER_WITHIN)).await;
        outcome.map_err(|error| self.without_secrets(error))
    }

    pub(super) async fn snapshot(&self) -> Result<Page<Event>, HttpError> {
        let request = self.request(Method::GET, "/v1/mempool", &[]);
        let outcome = page(request, SNAPSHOT_WITHIN).await;
        outcome.map_err(|error| self.without_secrets(error))
    }

    /// The events of one snapshot, for a command that asks once and ends.
    pub(super) async fn snapshot_once(&self) -> Result<Vec<Located>, HttpError> {
        let page = patiently(|| self.snapshot()).await?;
        Ok(self.locate(page.events))
    }

    /// Waits a little for a change after number `after`.
    pub(super) async fn changes(&self, epoch: &str, after: u64) -> Result<Page<Event>, HttpError> {
        let query = [
            ("epoch", epoch),
            ("after", &after.to_string()),
            ("wait_ms", &LONG_POLL_MS.to_string()),
        ];
        let request = self.request(Method::GET, "/v1/changes", &query);
        let outcome = page(request, ANSWER_WITHIN).await;
        outcome.map_err(|error| self.without_secrets(error))
    }

    pub(super) fn origin(&self) -> Origin {
        Origin::of(self.url.to_string())
    }

    /// A server speaks for the chain at most. Unlike a recording, it cannot quote the operator.
    pub(super) fn locate(&self, events: Vec<Event>) -> Vec<Located> {
        let origin = self.origin();
        let located = events.into_iter().map(|event| Located {
            origin: origin.clone(),
            event: event.said_by(Role::Chain),
        });
        located.collect()
    }

    /// The server may have quoted the URL or the token.
    fn without_secrets(&self, error: HttpError) -> HttpError {
        let mut secrets = self.url.secrets();
        if let Some(token) = &self.token {
            secrets.add(token);
        }
        error.without(&secrets)
    }

    fn request(&self, method: Method, route: &str, query: &[(&str, &str)]) -> RequestBuilder {
        let mut url = self.url.0.clone();
        url.set_path(&format!("{}{route}", self.url.path()));
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let request = self.http.request(method, url);
        match &self.token {
            Some(token) => request.bearer_auth(token.as_str()),
            None => request,
        }
    }
}

async fn patiently<T, Attempt>(attempt: impl Fn() -> Attempt) -> Result<T, HttpError>
where
    Attempt: Future<Output = Result<T, HttpError>>,
{
    for _ in 1..PATIENT_TRIES {
        let delay = match attempt().await {
            Err(HttpError {
                retry_after: Some(delay),
                ..
            }) if delay <= ANSWER_WITHIN => delay,
            outcome => return outcome,
        };
        tokio::time::sleep(delay).await;
    }
    attempt().await
}

async fn page(request: RequestBuilder, within: Duration) -> Result<Page<Event>, HttpError> {
    let page: Page<Event> = answer(request, within).await?;
    check_format(Some(&page.format), FORMAT).map_err(HttpError::new)?;
    Ok(page)
}

async fn answer<T>(request: RequestBuilder, within: Duration) -> Result<T, HttpError>
where
    T: DeserializeOwned + Send + 'static,
{
    let body = fetch(request, within, LARGEST_ANSWER).await;
    let body = body.map_err(with_token_hint)?;
    // A snapshot may take seconds to parse.
    let parsed = tasks::compute(move || serde_json::from_slice(&body)).await;
    parsed.map_err(|error| {
        HttpError::new(format_args!(
            "the answer is not of the live protocol: {error}"
        ))
    })
}

fn with_token_hint(mut error: HttpError) -> HttpError {
    if error.status == Some(StatusCode::UNAUTHORIZED) {
        error.cause = format!("{}; check {TOKEN_VARIABLE}", error.cause);
    }
    error
}
