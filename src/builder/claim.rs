//! The parts of an export that are read back. Until they are verified they are only claims.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Bundle, Hash, TxId};
use crate::chain::Tick;
use crate::market::Valuation;
use crate::select::Epsilon;

pub(super) const FORMAT: &str = "babeltop-block/1";

#[derive(Debug, Deserialize)]
pub(crate) struct Claim {
    #[serde(default)]
    pub plan: bool,
    pub signed: Option<bool>,
    pub projection: Option<bool>,
    pub issuer: Option<String>,
    #[serde(flatten)]
    pub position: Option<ChainPosition>,
    pub valuation: Text<Valuation>,
    pub epsilon: Text<Epsilon>,
    pub utility: Text<i128>,
    pub upper_bound: Text<i128>,
    pub certified: bool,
    pub size: u64,
    pub block_size: u64,
    pub reserve_used: Text<u64>,
    pub reserve: Text<u64>,
    pub selected: Vec<String>,
    #[serde(default)]
    pub batches: Vec<ClaimedBatch>,
    #[serde(default)]
    pub transactions: Vec<ClaimedTx>,
}

/// Where on the chain the block goes.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ChainPosition {
    pub ledger: String,
    pub tick: Tick,
    pub height: u64,
    pub previous: Hash<32>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ClaimedTx {
    pub id: TxId,
    pub kind: String,
    /// The id in `selected` that it belongs to. A fee transaction has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub candidate: Option<String>,
    pub size: u64,
    pub cbor: String,
    pub readable: Option<serde_json::Value>,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ClaimedBatch {
    /// A plan's fee transactions do not exist yet.
    pub id: Option<TxId>,
    pub size: u64,
    pub offers: Vec<String>,
    pub pays: Text<u64>,
    pub liabilities: Text<u64>,
    pub fee: Text<u64>,
    /// The primary currency that must go with the tokens.
    #[serde(default)]
    pub locked: Text<u64>,
    /// What it adds to the profit, given the other batches.
    #[serde(default)]
    pub margin: Text<i128>,
    pub collects: BTreeMap<AssetId, Text<i128>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sells: BTreeMap<AssetId, Text<i128>>,
}

pub(super) fn by_asset(bundle: &Bundle) -> BTreeMap<AssetId, Text<i128>> {
    bundle
        .tokens()
        .map(|(asset, quantity)| (asset, Text(quantity)))
        .collect()
}

impl Claim {
    pub(crate) fn parse(json: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            format: Option<String>,
        }
        let not_a_block = |error: serde_json::Error| {
            format!(
                "not an exported block: {}",
                crate::text::clean(&error.to_string(), 300)
            )
        };
        let format = serde_json::from_str::<Versioned>(json)
            .map_err(not_a_block)?
            .format;
        crate::text::check_format(format.as_deref(), FORMAT)?;
        serde_json::from_str(json).map_err(not_a_block)
    }
}
