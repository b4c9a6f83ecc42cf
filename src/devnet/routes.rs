//! The devnet's routes, which `docs/live.md` describes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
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
use tokio::sync::watch;

use super::Node;
use crate::asset::PublicKey;
use crate::builder::Claim;
use crate::feed::protocol::{PolicyScript, Receipt, SIGNATURE_HEADER, Status, signer_of};
use crate::synthetic::policy_script;
use crate::web::{Refusal, blocking, parse_body};

const LONGEST_WAIT_MS: u64 = 30_000;

pub(super) struct Shared {
    node: Mutex<Node>,
    sequence: watch::Sender<u64>,
}

type Devnet = State<Arc<Shared>>;
type Answer = Result<Response, Refusal>;

impl Shared {
    pub(super) fn new(node: Node) -> Self {
        Self {
            node: Mutex::new(node),
            sequence: watch::Sender::new(0),
        }
    }

    /// Runs `change`, numbers what it did, and wakes the clients that wait.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut Node) -> T) -> T {
        let mut node = self.lock();
        let outcome = change(&mut node);
        let sequence = node.number_changes();
        self.sequence
            .send_if_modified(|known| std::mem::replace(known, sequence) != sequence);
        outcome
    }

    fn lock(&self) -> MutexGuard<'_, Node> {
        self.node.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn router(shared: Arc<Shared>) -> Router {
    Router::new()
        .route(
            "/",
            get(async |devnet| ask(devnet, |node| Ok(node.parameters())).await),
        )
        .route(
            "/v1/parameters",
            get(async |devnet| ask(devnet, |node| Ok(node.parameters())).await),
        )
        .route(
            "/v1/rates",
            get(async |devnet| ask(devnet, |node| Ok(node.rates())).await),
        )
        .route(
            "/v1/mempool",
            get(async |devnet| ask(devnet, |node| Ok(node.snapshot())).await),
        )
        .route("/v1/changes", get(changes))
        .route("/v1/outputs/{address}", get(outputs))
        .route("/v1/policies/{id}", get(policy))
        .route("/v1/transactions", post(submit))
        .route("/v1/transactions/{id}", get(status))
        .route("/v1/blocks", get(blocks).post(adopt))
        .route("/v1/blocks/{height}", get(block))
        .route("/v1/buyers", post(join))
        .route("/v1/faucet", post(faucet))
        .with_state(shared)
}

/// The answer is encoded after the lock is given up.
async fn ask<T: Serialize>(
    State(shared): Devnet,
    work: impl FnOnce(&mut Node) -> Result<T, Refusal> + Send + 'static,
) -> Answer {
    blocking(move || {
        shared
            .change(work)
            .map(|answer| Json(answer).into_response())
    })
    .await
}

#[derive(Deserialize)]
struct Since {
    epoch: String,
    after: u64,
    #[serde(default)]
    wait_ms: u64,
}

async fn changes(devnet: Devnet, since: Result<Query<Since>, QueryRejection>) -> Answer {
    let Query(since) = since.map_err(|rejection| Refusal::malformed(rejection.body_text()))?;
    let (mut sequence, wait) = (
        devnet.sequence.subscribe(),
        Duration::from_millis(since.wait_ms.min(LONGEST_WAIT_MS)),
    );
    drop(tokio::time::timeout(wait, sequence.wait_for(|sequence| *sequence != since.after)).await);
    let gone = || {
        Refusal(
            StatusCode::GONE,
            "those changes are of another run or are no longer kept; take a new snapshot".into(),
        )
    };
    ask(devnet, move |node| {
        node.changes_after(&since.epoch, since.after)
            .ok_or_else(gone)
    })
    .await
}

async fn outputs(devnet: Devnet, Path(address): Path<String>) -> Answer {
    let address = address.parse().map_err(Refusal::malformed)?;
    ask(devnet, move |node| Ok(node.outputs(&address))).await
}

async fn policy(Path(id): Path<String>) -> Answer {
    let id = id.parse().map_err(Refusal::malformed)?;
    let unknown = || {
        Refusal(
            StatusCode::NOT_FOUND,
            format!("the script of policy {id} is not known here"),
        )
    };
    Ok(Json(PolicyScript {
        script: policy_script(id).ok_or_else(unknown)?.to_hex(),
    })
    .into_response())
}

async fn status(devnet: Devnet, Path(id): Path<String>) -> Answer {
    let id = id.parse().map_err(Refusal::malformed)?;
    ask(devnet, move |node| {
        Ok(Receipt {
            id: Some(id),
            status: node.status(&id),
        })
    })
    .await
}

async fn submit(State(shared): Devnet, body: Bytes) -> Answer {
    let receipts = blocking(move || {
        parse_body(&body).and_then(|submission| shared.change(|node| node.submit(submission)))
    })
    .await?;
    let first_refusal = receipts.iter().find_map(|receipt| match &receipt.status {
        Status::Refused { reason } | Status::Dropped { reason } => Some(reason.clone()),
        _ => None,
    });
    Ok(match first_refusal {
        None => (StatusCode::ACCEPTED, Json(json!({"receipts": receipts}))).into_response(),
        Some(error) => (
            StatusCode::UNPROCESSABLE_ENTITY,
            Json(json!({"error": error, "receipts": receipts})),
        )
            .into_response(),
    })
}

async fn blocks(devnet: Devnet) -> Answer {
    ask(devnet, |node| {
        Ok(node
            .blocks
            .iter()
            .map(|block| block.summary.clone())
            .collect::<Vec<_>>())
    })
    .await
}

async fn block(devnet: Devnet, Path(height): Path<String>) -> Answer {
    let height: u64 = height
        .parse()
        .map_err(|_| Refusal::malformed("a height is a whole number"))?;
    let missing = move || {
        Refusal(
            StatusCode::NOT_FOUND,
            format!("block {height} is not among the latest"),
        )
    };
    ask(devnet, move |node| {
        node.blocks
            .iter()
            .find(|block| block.summary.height == height)
            .cloned()
            .ok_or_else(missing)
    })
    .await
}

async fn adopt(devnet: Devnet, headers: HeaderMap, body: Bytes) -> Answer {
    let key = signer(&headers, "/v1/blocks", &body)?;
    let claim =
        blocking(move || Claim::parse(&String::from_utf8_lossy(&body)).map_err(Refusal::malformed))
            .await?;
    ask(devnet, move |node| node.adopt(&key, &claim)).await
}

async fn join(devnet: Devnet, headers: HeaderMap, body: Bytes) -> Answer {
    let (key, rates) = (signer(&headers, "/v1/buyers", &body)?, parse_body(&body)?);
    ask(devnet, move |node| {
        node.join(&key, rates)
            .map(|address| json!({"address": address}))
    })
    .await
}

async fn faucet(devnet: Devnet, body: Bytes) -> Answer {
    let request = parse_body(&body)?;
    ask(devnet, move |node| node.grant(&request)).await
}

fn signer(headers: &HeaderMap, route: &str, body: &[u8]) -> Result<PublicKey, Refusal> {
    let signer = headers
        .get(SIGNATURE_HEADER)
        .and_then(|header| signer_of(header.as_bytes(), route, body));
    signer.ok_or_else(|| {
        Refusal(
            StatusCode::FORBIDDEN,
            format!("the {SIGNATURE_HEADER} header is missing or does not verify"),
        )
    })
}
