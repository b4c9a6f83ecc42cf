//! The routes that are open to wallets, which `docs/offers.md` describes.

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

use super::checks::{MAX_ENVELOPE_OVERHEAD_BYTES, MAX_OFFER_TTL, MAX_SUBTX_BYTES, Unready};
use super::hints::Issuer;
use super::interest::Filter;
use super::reception::Reception;
use super::refusal::{Code, Refusal};
use super::register::{MAX_LIVE_OFFERS_PER_UTXO, STATUS_RETENTION};
use super::stream;
use crate::asset::Hash;
use crate::chain::cardano::Envelope;
use crate::feed::lowercase_hex;
use crate::tasks;
use crate::web::{self, Guard};

const MOST_AT_WORK: usize = 128;
const MOST_READERS: usize = 64;

struct Service {
    reception: Arc<Reception>,
    issuer: Issuer,
    at_work: Arc<Semaphore>,
    readers: Arc<Semaphore>,
}

type Shared = State<Arc<Service>>;

pub(super) fn guard() -> Guard {
    Guard {
        wording: Refusal::by_guard,
        ..Guard::new(None, &[], MAX_SUBTX_BYTES + MAX_ENVELOPE_OVERHEAD_BYTES)
    }
}

pub(super) fn router(reception: Arc<Reception>, issuer: Issuer) -> Router {
    let [at_work, readers] =
        [MOST_AT_WORK, MOST_READERS].map(|places| Arc::new(Semaphore::new(places)));
    Router::new()
        .route("/", get(about))
        .route("/health", get(health))
        .route("/hints", get(hints))
        .route("/interest", get(interest))
        .route("/profile", get(profile))
        .route("/offers", post(submit))
        .route("/offers/stream", get(follow))
        .route("/offers/{id}", get(status))
        .with_state(Arc::new(Service {
            reception,
            issuer,
            at_work,
            readers,
        }))
}

impl Service {
    /// Only so many requests may wait for the engine at once.
    fn take_place(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        let place = Arc::clone(&self.at_work).try_acquire_owned();
        place.map_err(|_| Code::Busy.because("too many requests wait"))
    }
}

async fn submit(
    State(service): Shared,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, Refusal> {
    let media_type = headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next());
    if !media_type.is_some_and(|given| given.trim().eq_ignore_ascii_case("application/cbor")) {
        let refusal = Code::Malformed
            .because("send the envelope's raw bytes, with Content-Type: application/cbor");
        return Ok(refusal.with_status(StatusCode::UNSUPPORTED_MEDIA_TYPE));
    }
    let place = service.take_place()?;
    // A task of its own, since a wallet that hangs up must not leave its offer half entered.
    let received = tokio::spawn(async move {
        let _place = place;
        service.reception.receive(body.to_vec()).await
    });
    let Ok(outcome) = received.await else {
        return Err(Code::NotReady.because("the request could not be answered"));
    };
    let status = outcome?;
    Ok((StatusCode::ACCEPTED, Json(status)).into_response())
}

async fn status(State(service): Shared, uri: Uri) -> Result<Response, Refusal> {
    let id = uri
        .path()
        .rsplit('/')
        .next()
        .and_then(|id| lowercase_hex(id.as_bytes())?.try_into().ok());
    let id = Hash(
        id.ok_or_else(|| Code::Malformed.because("an offer's id is 64 lowercase hex digits"))?,
    );
    let _place = service.take_place()?;
    Ok(match service.reception.status(id).await? {
        Some(status) => Json(status).into_response(),
        None => web::Refusal(StatusCode::NOT_FOUND, "no such offer is remembered".into())
            .into_response(),
    })
}

async fn follow(State(service): Shared) -> Result<Response, Refusal> {
    let seat = Arc::clone(&service.readers).try_acquire_owned();
    let seat = seat.map_err(|_| {
        Code::Busy.because(format_args!(
            "the stream has {MOST_READERS} readers already"
        ))
    })?;
    let reception = Arc::clone(&service.reception);
    let _place = service.take_place()?;
    let era_tag = reception
        .ask(|state| state.settings.cardano.era_tag)
        .await?;
    Ok(stream::open(reception, era_tag, seat))
}

async fn health(State(service): Shared) -> Response {
    let readiness = match service.take_place() {
        Ok(_place) => service.reception.healthy().await,
        Err(busy) => Err(Unready::Degraded(busy.message)),
    };
    let (state, message) = match readiness {
        Ok(venue) => {
            let mut ready = json!({"state": "ready", "slot": venue.slot});
            venue
                .tip_lag
                .into_iter()
                .for_each(|lag| ready["tip_lag"] = lag.into());
            return Json(ready).into_response();
        }
        Err(Unready::Degraded(why)) => ("degraded", why),
        Err(Unready::Failed(why)) => ("failed", why),
    };
    (
        StatusCode::SERVICE_UNAVAILABLE,
        Json(json!({"state": state, "message": message})),
    )
        .into_response()
}

async fn about(State(service): Shared) -> Result<Json<Value>, Refusal> {
    let _place = service.take_place()?;
    let reception = &service.reception;
    let venue = reception.venue().await?;
    Ok(Json(json!({
        "name": concat!("babeltop ", env!("CARGO_PKG_VERSION")),
        "network": venue.network,
        "network_id": venue.network_id,
        "api_version": 1,
        "protocol_revision": 1,
        "interpreter_hashes": [],
        "accepts": {"envelope_versions": [Envelope::VERSION], "era_tags": [venue.era_tag]},
        "oldest_offer_bound": reception.register().oldest_bound(),
        "limits": {
            "max_subtx_bytes": MAX_SUBTX_BYTES,
            "max_offer_ttl": MAX_OFFER_TTL,
            "max_live_offers_per_utxo": MAX_LIVE_OFFERS_PER_UTXO,
            "status_retention": STATUS_RETENTION,
        },
    })))
}

/// A service that is not ready has no prices: a wallet cannot take back what it signs against them.
async fn hints(State(service): Shared) -> Result<Json<Vec<String>>, Refusal> {
    let _place = service.take_place()?;
    let reception = &service.reception;
    let operator = reception.ask(|state| state.settings.key.clone()).await?;
    let market = reception.ask(|state| state.market()).await?;
    let block = reception.ready().await.ok().and(reception.block());
    let sets = tasks::compute(move || service.issuer.hints(operator.as_ref(), &market, &*block?));
    Ok(Json(sets.await.iter().map(hex::encode).collect()))
}

async fn interest(State(service): Shared) -> Result<Json<Value>, Refusal> {
    let _place = service.take_place()?;
    let filter = service.reception.ask(Filter::of).await?;
    let venue = service.reception.venue().await?;
    Ok(Json(filter.routing_keys(&venue.network)))
}

async fn profile(State(service): Shared) -> Result<Json<Value>, Refusal> {
    let _place = service.take_place()?;
    let filter = service.reception.ask(Filter::of).await?;
    Ok(Json(
        json!({"profile": hex::encode(filter.profile().to_cbor())}),
    ))
}
