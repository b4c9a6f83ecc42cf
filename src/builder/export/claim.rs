//! The parts of an export that are read back. Until they are verified they are only claims.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Bundle, Hash, TxId};
use crate::chain::Tick;
use crate::market::Valuation;
use crate::select::Epsilon;
use crate::text::{check_format, clean};

pub(super) const FORMAT: &str = "babeltop-block/1";
/// The `kind` of a fee transaction. Every other transaction has the kind of its bid.
pub(crate) const FEE_TX_KIND: &str = "fee";
/// The parser's message can quote the export, so no more of it than this is shown.
const MESSAGE_CHARS: usize = 300;

/// What an export says of its block.
#[derive(Debug, Deserialize)]
pub(crate) struct Claim {
    #[serde(default)]
    pub plan: bool,
    pub signed: Option<bool>,
    pub projection: Option<bool>,
    pub issuer: Option<String>,
    /// A table's block has none.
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

/// A fee transaction and the offers that it settles.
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

/// Why a text cannot be read as an export. Each holds a message that is safe to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum UnreadableExport {
    #[error("not an exported block: {0}")]
    NotABlock(String),
    /// Its `format` is missing, of something else, or of a later version.
    #[error("{0}")]
    OtherFormat(String),
}

/// All that is read of an export before its version is known.
#[derive(Deserialize)]
struct FormatMark {
    format: Option<String>,
}

impl Claim {
    pub(crate) fn parse(json: &str) -> Result<Self, UnreadableExport> {
        // The mark comes first, so that a later version is named as such and not as malformed.
        let mark: FormatMark = serde_json::from_str(json)?;
        if let Err(mismatch) = check_format(mark.format.as_deref(), FORMAT) {
            return Err(UnreadableExport::OtherFormat(mismatch.to_string()));
        }
        Ok(serde_json::from_str(json)?)
    }
}

impl ClaimedTx {
    pub(crate) fn is_fee_tx(&self) -> bool {
        self.candidate.is_none()
    }
}

impl From<serde_json::Error> for UnreadableExport {
    fn from(error: serde_json::Error) -> Self {
        Self::NotABlock(clean(&error.to_string(), MESSAGE_CHARS))
    }
}

/// The tokens of a bundle, as an export lists them.
pub(crate) fn by_asset(bundle: &Bundle) -> BTreeMap<AssetId, Text<i128>> {
    bundle
        .tokens()
        .map(|(asset, quantity)| (asset, Text(quantity)))
        .collect()
}
