//! CIP-198's closed set of reasons for not taking an offer.

use std::fmt::{self, Display};

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::chain::Rule;
use crate::web;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    Malformed,
    UnsupportedVersion,
    NotInterested,
    OverBudget,
    Duplicate,
    Settled,
    Expired,
    Invalidated,
    Superseded,
    Busy,
    NotReady,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(super) struct Refusal {
    #[serde(serialize_with = "by_name")]
    pub reason: Code,
    pub message: String,
    /// In seconds. Only the three codes that are worth retrying have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Code {
    fn name_and_status(self) -> (&'static str, StatusCode) {
        match self {
            Self::Malformed => ("malformed", StatusCode::BAD_REQUEST),
            Self::UnsupportedVersion => ("unsupported-version", StatusCode::BAD_REQUEST),
            Self::NotInterested => ("not-interested", StatusCode::UNPROCESSABLE_ENTITY),
            Self::OverBudget => ("over-budget", StatusCode::UNPROCESSABLE_ENTITY),
            Self::Duplicate => ("duplicate", StatusCode::CONFLICT),
            Self::Settled => ("settled", StatusCode::CONFLICT),
            Self::Expired => ("expired", StatusCode::UNPROCESSABLE_ENTITY),
            Self::Invalidated => ("invalidated", StatusCode::UNPROCESSABLE_ENTITY),
            Self::Superseded => ("superseded", StatusCode::CONFLICT),
            Self::Busy => ("busy", StatusCode::TOO_MANY_REQUESTS),
            Self::NotReady => ("not-ready", StatusCode::SERVICE_UNAVAILABLE),
        }
    }

    /// The code for a broken ledger rule. Without a rule, the offer was sound and the pool had no room for it.
    pub(super) fn of(rule: Option<Rule>) -> Self {
        match rule {
            None => Self::Busy,
            Some(Rule::ValidityInterval) => Self::Expired,
            Some(Rule::InputsUnspent) => Self::Invalidated,
            // Another service may well be able to check it.
            Some(Rule::Uncheckable) => Self::NotInterested,
            Some(_) => Self::Malformed,
        }
    }

    pub(super) fn because(self, message: impl Display) -> Refusal {
        let retry_after = match self {
            Self::Busy | Self::NotReady => Some(5),
            // About a block: only the chain, or time, frees the input.
            Self::Superseded => Some(20),
            _ => None,
        };
        Refusal {
            reason: self,
            message: crate::text::clean(&message.to_string(), 600),
            retry_after,
        }
    }

    /// Passes when `holds`.
    pub(super) fn unless(
        self,
        holds: bool,
        message: impl FnOnce() -> String,
    ) -> Result<(), Refusal> {
        if holds {
            Ok(())
        } else {
            Err(self.because(message()))
        }
    }
}

fn by_name<S: serde::Serializer>(code: &Code, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(code.name_and_status().0)
}

impl Refusal {
    pub(super) fn with_status(self, status: StatusCode) -> Response {
        (
            status,
            self.retry_after.map(|seconds| [(RETRY_AFTER, seconds)]),
            Json(self),
        )
            .into_response()
    }

    /// What the listener turns away before a route sees it.
    pub(super) fn by_guard(
        web::Refusal(status, cause): web::Refusal,
        retry_after: Option<u64>,
    ) -> Response {
        let code = match status {
            _ if retry_after.is_some() => Code::Busy,
            StatusCode::PAYLOAD_TOO_LARGE => Code::Malformed,
            _ => Code::NotInterested,
        };
        Self {
            retry_after,
            ..code.because(cause)
        }
        .with_status(status)
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.reason.name_and_status().0, self.message)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = self.reason.name_and_status().1;
        self.with_status(status)
    }
}
