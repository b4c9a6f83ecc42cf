//! A client of the live protocol.

use std::time::Duration;

use reqwest::Method;
use reqwest::blocking::RequestBuilder;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::Event;
use super::http::{HttpError, Url, client_for, fetch};
use super::protocol::{FORMAT, Page, SIGNATURE_HEADER, sign_request};
use crate::asset::SecretKey;

const TOKEN_VARIABLE: &str = "BABELTOP_TOKEN";
const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const SNAPSHOT_WITHIN: Duration = Duration::from_secs(30);
const LONG_POLL_MS: u64 = 2_000;
const LARGEST_ANSWER: u64 = 512 << 20;
/// A command that ends waits out a few short `Retry-After`s.
const PATIENT_TRIES: usize = 3;

#[derive(Clone)]
pub(crate) struct Client {
    pub url: Url,
    http: reqwest::blocking::Client,
    token: Option<Zeroizing<String>>,
}

impl Client {
    pub(crate) fn new(url: &Url) -> Result<Self, HttpError> {
        let token = std::env::var(TOKEN_VARIABLE)
            .ok()
            .filter(|token| !token.is_empty())
            .map(Zeroizing::new);
        Ok(Self {
            url: url.clone(),
            http: client_for(url)?,
            token,
        })
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, route: &str) -> Result<T, HttpError> {
        patiently(|| answer(self.request(Method::GET, route, &[]), ANSWER_WITHIN))
    }

    /// With a key, the request is signed.
    pub(crate) fn post<T: DeserializeOwned>(
        &self,
        route: &str,
        body: &[u8],
        key: Option<&SecretKey>,
    ) -> Result<T, HttpError> {
        patiently(|| {
            let mut request = self
                .request(Method::POST, route, &[])
                .header("content-type", "application/json");
            if let Some(key) = key {
                request = request.header(SIGNATURE_HEADER, sign_request(key, route, body));
            }
            answer(request.body(body.to_vec()), ANSWER_WITHIN)
        })
    }

    pub(super) fn snapshot(&self) -> Result<Page<Event>, HttpError> {
        page(
            self.request(Method::GET, "/v1/mempool", &[]),
            SNAPSHOT_WITHIN,
        )
    }

    /// Waits a little for a change after number `after`.
    pub(super) fn changes(&self, epoch: &str, after: u64) -> Result<Page<Event>, HttpError> {
        let query = [
            ("epoch", epoch),
            ("after", &after.to_string()),
            ("wait_ms", &LONG_POLL_MS.to_string()),
        ];
        page(
            self.request(Method::GET, "/v1/changes", &query),
            ANSWER_WITHIN,
        )
    }

    fn request(&self, method: Method, route: &str, query: &[(&str, &str)]) -> RequestBuilder {
        let mut url = self.url.0.clone();
        url.set_path(&format!(
            "{}{route}",
            self.url.0.path().trim_end_matches('/')
        ));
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

pub(super) fn patiently<T>(
    mut attempt: impl FnMut() -> Result<T, HttpError>,
) -> Result<T, HttpError> {
    for _ in 1..PATIENT_TRIES {
        match attempt() {
            Err(HttpError {
                retry_after: Some(delay),
                ..
            }) if delay <= ANSWER_WITHIN => std::thread::sleep(delay),
            outcome => return outcome,
        }
    }
    attempt()
}

fn page(request: RequestBuilder, limit: Duration) -> Result<Page<Event>, HttpError> {
    let page: Page<Event> = answer(request, limit)?;
    crate::text::check_format(Some(&page.format), FORMAT).map_err(HttpError::new)?;
    Ok(page)
}

fn answer<T: DeserializeOwned>(request: RequestBuilder, limit: Duration) -> Result<T, HttpError> {
    let body = fetch(request, limit, LARGEST_ANSWER).map_err(|error| match error.status {
        Some(reqwest::StatusCode::UNAUTHORIZED) => HttpError {
            cause: format!("{}; check {TOKEN_VARIABLE}", error.cause),
            ..error
        },
        _ => error,
    })?;
    serde_json::from_slice(&body).map_err(|error| {
        HttpError::new(format_args!(
            "the answer is not of the live protocol: {error}"
        ))
    })
}
