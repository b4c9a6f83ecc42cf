//! The service's routes, which `docs/service.md` describes.

use std::sync::Arc;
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
use super::{TOKEN_VARIABLE, log, metrics};
use crate::builder::Detail;
use crate::engine::{Command, Remote, Snapshot};
use crate::web::{Refusal, blocking, parse_body};

/// How long a request waits for the block of the latest policy.
const BLOCK_WITHIN: Duration = Duration::from_secs(5);

pub(super) struct Service {
    pub snapshots: watch::Receiver<Snapshot>,
    pub engine: Remote,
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
    fn policy(&self) -> Json<PolicyBody> {
        let snapshot = self.snapshots.borrow();
        let reserve_in_use = snapshot.block().map(|block| block.policy.reserve);
        Json(PolicyBody::of(&snapshot.tuning, reserve_in_use))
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

async fn health(State(service): Shared) -> Response {
    let snapshot = service.snapshots.borrow().clone();
    let health = snapshot.health();
    let troubles: Vec<String> = health.troubles().iter().map(ToString::to_string).collect();
    let mut notes = snapshot.notes.clone();
    notes.extend(snapshot.ignored.notes());
    let ignored = snapshot.ignored.sources();
    let ignored = ignored.map(|it| json!({"source": it.source, "counts": it.counts}));
    let sources = snapshot
        .sources
        .iter()
        .map(|source| json!({"name": source.name, "state": source.state.name(), "detail": source.detail}));
    let body = json!({
        "healthy": health.is_well(),
        "troubles": troubles,
        "notes": notes,
        "ignored": ignored.collect::<Vec<_>>(),
        "sources": sources.collect::<Vec<_>>(),
        "height": snapshot.pool.as_ref().map(|pool| pool.height),
        "tick": snapshot.pool.as_ref().map(|pool| pool.tick),
    });
    (
        if health.is_well() {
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
    let page = metrics::render(&snapshot);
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
            .is_some_and(|view| view.tuning == snapshot.tuning)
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
    let retune = move |tuning: &mut _| {
        change.apply_to(tuning);
        log::policy(tuning);
    };
    service.engine.retune(retune).await;
    Ok(service.policy())
}

async fn submit(State(service): Shared) -> Result<Response, Refusal> {
    service.check_writable()?;
    let operator = service
        .snapshots
        .borrow()
        .operator
        .ok_or_else(|| Refusal::conflict("the service was not started with --join"))?;
    service.engine.command(Command::SubmitOnNextTurn).await;
    Ok((
        StatusCode::ACCEPTED,
        Json(json!({"has_turn": operator.has_turn})),
    )
        .into_response())
}
