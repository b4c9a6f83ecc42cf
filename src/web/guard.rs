//! What every request passes before it reaches a route.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{HOST, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::time::timeout;

use super::limiter::RateLimiter;
use super::{Access, Refusal, Token};

const BODY_WITHIN: Duration = Duration::from_secs(10);

/// What one server asks of a request.
pub(crate) struct Guard {
    /// With one, every route but the open ones needs it.
    pub token: Option<Token>,
    pub open_routes: &'static [&'static str],
    pub largest_body: usize,
    /// Puts a denial in the words of the server's own protocol.
    pub wording: fn(Denial) -> Response,
}

impl Guard {
    pub(crate) fn new(
        token: Option<Token>,
        open_routes: &'static [&'static str],
        largest_body: usize,
    ) -> Self {
        Self {
            token,
            open_routes,
            largest_body,
            wording: Denial::into_response,
        }
    }
}

/// Why a request does not reach its route.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Denial {
    #[error("more than {per_second} requests a second")]
    TooManyRequests { per_second: u32, wait: Duration },
    #[error("this server answers only to localhost")]
    ForeignHost,
    #[error("the bearer token is missing or wrong")]
    Unauthorized,
    #[error("a body has at most {largest} bytes")]
    BodyTooLarge { largest: usize },
    #[error("the body did not come within {} s", BODY_WITHIN.as_secs())]
    BodyTooSlow,
}

impl Denial {
    pub(crate) fn status(self) -> StatusCode {
        match self {
            Self::TooManyRequests { .. } => StatusCode::TOO_MANY_REQUESTS,
            Self::ForeignHost => StatusCode::FORBIDDEN,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::BodyTooLarge { .. } => StatusCode::PAYLOAD_TOO_LARGE,
            Self::BodyTooSlow => StatusCode::REQUEST_TIMEOUT,
        }
    }

    /// The seconds after which to try again, if that would help.
    pub(crate) fn retry_after(self) -> Option<u64> {
        match self {
            Self::TooManyRequests { wait, .. } => Some(wait.as_secs() + 1),
            Self::BodyTooSlow => Some(1),
            Self::ForeignHost | Self::Unauthorized | Self::BodyTooLarge { .. } => None,
        }
    }
}

impl IntoResponse for Denial {
    fn into_response(self) -> Response {
        let refusal = Refusal::new(self.status(), self);
        if matches!(self, Self::Unauthorized) {
            return ([(WWW_AUTHENTICATE, "Bearer")], refusal).into_response();
        }
        let retry_header = self.retry_after().map(|seconds| [(RETRY_AFTER, seconds)]);
        (retry_header, refusal).into_response()
    }
}

/// A guard at work on one listener.
pub(super) struct ActiveGuard {
    guard: Guard,
    access: Access,
    limiter: Mutex<RateLimiter>,
}

/// The middleware that stands before every route.
pub(super) async fn guard_request(
    State(active): State<Arc<ActiveGuard>>,
    ConnectInfo(client): ConnectInfo<SocketAddr>,
    request: Request,
    route: Next,
) -> Response {
    match active.admit(client.ip(), request).await {
        Ok(request) => route.run(request).await,
        Err(denial) => (active.guard.wording)(denial),
    }
}

impl ActiveGuard {
    pub(super) fn new(guard: Guard, access: Access) -> Self {
        Self {
            guard,
            access,
            limiter: Mutex::new(RateLimiter::new(access.rate_limit)),
        }
    }

    /// Gives the request back with its whole body read.
    async fn admit(&self, client: IpAddr, request: Request) -> Result<Request, Denial> {
        self.count_request(client)?;
        self.check_host(request.headers())?;
        self.check_token(&request)?;

        let (head, body) = request.into_parts();
        let largest = self.guard.largest_body;
        match timeout(BODY_WITHIN, to_bytes(body, largest)).await {
            Ok(Ok(bytes)) => Ok(Request::from_parts(head, Body::from(bytes))),
            Ok(Err(_)) => Err(Denial::BodyTooLarge { largest }),
            Err(_) => Err(Denial::BodyTooSlow),
        }
    }

    fn count_request(&self, client: IpAddr) -> Result<(), Denial> {
        let per_second = self.access.rate_limit;
        let mut limiter = self.limiter.lock().unwrap_or_else(PoisonError::into_inner);
        let admission = limiter.admit(client, Instant::now());
        admission.map_err(|wait| Denial::TooManyRequests { per_second, wait })
    }

    /// Against DNS rebinding: a web page could otherwise reach a server on loopback, through a
    /// name of its own that points there.
    fn check_host(&self, headers: &HeaderMap) -> Result<(), Denial> {
        let relies_on_loopback = !self.access.public && self.guard.token.is_none();
        if relies_on_loopback && !names_loopback(headers) {
            return Err(Denial::ForeignHost);
        }
        Ok(())
    }

    fn check_token(&self, request: &Request) -> Result<(), Denial> {
        let Some(token) = self.guard.token else {
            return Ok(());
        };
        let is_open = self.guard.open_routes.contains(&request.uri().path());
        if !is_open && !token.is_in(request.headers()) {
            return Err(Denial::Unauthorized);
        }
        Ok(())
    }
}

fn names_loopback(headers: &HeaderMap) -> bool {
    // A browser always names the host.
    let Some(host) = headers.get(HOST) else {
        return true;
    };
    let Ok(authority) = Authority::try_from(host.as_bytes()) else {
        return false;
    };

    let name = authority.host().trim_matches(['[', ']']);
    match name.parse::<IpAddr>() {
        Ok(address) => address.is_loopback(),
        Err(_) => name.eq_ignore_ascii_case("localhost"),
    }
}
