//! The messages of the live protocol, which `docs/live.md` describes.

use serde::{Deserialize, Serialize};

use super::{ListedOutput, ListedToken};
use crate::asset::{Address, AssetId, Decimal, Hash, PublicKey, SecretKey, Signature, TxId};
use crate::chain::{Params, Tick};
use crate::market::Buyer;

pub(crate) const FORMAT: &str = "babeltop-live/1";
pub(crate) const SIGNATURE_HEADER: &str = "babeltop-signature";

/// A snapshot, or the changes after one.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Page<E> {
    pub format: String,
    /// Differs from one run of the server to the next, so that their numbers are never confused.
    pub epoch: String,
    /// What tells this chain from others of its ledger.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chain: Option<String>,
    /// The number of the last change that the page covers.
    pub sequence: u64,
    pub tick_ms: u64,
    pub events: Vec<E>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Parameters {
    pub ledger: String,
    pub parameters: Params,
    pub tick: Tick,
    pub tick_ms: u64,
    pub round_ticks: Tick,
    pub height: u64,
    pub tip: Hash<32>,
    /// Whose turn it is, until they have made their block.
    pub issuer: Option<Address>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Rates {
    pub tokens: Vec<ListedToken>,
    pub buyers: Vec<Buyer>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Owned {
    #[serde(flatten)]
    pub listed: ListedOutput,
    /// Whether a pending transaction spends it.
    pub pending: bool,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Submission {
    pub txs: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "status", rename_all = "snake_case")]
pub(crate) enum Status {
    Pending,
    /// For its parent.
    Waiting,
    Confirmed {
        height: u64,
    },
    Refused {
        reason: String,
    },
    Dropped {
        reason: String,
    },
    Unknown,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub id: Option<TxId>,
    #[serde(flatten)]
    pub status: Status,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FaucetRequest {
    pub address: Address,
    /// Whole units by ticker, by asset id, or under "ada".
    pub amounts: std::collections::BTreeMap<String, Decimal>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PublishedRates {
    pub per_ada: std::collections::BTreeMap<AssetId, Decimal>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct PolicyScript {
    /// Its wire form, in hex.
    pub script: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Adopted {
    pub height: u64,
    pub hash: Hash<32>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ErrorBody {
    pub error: String,
}

/// Longer than a transaction's id, so that a signed request can never pass as a signed transaction.
fn signed_message(route: &str, body: &[u8]) -> Vec<u8> {
    [FORMAT.as_bytes(), route.as_bytes(), &Hash::<32>::of(body).0].concat()
}

/// The public key and the signature, in hex.
pub(crate) fn sign_request(key: &SecretKey, route: &str, body: &[u8]) -> String {
    let signature = key.sign(&signed_message(route, body));
    hex::encode([&key.public().0[..], &signature.0].concat())
}

pub(crate) fn signer_of(header: &[u8], route: &str, body: &[u8]) -> Option<PublicKey> {
    let bytes = hex::decode(header).ok()?;
    let (key, signature) = bytes.split_first_chunk()?;
    let key = PublicKey(*key);
    let signature = Signature(signature.try_into().ok()?);
    let is_genuine = key.verifies(&signed_message(route, body), &signature);
    is_genuine.then_some(key)
}
