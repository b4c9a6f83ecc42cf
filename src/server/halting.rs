//! `POST /v1/halt` and `POST /v1/resume`, which answer once the store agrees.

use std::time::Duration;

use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::routes::{OperatorService, OperatorServiceState};
use crate::books::Halt;
use crate::engine::Command;
use crate::store::{Store, StoreError};
use crate::tasks;
use crate::text::clean;
use crate::web::{Refusal, parse_body};

const LONGEST_REASON: usize = 200;
/// The store opens once the chain is known.
const STORE_WITHIN: Duration = Duration::from_secs(5);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct HaltRequest {
    reason: Option<String>,
}

#[derive(Serialize)]
pub(super) struct HaltBody {
    halted: bool,
    halt: Option<Halt>,
}

/// Why it is not known what a restart would find.
#[derive(Debug, thiserror::Error)]
enum Unsaved {
    #[error("no chain is known yet")]
    NoChainYet,
    #[error("this run keeps no state")]
    NoState,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the store does not have it; see /health")]
    NotWritten,
}

pub(super) async fn halt(
    State(service): OperatorServiceState,
    body: Bytes,
) -> Result<Json<HaltBody>, Refusal> {
    check_spends(&service)?;
    let request: HaltRequest = match body.trim_ascii() {
        [] => HaltRequest::default(),
        json => parse_body(json)?,
    };
    let reason = request.reason.filter(|reason| !reason.trim().is_empty());
    let command = Command::Halt {
        by: "the operator's routes".into(),
        reason: reason.map(|reason| clean(reason.trim(), LONGEST_REASON)),
    };
    service.engine.command_and_wait(command).await;

    let saved = saved_halt(&service).await;
    match saved.and_then(|halt| halt.ok_or(Unsaved::NotWritten)) {
        Ok(halt) => Ok(HaltBody::of(Some(halt))),
        Err(why) => Err(Refusal::unavailable(format_args!(
            "spending is halted, but a restart may not find the halt: {why}"
        ))),
    }
}

pub(super) async fn resume(
    State(service): OperatorServiceState,
) -> Result<Json<HaltBody>, Refusal> {
    check_spends(&service)?;
    // A halt that has not been read yet must not be lifted unseen.
    if let Err(why) = open_store(&service).await {
        let cause = format!("spending is not resumed: {why}");
        return Err(Refusal::unavailable(cause));
    }
    service.engine.command_and_wait(Command::Resume).await;

    let why = match saved_halt(&service).await {
        Ok(None) => return Ok(HaltBody::of(None)),
        Ok(Some(_)) => Unsaved::NotWritten,
        Err(why) => why,
    };
    let cause = format!("spending resumes only once that is on disk: {why}");
    Err(Refusal::unavailable(cause))
}

/// An operator must not believe that they have halted the process that does spend.
fn check_spends(service: &OperatorService) -> Result<(), Refusal> {
    service.check_writable()?;
    if !service.submits {
        let cause = "this service spends nothing: it was started without --join and --submit";
        return Err(Refusal::conflict(cause));
    }
    Ok(())
}

async fn open_store(service: &OperatorService) -> Result<Store, Unsaved> {
    let opening = timeout(STORE_WITHIN, service.engine.store());
    let store = opening.await.map_err(|_| Unsaved::NoChainYet)??;
    store.ok_or(Unsaved::NoState)
}

async fn saved_halt(service: &OperatorService) -> Result<Option<Halt>, Unsaved> {
    let store = open_store(service).await?;
    Ok(tasks::compute(move || store.halt()).await?)
}

impl HaltBody {
    fn of(halt: Option<Halt>) -> Json<Self> {
        Json(Self {
            halted: halt.is_some(),
            halt,
        })
    }
}
