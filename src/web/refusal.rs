//! A refused request: a status, and `{"error": "why"}`.

use std::fmt::Display;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;

use crate::feed::protocol::Problem;

#[derive(Debug)]
pub(crate) struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub(crate) fn malformed(cause: impl Display) -> Self {
        Self(StatusCode::BAD_REQUEST, cause.to_string())
    }

    /// Well formed, but not acceptable.
    pub(crate) fn invalid(cause: impl Display) -> Self {
        Self(StatusCode::UNPROCESSABLE_ENTITY, cause.to_string())
    }

    pub(crate) fn conflict(cause: impl Display) -> Self {
        Self(StatusCode::CONFLICT, cause.to_string())
    }

    pub(crate) fn internal(cause: impl Display) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, cause.to_string())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (
            self.0,
            Json(Problem {
                error: crate::text::clean(&self.1, 600),
            }),
        )
            .into_response()
    }
}

/// Whatever its content type says, since `curl -d` gives the wrong one.
pub(crate) fn parse_body<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    serde_json::from_slice(body).map_err(|error| {
        Refusal::malformed(format_args!(
            "the body is not what this route takes: {error}"
        ))
    })
}

/// Runs slow work where it cannot hold up other requests.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Refusal::internal)?
}
