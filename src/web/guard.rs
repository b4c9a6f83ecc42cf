//! What every request passes before it reaches a route.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{AUTHORIZATION, HOST, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::Refusal;
use super::limiter::Limiter;
use crate::asset::Hash;

const BODY_WITHIN: Duration = Duration::from_secs(10);

/// A bearer token, of which only the hash is kept.
#[derive(Clone, Copy)]
pub(crate) struct Token(Hash<32>);

impl Token {
    pub(crate) fn from_env(variable: &str) -> Option<Self> {
        let token = std::env::var(variable)
            .ok()
            .map(Zeroizing::new)
            .filter(|token| !token.is_empty())?;
        Some(Self(Hash::<32>::of(token.as_bytes())))
    }

    fn is_in(self, headers: &HeaderMap) -> bool {
        let given = headers
            .get(AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        given.is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case("bearer")
                && bool::from(Hash::<32>::of(token.trim().as_bytes()).0.ct_eq(&self.0.0))
        })
    }
}

pub(crate) struct Guard {
    /// With one, every route but the open ones needs it.
    pub token: Option<Token>,
    pub open_routes: &'static [&'static str],
    pub largest_body: usize,
    /// Words the guard's own refusals. It is given the seconds after which to try again, if that would help.
    pub wording: fn(Refusal, Option<u64>) -> Response,
}

impl Guard {
    pub(crate) fn new(
        token: Option<Token>,
        open_routes: &'static [&'static str],
        largest_body: usize,
    ) -> Self {
        let wording = |refusal: Refusal, retry_after: Option<u64>| {
            (retry_after.map(|seconds| [(RETRY_AFTER, seconds)]), refusal).into_response()
        };
        Self {
            token,
            open_routes,
            largest_body,
            wording,
        }
    }
}

pub(super) struct Gate {
    guard: Guard,
    is_public: bool,
    per_second: u32,
    limiter: Mutex<Limiter>,
}

impl Gate {
    pub(super) fn new(guard: Guard, is_public: bool, per_second: u32) -> Arc<Self> {
        Arc::new(Self {
            guard,
            is_public,
            per_second,
            limiter: Mutex::new(Limiter::new(per_second)),
        })
    }
}

pub(super) async fn pass(
    State(gate): State<Arc<Gate>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let admitted = gate
        .limiter
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .admit(peer.ip(), Instant::now());
    let refuse = |status, cause: String, retry_after| {
        (gate.guard.wording)(Refusal(status, cause), retry_after)
    };
    if let Err(wait) = admitted {
        let cause = format!("more than {} requests a second", gate.per_second);
        return refuse(
            StatusCode::TOO_MANY_REQUESTS,
            cause,
            Some(wait.as_secs() + 1),
        );
    }
    // A web page could otherwise reach a server on loopback, through a name of its own that points there.
    if !gate.is_public && gate.guard.token.is_none() && !names_loopback(request.headers()) {
        return refuse(
            StatusCode::FORBIDDEN,
            "this server answers only to localhost".into(),
            None,
        );
    }
    let is_open = gate.guard.open_routes.contains(&request.uri().path());
    if gate
        .guard
        .token
        .is_some_and(|token| !is_open && !token.is_in(request.headers()))
    {
        let refusal = Refusal(
            StatusCode::UNAUTHORIZED,
            "the bearer token is missing or wrong".into(),
        );
        return ([(WWW_AUTHENTICATE, "Bearer")], refusal).into_response();
    }
    let (parts, body) = request.into_parts();
    let largest = gate.guard.largest_body;
    match tokio::time::timeout(BODY_WITHIN, to_bytes(body, largest)).await {
        Ok(Ok(bytes)) => {
            next.run(Request::from_parts(parts, Body::from(bytes)))
                .await
        }
        Ok(Err(_)) => refuse(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("a body has at most {largest} bytes"),
            None,
        ),
        Err(_) => refuse(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not come within 10 s".into(),
            Some(1),
        ),
    }
}

fn names_loopback(headers: &HeaderMap) -> bool {
    let Some(host) = headers.get(HOST) else {
        return true;
    };
    axum::http::uri::Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name
                .parse::<IpAddr>()
                .is_ok_and(|address| address.is_loopback())
    })
}
