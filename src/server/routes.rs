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
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::time::timeout;

use super::books::TotalsBody;
use super::policy::PolicyBody;
use super::{TOKEN_VARIABLE, halting, log, metrics};
use crate::builder::{BuiltBlock, Detail};
use crate::engine::{Command, Remote, Snapshot, SourceStatus, View};
use crate::web::{Refusal, Workers, parse_body};

/// How long a request waits for the block of the latest policy.
const BLOCK_WITHIN: Duration = Duration::from_secs(5);
const PROMETHEUS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(super) struct OperatorService {
    pub snapshots: watch::Receiver<Snapshot>,
    pub engine: Remote,
    /// Whether a token is set. The guard has then checked it.
    pub is_writable: bool,
    pub submits: bool,
    pub workers: Workers,
}

pub(super) type OperatorServiceState = State<Arc<OperatorService>>;

pub(super) fn router(service: OperatorService) -> Router {
    Router::new()
        .route("/health", get(health))
        .route("/metrics", get(prometheus))
        .route("/v1/block", get(block))
        .route("/v1/books", get(books))
        .route("/v1/halt", post(halting::halt))
        .route("/v1/resume", post(halting::resume))
        .route("/v1/policy", get(policy).put(change_policy))
        .route("/v1/submit", post(submit))
        .with_state(Arc::new(service))
}

impl OperatorService {
    /// A copy, since the engine cannot publish while the snapshot is borrowed.
    fn snapshot(&self) -> Snapshot {
        self.snapshots.borrow().clone()
    }

    fn policy(&self) -> PolicyBody {
        PolicyBody::of(&self.snapshots.borrow())
    }

    /// Waits until the view is one of the latest policy.
    async fn current_view(&self) -> Option<Arc<View>> {
        let is_current = |snapshot: &Snapshot| {
            let view = snapshot.view.as_ref();
            view.is_some_and(|view| view.tuning == snapshot.tuning)
        };
        let mut snapshots = self.snapshots.clone();
        let snapshot = snapshots.wait_for(is_current).await.ok()?;
        snapshot.view.clone()
    }

    pub(super) fn check_writable(&self) -> Result<(), Refusal> {
        if !self.is_writable {
            let cause = format!("this service is read-only; start it with {TOKEN_VARIABLE} set");
            return Err(Refusal::forbidden(cause));
        }
        Ok(())
    }
}

async fn health(State(service): OperatorServiceState) -> Response {
    let snapshot = service.snapshot();
    let health = snapshot.health();
    let troubles: Vec<String> = health.troubles().iter().map(ToString::to_string).collect();
    let sources: Vec<Value> = snapshot.sources.iter().map(source_json).collect();

    let mut notes = snapshot.notes.clone();
    notes.extend(snapshot.ignored.notes());
    let mut ignored = Vec::new();
    for tally in snapshot.ignored.sources() {
        ignored.push(json!({"source": tally.source, "counts": tally.counts}));
    }
    let mut held_prices = Vec::new();
    for held in &snapshot.held_prices {
        held_prices.push(json!({"token": held.token, "why": held.why}));
    }

    let body = json!({
        "healthy": health.is_well(),
        "troubles": troubles,
        "notes": notes,
        "held_prices": held_prices,
        "ignored": ignored,
        "sources": sources,
        "height": snapshot.pool.as_ref().map(|pool| pool.height),
        "tick": snapshot.pool.as_ref().map(|pool| pool.tick),
    });
    let status = if health.is_well() {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (status, Json(body)).into_response()
}

fn source_json(source: &SourceStatus) -> Value {
    json!({"name": source.name, "state": source.state.name(), "detail": source.detail})
}

async fn prometheus(State(service): OperatorServiceState) -> Response {
    let page = metrics::render(&service.snapshot());
    ([(CONTENT_TYPE, PROMETHEUS_TEXT)], page).into_response()
}

async fn block(
    State(service): OperatorServiceState,
    RawQuery(query): RawQuery,
) -> Result<Response, Refusal> {
    let detail = requested_detail(&query.unwrap_or_default());
    let Ok(Some(view)) = timeout(BLOCK_WITHIN, service.current_view()).await else {
        return Err(Refusal::unavailable("there is no block yet"));
    };
    let block = view.block.clone().map_err(Refusal::unavailable)?;

    let job = move || validated_export(&block, detail);
    let export = service.workers.try_run(job).await?;
    Ok(([(CONTENT_TYPE, "application/json")], export).into_response())
}

/// `?brief`, `?brief=1` and `?detail=brief` all mean the same.
fn requested_detail(query: &str) -> Detail {
    let mut words = query.split(['&', '=']);
    if words.any(|word| word == "brief") {
        Detail::Brief
    } else {
        Detail::Full
    }
}

fn validated_export(block: &BuiltBlock, detail: Detail) -> Result<Vec<u8>, Refusal> {
    block.validate().map_err(Refusal::internal)?;
    let mut export = Vec::new();
    let written = block.write_export(&mut export, detail);
    written.map_err(Refusal::internal)?;
    Ok(export)
}

async fn books(State(service): OperatorServiceState) -> Result<Json<TotalsBody>, Refusal> {
    let snapshot = service.snapshot();
    if snapshot.pool.is_none() {
        return Err(Refusal::unavailable(
            "no chain is known, so there are no books",
        ));
    }
    Ok(Json(TotalsBody::of(&snapshot)))
}

async fn policy(State(service): OperatorServiceState) -> Json<PolicyBody> {
    Json(service.policy())
}

async fn change_policy(
    State(service): OperatorServiceState,
    body: Bytes,
) -> Result<Json<PolicyBody>, Refusal> {
    service.check_writable()?;
    let change: PolicyBody = parse_body(&body)?;
    let keys = change.given_keys();
    let retune = move |tuning: &mut _| {
        change.apply_to(tuning);
        log::policy(tuning);
    };
    service.engine.set_policy(keys, retune).await;
    Ok(Json(service.policy()))
}

async fn submit(State(service): OperatorServiceState) -> Result<Response, Refusal> {
    service.check_writable()?;
    let Some(operator) = service.snapshots.borrow().operator else {
        return Err(Refusal::conflict("the service was not started with --join"));
    };
    service.engine.command(Command::SubmitOnNextTurn).await;

    let body = json!({"has_turn": operator.has_turn});
    Ok((StatusCode::ACCEPTED, Json(body)).into_response())
}
