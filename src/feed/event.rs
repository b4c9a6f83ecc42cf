//! What happens to a mempool: the lines of a recording.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FeedError;
use crate::asset::serde_text::Text;
use crate::asset::{Address, AssetId, Decimal, Hash, TxId};
use crate::chain::{Block, Output, OutputRef, Params, Tick, Tx};
use crate::market::{Buyer, MOST_DECIMALS, Rate, TokenTerms};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Event {
    pub tick: Tick,
    /// Milliseconds since the recording began, for the pace of a replay.
    #[serde(default)]
    pub ms: u64,
    #[serde(flatten)]
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Change {
    /// Forgets the chain and the pool, and begins again.
    Start(Start),
    /// Outputs that are unspent: those of the start, or on Cardano those that were looked up.
    Outputs {
        outputs: Vec<ListedOutput>,
    },
    /// New terms for these tokens. The others keep theirs.
    Rates {
        tokens: Vec<ListedToken>,
    },
    /// Rates that the operator polled. They beat the source's.
    Polled {
        rates: Vec<PolledRate>,
    },
    Buyer(Buyer),
    Turn(Turn),
    /// Transactions in hex, published together.
    Arrival {
        txs: Vec<String>,
    },
    Block {
        issuer: Address,
        txs: Vec<String>,
    },
    /// The block at this height is the last again.
    Rollback {
        height: u64,
    },
    /// New protocol parameters. The pool stays.
    Parameters {
        parameters: Params,
    },
    /// News from a node: what has left its pool, what is known to be on the chain, and what is not unspent.
    Settled {
        #[serde(default)]
        departed: Vec<TxId>,
        #[serde(default)]
        confirmed: Vec<TxId>,
        #[serde(default)]
        spent: Vec<OutputRef>,
    },
    /// Only time passes.
    Tick,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Start {
    pub ledger: String,
    #[serde(default)]
    pub parameters: Params,
    #[serde(default)]
    pub height: u64,
    #[serde(default)]
    pub tip: Hash<32>,
    /// The reserve to use when the operator names none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reserve: Option<Text<u64>>,
    /// The traffic is made up.
    #[serde(default)]
    pub synthetic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ListedOutput {
    pub at: OutputRef,
    #[serde(flatten)]
    pub output: Output,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ListedToken {
    pub asset: AssetId,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticker: Option<String>,
    pub decimals: u8,
    /// Ada for one whole token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    /// Whole tokens for one ada.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub per_ada: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<Text<u64>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PolledRate {
    /// A ticker or an asset id, as in the config.
    pub token: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asset: Option<AssetId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimals: Option<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub per_ada: Option<Decimal>,
    pub max_age_ms: u64,
}

/// The buyer who was drawn to make this round's block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub issuer: Address,
    /// The tick at which the round ends.
    pub until: Tick,
}

/// Where an event came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub source: Arc<str>,
    pub line: Option<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub origin: Origin,
    pub event: Event,
}

impl Event {
    pub(crate) fn new(tick: Tick, ms: u64, change: Change) -> Self {
        Self { tick, ms, change }
    }
}

impl Change {
    /// A whole block, or a node's word that one has come.
    pub(crate) fn is_block(&self) -> bool {
        matches!(self, Self::Block { .. } | Self::Settled { .. })
    }

    pub(crate) fn arrival<'a>(txs: impl IntoIterator<Item = &'a [u8]>) -> Self {
        Self::Arrival {
            txs: txs.into_iter().map(hex::encode).collect(),
        }
    }

    /// As many events as keep their lines short.
    pub(crate) fn outputs(outputs: impl Iterator<Item = ListedOutput>) -> Vec<Self> {
        outputs
            .collect::<Vec<_>>()
            .chunks(100)
            .map(|chunk| Self::Outputs {
                outputs: chunk.to_vec(),
            })
            .collect()
    }

    pub(crate) fn block(block: &Block) -> Self {
        Self::Block {
            issuer: block.issuer.clone(),
            txs: block
                .txs
                .iter()
                .map(|tx| hex::encode(Tx::bytes(tx)))
                .collect(),
        }
    }

    pub(super) fn txs(&self) -> &[String] {
        match self {
            Self::Arrival { txs } | Self::Block { txs, .. } => txs,
            _ => &[],
        }
    }
}

impl ListedToken {
    pub(crate) fn new(asset: AssetId, terms: &TokenTerms) -> Self {
        let (price, per_ada) = match terms.rate {
            Some(Rate::Price(price)) => (Some(price), None),
            Some(Rate::PerAda(tokens)) => (None, Some(tokens)),
            None => (None, None),
        };
        Self {
            asset,
            ticker: terms.ticker.clone(),
            decimals: terms.decimals,
            price,
            per_ada,
            depth: terms.depth.map(Text),
        }
    }

    pub(crate) fn terms(&self) -> Result<TokenTerms, String> {
        if self.decimals > MOST_DECIMALS {
            return Err(format!(
                "token {} has more than {MOST_DECIMALS} decimals",
                self.asset
            ));
        }
        Ok(TokenTerms {
            ticker: self
                .ticker
                .as_deref()
                .map(|ticker| crate::text::clean(ticker, 16)),
            decimals: self.decimals,
            rate: Rate::from_either(self.price, self.per_ada)
                .map_err(|cause| format!("token {}: {cause}", self.asset))?,
            depth: self.depth.map(|depth| depth.0),
            ..TokenTerms::default()
        })
    }
}

impl Origin {
    pub(crate) fn error(&self, cause: impl fmt::Display) -> FeedError {
        let line = self
            .line
            .map_or_else(String::new, |line| format!(" line {line}:"));
        FeedError(format!("{}:{line} {cause}", self.source))
    }
}
