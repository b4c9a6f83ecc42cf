//! The routes that are open to wallets, which `docs/offers.md` describes.

use std::fmt::Display;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::checks::{MAX_ENVELOPE_OVERHEAD_BYTES, MAX_OFFER_TTL, MAX_SUBTX_BYTES};
use super::hints::HintIssuer;
use super::interest::InterestFilter;
use super::reception::Reception;
use super::refusal::{Code, OfferRefusal};
use super::register::{MAX_LIVE_OFFERS_PER_UTXO, STATUS_RETENTION};
use super::stream;
use crate::asset::{Hash, TxId};
use crate::chain::cardano::Envelope;
use crate::feed::lowercase_hex;
use crate::web::{Guard, Refusal};

/// Only so many requests may wait for the engine at once.
const MOST_REQUESTS: usize = 128;
const MOST_READERS: usize = 64;

struct OfferService {
    reception: Arc<Reception>,
    issuer: HintIssuer,
    requests: Arc<Semaphore>,
    readers: Arc<Semaphore>,
}

type OfferServiceState = State<Arc<OfferService>>;

pub(super) fn guard() -> Guard {
    let largest_body = MAX_SUBTX_BYTES + MAX_ENVELOPE_OVERHEAD_BYTES;
    Guard {
        wording: OfferRefusal::by_guard,
        ..Guard::new(None, &[], largest_body)
    }
}

pub(super) fn router(reception: Arc<Reception>, issuer: HintIssuer) -> Router {
    let service = OfferService {
        reception,
        issuer,
        requests: Arc::new(Semaphore::new(MOST_REQUESTS)),
        readers: Arc::new(Semaphore::new(MOST_READERS)),
    };
    Router::new()
        .route("/", get(about))
        .route("/health", get(health))
        .route("/hints", get(hints))
        .route("/interest", get(interest))
        .route("/profile", get(profile))
        .route("/offers", post(submit))
        .route("/offers/stream", get(follow))
        .route("/offers/{id}", get(status))
        .with_state(Arc::new(service))
}

impl OfferService {
    fn admit_request(&self) -> Result<OwnedSemaphorePermit, OfferRefusal> {
        let permit = Arc::clone(&self.requests).try_acquire_owned();
        permit.map_err(|_| Code::Busy.because("too many requests wait"))
    }

    fn admit_reader(&self) -> Result<OwnedSemaphorePermit, OfferRefusal> {
        let permit = Arc::clone(&self.readers).try_acquire_owned();
        permit.map_err(|_| {
            let message = format!("the stream has {MOST_READERS} readers already");
            Code::Busy.because(message)
        })
    }
}

async fn submit(
    State(service): OfferServiceState,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, OfferRefusal> {
    let is_cbor = |given: &str| given.eq_ignore_ascii_case("application/cbor");
    if !media_type(&headers).is_some_and(is_cbor) {
        let message = "send the envelope's raw bytes, with Content-Type: application/cbor";
        let refusal = Code::Malformed.because(message);
        return Ok(refusal.with_status(StatusCode::UNSUPPORTED_MEDIA_TYPE));
    }

    let permit = service.admit_request()?;
    // A task that nobody owns, since a wallet that hangs up must not leave its offer half entered.
    let receiving = tokio::spawn(async move {
        let _permit = permit;
        service.reception.receive(body.to_vec()).await
    });
    let Ok(outcome) = receiving.await else {
        return Err(Code::NotReady.because("the request could not be answered"));
    };
    let status = outcome?;
    Ok((StatusCode::ACCEPTED, Json(status)).into_response())
}

/// The content type without its parameters.
fn media_type(headers: &HeaderMap) -> Option<&str> {
    let content_type = headers.get(CONTENT_TYPE)?.to_str().ok()?;
    content_type.split(';').next().map(str::trim)
}

async fn status(State(service): OfferServiceState, uri: Uri) -> Result<Response, OfferRefusal> {
    let Some(id) = offer_id_in(&uri) else {
        return Err(Code::Malformed.because("an offer's id is 64 lowercase hex digits"));
    };
    let _permit = service.admit_request()?;
    match service.reception.status(id).await? {
        Some(status) => Ok(Json(status).into_response()),
        // The CIP has no code for this.
        None => Ok(Refusal::not_found("no such offer is remembered").into_response()),
    }
}

fn offer_id_in(uri: &Uri) -> Option<TxId> {
    let (_, digits) = uri.path().rsplit_once('/')?;
    let bytes = lowercase_hex(digits.as_bytes())?;
    bytes.try_into().ok().map(Hash)
}

async fn follow(State(service): OfferServiceState) -> Result<Response, OfferRefusal> {
    let reader_permit = service.admit_reader()?;
    let _permit = service.admit_request()?;
    let reception = Arc::clone(&service.reception);
    let asking = reception.ask(|state| state.settings.cardano.era_tag);
    let era_tag = asking.await?;
    Ok(stream::open(reception, era_tag, reader_permit))
}

async fn health(State(service): OfferServiceState) -> Response {
    let _permit = match service.admit_request() {
        Ok(permit) => permit,
        Err(busy) => return unhealthy("degraded", busy.message),
    };
    let context = match service.reception.healthy().await {
        Ok(context) => context,
        Err(why) if why.is_permanent() => return unhealthy("failed", why),
        Err(why) => return unhealthy("degraded", why),
    };

    let mut body = json!({"state": "ready", "slot": context.slot});
    if let Some(lag) = context.tip_lag {
        body["tip_lag"] = lag.into();
    }
    Json(body).into_response()
}

fn unhealthy(state: &str, why: impl Display) -> Response {
    let body = json!({"state": state, "message": why.to_string()});
    (StatusCode::SERVICE_UNAVAILABLE, Json(body)).into_response()
}

async fn about(State(service): OfferServiceState) -> Result<Json<Value>, OfferRefusal> {
    let _permit = service.admit_request()?;
    let context = service.reception.context().await?;
    let oldest_bound = service.reception.register().oldest_bound();
    Ok(Json(json!({
        "name": concat!("babeltop ", env!("CARGO_PKG_VERSION")),
        "network": context.network,
        "network_id": context.network_id,
        "api_version": 1,
        "protocol_revision": 1,
        "interpreter_hashes": [],
        "accepts": {"envelope_versions": [Envelope::VERSION], "era_tags": [context.era_tag]},
        "oldest_offer_bound": oldest_bound,
        "limits": {
            "max_subtx_bytes": MAX_SUBTX_BYTES,
            "max_offer_ttl": MAX_OFFER_TTL,
            "max_live_offers_per_utxo": MAX_LIVE_OFFERS_PER_UTXO,
            "status_retention": STATUS_RETENTION,
        },
    })))
}

async fn hints(State(service): OfferServiceState) -> Result<Json<Vec<String>>, OfferRefusal> {
    let _permit = service.admit_request()?;
    let reception = Arc::clone(&service.reception);
    let operator = reception.ask(|state| state.settings.key.clone()).await?;
    let market = reception.ask(|state| state.market()).await?;

    // A service that is not ready has no prices: a wallet cannot take back what it signs against
    // them.
    if reception.ready().await.is_err() {
        return Ok(Json(Vec::new()));
    }
    let Some(block) = reception.block() else {
        return Ok(Json(Vec::new()));
    };

    let issue = move || service.issuer.hints(operator.as_ref(), &market, &block);
    let signed_set = reception.workers.run(issue).await;
    Ok(Json(signed_set.iter().map(hex::encode).collect()))
}

async fn interest(State(service): OfferServiceState) -> Result<Json<Value>, OfferRefusal> {
    let _permit = service.admit_request()?;
    let filter = service.reception.ask(InterestFilter::of).await?;
    let context = service.reception.context().await?;
    Ok(Json(filter.routing_keys(&context.network)))
}

async fn profile(State(service): OfferServiceState) -> Result<Json<Value>, OfferRefusal> {
    let _permit = service.admit_request()?;
    let filter = service.reception.ask(InterestFilter::of).await?;
    let profile = hex::encode(filter.profile().to_cbor());
    Ok(Json(json!({"profile": profile})))
}
