//! CIP-198's closed set of reasons for not taking an offer.

use std::fmt::Display;

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize, Serializer};

use crate::chain::Rule;
use crate::web::{Denial, LONGEST_CAUSE};

const RETRY_SOON_SECONDS: u64 = 5;
const USUAL_BLOCK_SECONDS: u64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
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

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{}: {message}", reason.name())]
pub(super) struct OfferRefusal {
    pub reason: Code,
    pub message: String,
    /// In seconds. Only the three codes that are worth retrying have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl Code {
    fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::UnsupportedVersion => "unsupported-version",
            Self::NotInterested => "not-interested",
            Self::OverBudget => "over-budget",
            Self::Duplicate => "duplicate",
            Self::Settled => "settled",
            Self::Expired => "expired",
            Self::Invalidated => "invalidated",
            Self::Superseded => "superseded",
            Self::Busy => "busy",
            Self::NotReady => "not-ready",
        }
    }

    fn status(self) -> StatusCode {
        match self {
            Self::Malformed | Self::UnsupportedVersion => StatusCode::BAD_REQUEST,
            Self::Duplicate | Self::Settled | Self::Superseded => StatusCode::CONFLICT,
            Self::NotInterested | Self::OverBudget | Self::Expired | Self::Invalidated => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            Self::Busy => StatusCode::TOO_MANY_REQUESTS,
            Self::NotReady => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// The code for a broken ledger rule. Without a rule, the offer was sound and the pool had
    /// no room for it.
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

    pub(super) fn because(self, message: impl Display) -> OfferRefusal {
        let retry_after = match self {
            Self::Busy | Self::NotReady => Some(RETRY_SOON_SECONDS),
            // Only the chain, or time, frees the input.
            Self::Superseded => Some(USUAL_BLOCK_SECONDS),
            _ => None,
        };
        OfferRefusal {
            reason: self,
            message: crate::text::clean(&message.to_string(), LONGEST_CAUSE),
            retry_after,
        }
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl OfferRefusal {
    pub(super) fn with_status(self, status: StatusCode) -> Response {
        let retry_header = self.retry_after.map(|seconds| [(RETRY_AFTER, seconds)]);
        (status, retry_header, Json(self)).into_response()
    }

    /// What the listener turns away before a route sees it.
    pub(super) fn by_guard(denial: Denial) -> Response {
        let code = match denial {
            Denial::TooManyRequests { .. } | Denial::BodyTooSlow => Code::Busy,
            Denial::BodyTooLarge { .. } => Code::Malformed,
            Denial::ForeignHost | Denial::Unauthorized => Code::NotInterested,
        };
        let mut refusal = code.because(denial);
        refusal.retry_after = denial.retry_after();
        refusal.with_status(denial.status())
    }
}

impl IntoResponse for OfferRefusal {
    fn into_response(self) -> Response {
        let status = self.reason.status();
        self.with_status(status)
    }
}
