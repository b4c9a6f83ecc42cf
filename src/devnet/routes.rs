//! The devnet's routes, which `docs/live.md` describes.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::time::timeout;

use super::node::DevnetNode;
use super::shared::SharedNode;
use crate::asset::PublicKey;
use crate::builder::Claim;
use crate::feed::protocol::{PolicyScript, Receipt, SIGNATURE_HEADER, Status, signer_of};
use crate::synthetic::policy_script;
use crate::web::{Refusal, parse_body};

const LONGEST_WAIT_MS: u64 = 30_000;
// A signature covers the route that it is for.
const BLOCKS_ROUTE: &str = "/v1/blocks";
const BUYERS_ROUTE: &str = "/v1/buyers";

type DevnetState = State<Arc<SharedNode>>;
type RouteResult = Result<Response, Refusal>;

pub(super) fn router(node: Arc<SharedNode>) -> Router {
    Router::new()
        .route("/", get(parameters))
        .route("/v1/parameters", get(parameters))
        .route("/v1/rates", get(rates))
        .route("/v1/mempool", get(mempool))
        .route("/v1/changes", get(changes))
        .route("/v1/outputs/{address}", get(outputs))
        .route("/v1/policies/{id}", get(policy))
        .route("/v1/transactions", post(submit))
        .route("/v1/transactions/{id}", get(status))
        .route(BLOCKS_ROUTE, get(blocks).post(adopt))
        .route("/v1/blocks/{height}", get(block))
        .route(BUYERS_ROUTE, post(join))
        .route("/v1/faucet", post(faucet))
        .with_state(node)
}

/// Answers with what `work` gives, as JSON. It is encoded after the node's lock is given up.
async fn answer<T: Serialize>(
    State(node): DevnetState,
    work: impl FnOnce(&mut DevnetNode) -> Result<T, Refusal> + Send + 'static,
) -> RouteResult {
    let for_job = Arc::clone(&node);
    let job = move || {
        let body = for_job.with(work)?;
        Ok(Json(body).into_response())
    };
    node.workers.try_run(job).await
}

async fn parameters(devnet: DevnetState) -> RouteResult {
    answer(devnet, |node| Ok(node.parameters())).await
}

async fn rates(devnet: DevnetState) -> RouteResult {
    answer(devnet, |node| Ok(node.rates())).await
}

async fn mempool(devnet: DevnetState) -> RouteResult {
    answer(devnet, |node| Ok(node.snapshot())).await
}

#[derive(Deserialize)]
struct ChangesQuery {
    epoch: String,
    after: u64,
    #[serde(default)]
    wait_ms: u64,
}

async fn changes(
    devnet: DevnetState,
    query: Result<Query<ChangesQuery>, QueryRejection>,
) -> RouteResult {
    const GONE: &str =
        "those changes are of another run or are no longer kept; take a new snapshot";
    let Query(query) = query.map_err(|rejection| Refusal::malformed(rejection.body_text()))?;

    // If nothing changes in this time, the page is empty.
    let wait = Duration::from_millis(query.wait_ms.min(LONGEST_WAIT_MS));
    let _ = timeout(wait, devnet.changed_since(query.after)).await;

    answer(devnet, move |node| {
        let page = node.changes_after(&query.epoch, query.after);
        page.ok_or_else(|| Refusal::new(StatusCode::GONE, GONE))
    })
    .await
}

async fn outputs(devnet: DevnetState, Path(address): Path<String>) -> RouteResult {
    let address = address.parse().map_err(Refusal::malformed)?;
    answer(devnet, move |node| Ok(node.outputs(&address))).await
}

async fn policy(Path(id): Path<String>) -> RouteResult {
    let id = id.parse().map_err(Refusal::malformed)?;
    let Some(script) = policy_script(id) else {
        let cause = format!("the script of policy {id} is not known here");
        return Err(Refusal::not_found(cause));
    };
    let script = script.to_hex();
    Ok(Json(PolicyScript { script }).into_response())
}

async fn status(devnet: DevnetState, Path(id): Path<String>) -> RouteResult {
    let id = id.parse().map_err(Refusal::malformed)?;
    answer(devnet, move |node| {
        Ok(Receipt {
            id: Some(id),
            status: node.status(&id),
        })
    })
    .await
}

async fn submit(State(node): DevnetState, body: Bytes) -> RouteResult {
    let for_job = Arc::clone(&node);
    let job = move || {
        let submission = parse_body(&body)?;
        for_job.with(|node| node.submit(&submission))
    };
    let receipts = node.workers.try_run(job).await?;

    if let Some(error) = receipts.iter().find_map(reason_for_failure) {
        let body = json!({"error": error, "receipts": receipts});
        return Ok((StatusCode::UNPROCESSABLE_ENTITY, Json(body)).into_response());
    }
    let body = json!({"receipts": receipts});
    Ok((StatusCode::ACCEPTED, Json(body)).into_response())
}

fn reason_for_failure(receipt: &Receipt) -> Option<&str> {
    match &receipt.status {
        Status::Refused { reason } | Status::Dropped { reason } => Some(reason),
        _ => None,
    }
}

async fn blocks(devnet: DevnetState) -> RouteResult {
    answer(devnet, |node| Ok(node.blocks.summaries())).await
}

async fn block(devnet: DevnetState, Path(height): Path<String>) -> RouteResult {
    let Ok(height) = height.parse::<u64>() else {
        return Err(Refusal::malformed("a height is a whole number"));
    };
    answer(devnet, move |node| {
        let block = node.blocks.at(height).cloned();
        block.ok_or_else(|| Refusal::not_found(format!("block {height} is not among the latest")))
    })
    .await
}

async fn adopt(devnet: DevnetState, headers: HeaderMap, body: Bytes) -> RouteResult {
    // Hashing and parsing a large export are slow, and need no lock.
    let read_request = move || {
        let key = signer(&headers, BLOCKS_ROUTE, &body)?;
        let claim = Claim::parse(&String::from_utf8_lossy(&body)).map_err(Refusal::malformed)?;
        Ok((key, claim))
    };
    let (key, claim) = devnet.workers.try_run(read_request).await?;
    answer(devnet, move |node| node.adopt(&key, &claim)).await
}

async fn join(devnet: DevnetState, headers: HeaderMap, body: Bytes) -> RouteResult {
    let key = signer(&headers, BUYERS_ROUTE, &body)?;
    let rates = parse_body(&body)?;
    answer(devnet, move |node| {
        let address = node.join(&key, rates)?;
        Ok(json!({"address": address}))
    })
    .await
}

async fn faucet(devnet: DevnetState, body: Bytes) -> RouteResult {
    let request = parse_body(&body)?;
    answer(devnet, move |node| node.grant(&request)).await
}

fn signer(headers: &HeaderMap, route: &str, body: &[u8]) -> Result<PublicKey, Refusal> {
    if let Some(header) = headers.get(SIGNATURE_HEADER)
        && let Some(key) = signer_of(header.as_bytes(), route, body)
    {
        return Ok(key);
    }
    let cause = format!("the {SIGNATURE_HEADER} header is missing or does not verify");
    Err(Refusal::forbidden(cause))
}
