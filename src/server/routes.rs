//! The service's routes, which `docs/service.md` describes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{RawQuery, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::json;
use tokio::sync::watch;

use super::policy::PolicyBody;
use super::{TOKEN_VARIABLE, metrics};
use crate::builder::Detail;
use crate::engine::{Command, Remote, Snapshot, Tuning};
use crate::web::{Refusal, blocking, parse_body};

/// How long a request waits for the block of the latest policy.
const BLOCK_WITHIN: Duration = Duration::from_secs(5);

pub(super) struct Service {
    pub snapshots: watch::Receiver<Snapshot>,
    pub engine: Remote,
    pub tuning: Mutex<Tuning>,
    /// Whether a token is set. The guard has then checked it.
    pub is_writable: bool,
}

type Shared = State<Arc<Service>>;

pub(super) fn router(service: Arc<Service>) -> Router {
    Router::new()
        .route("/health", get(health))
        .route("/metrics", get(prometheus))
        .route("/v1/block", get(block))
        .route(
            "/v1/policy",
            get(async |State(service): Shared| service.policy()).put(change_policy),
        )
        .route("/v1/submit", post(submit))
        .with_state(service)
}

impl Service {
    fn tuning(&self) -> MutexGuard<'_, Tuning> {
        self.tuning.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn policy(&self) -> Json<PolicyBody> {
        let in_use = self
            .snapshots
            .borrow()
            .view
            .as_ref()
            .and_then(|view| Some(view.block.as_ref().ok()?.policy.reserve));
        Json(PolicyBody::of(&self.tuning(), in_use))
    }

    fn check_writable(&self) -> Result<(), Refusal> {
        let refusal = || {
            Refusal(
                StatusCode::FORBIDDEN,
                format!("this service is read-only; start it with {TOKEN_VARIABLE} set"),
            )
        };
        self.is_writable.then_some(()).ok_or_else(refusal)
    }
}

fn troubles(snapshot: &Snapshot) -> Vec<String> {
    let sources = snapshot
        .sources
        .iter()
        .filter(|source| !source.state.is_well())
        .map(ToString::to_string);
    let block = match snapshot.view.as_ref().map(|view| &view.block) {
        None => Some("there is no block yet".into()),
        Some(block) => block.as_ref().err().map(ToString::to_string),
    };
    sources.chain(block).chain(snapshot.fault.clone()).collect()
}

async fn health(State(service): Shared) -> Response {
    let snapshot = service.snapshots.borrow().clone();
    let troubles = troubles(&snapshot);
    let sources = snapshot
        .sources
        .iter()
        .map(|source| json!({"name": source.name, "state": source.state.name(), "detail": source.detail}));
    let body = json!({
        "healthy": troubles.is_empty(),
        "troubles": troubles,
        "notes": snapshot.notes,
        "sources": sources.collect::<Vec<_>>(),
        "height": snapshot.pool.as_ref().map(|pool| pool.height),
        "tick": snapshot.pool.as_ref().map(|pool| pool.tick),
    });
    (
        if troubles.is_empty() {
            StatusCode::OK
        } else {
            StatusCode::SERVICE_UNAVAILABLE
        },
        Json(body),
    )
        .into_response()
}

async fn prometheus(State(service): Shared) -> Response {
    let snapshot = service.snapshots.borrow().clone();
    let page = metrics::render(&snapshot, troubles(&snapshot).is_empty());
    (
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        page,
    )
        .into_response()
}

async fn block(State(service): Shared, RawQuery(query): RawQuery) -> Result<Response, Refusal> {
    let detail = if query.is_some_and(|query| query.split(['&', '=']).any(|word| word == "brief")) {
        Detail::Brief
    } else {
        Detail::Full
    };
    let mut snapshots = service.snapshots.clone();
    let current = snapshots.wait_for(|snapshot| {
        snapshot
            .view
            .as_ref()
            .is_some_and(|view| view.tuning == *service.tuning())
    });
    let view = tokio::time::timeout(BLOCK_WITHIN, current)
        .await
        .ok()
        .and_then(|snapshot| snapshot.ok()?.view.clone());
    let unavailable = |cause: String| Refusal(StatusCode::SERVICE_UNAVAILABLE, cause);
    let block = view
        .ok_or_else(|| unavailable("there is no block yet".into()))?
        .block
        .clone()
        .map_err(|error| unavailable(error.to_string()))?;
    let export = blocking(move || {
        let mut export = Vec::new();
        block.validate().map_err(Refusal::internal)?;
        block
            .write_export(&mut export, detail)
            .map(|()| export)
            .map_err(Refusal::internal)
    });
    Ok(([(CONTENT_TYPE, "application/json")], export.await?).into_response())
}

async fn change_policy(State(service): Shared, body: Bytes) -> Result<Json<PolicyBody>, Refusal> {
    service.check_writable()?;
    let change: PolicyBody = parse_body(&body)?;
    {
        let mut tuning = service.tuning();
        change.apply_to(&mut tuning);
        tracing::info!(reserve = tuning.reserve, epsilon = %tuning.epsilon, algorithm = %tuning.algorithm, valuation = %tuning.valuation, "policy");
        service.engine.send(Command::Tune(Box::new(tuning.clone())));
    }
    Ok(service.policy())
}

async fn submit(State(service): Shared) -> Result<Response, Refusal> {
    service.check_writable()?;
    let operator = service
        .snapshots
        .borrow()
        .operator
        .ok_or_else(|| Refusal::conflict("the service was not started with --join"))?;
    service.engine.send(Command::SubmitOnNextTurn);
    Ok((
        StatusCode::ACCEPTED,
        Json(json!({"has_turn": operator.has_turn})),
    )
        .into_response())
}
