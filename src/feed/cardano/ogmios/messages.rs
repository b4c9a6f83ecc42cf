//! The parts of Ogmios's answers that are used. Versions 6 and 7 agree on them.

use std::collections::BTreeMap;

use anyhow::Context;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::asset::TxId;
use crate::chain::{OutputRef, Tick};
use crate::feed::ListedOutput;
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::listing::{Tokens, listed};
use crate::feed::cardano::node::{MempoolTx, Tip};

const NO_CBOR: &str = "a transaction came without its `cbor`: \
                       Ogmios must be started with --include-transaction-cbor";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Genesis {
    pub network_magic: u32,
}

#[derive(Deserialize)]
pub(super) struct Acquired {
    pub slot: Tick,
}

#[derive(Deserialize)]
pub(super) struct Next {
    /// `None` after the snapshot's last. The key must be there, or any other answer would pass for
    /// the end.
    #[serde(deserialize_with = "Option::deserialize")]
    pub transaction: Option<OgmiosTransaction>,
}

#[derive(Deserialize)]
pub(super) struct OgmiosTransaction {
    id: TxId,
    cbor: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Point {
    Block(Tip),
    Origin(OriginWord),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum OriginWord {
    Origin,
}

#[derive(Serialize, Deserialize)]
pub(super) struct TransactionId {
    id: TxId,
}

/// The data of a rejection for inputs that are spent, or were never made.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct UnknownInputs {
    pub unknown_output_references: Vec<Reference>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reference {
    transaction: TransactionId,
    index: u32,
}

#[derive(Deserialize)]
pub(super) struct Utxo {
    transaction: TransactionId,
    index: u32,
    address: String,
    value: Tokens,
    script: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ProtocolParameters {
    min_fee_coefficient: u64,
    min_fee_constant: Ada,
    min_utxo_deposit_coefficient: u64,
    max_block_body_size: Bytes,
    max_transaction_size: Bytes,
    max_value_size: Bytes,
    max_execution_units_per_block: ExecutionBudget,
}

#[derive(Deserialize)]
struct Ada {
    ada: Lovelace,
}

#[derive(Deserialize)]
struct Lovelace {
    lovelace: u64,
}

#[derive(Deserialize)]
struct Bytes {
    bytes: u64,
}

#[derive(Deserialize)]
struct ExecutionBudget {
    memory: u64,
    cpu: u64,
}

impl OgmiosTransaction {
    pub(super) fn decode(self) -> anyhow::Result<MempoolTx> {
        let cbor = self.cbor.context(NO_CBOR)?;
        let bytes = hex::decode(cbor).context("a transaction's `cbor` is not hex")?;
        Ok(MempoolTx { id: self.id, bytes })
    }
}

impl From<&OutputRef> for Reference {
    fn from(at: &OutputRef) -> Self {
        Self {
            transaction: TransactionId { id: at.tx },
            index: at.index,
        }
    }
}

impl From<Reference> for OutputRef {
    fn from(reference: Reference) -> Self {
        Self {
            tx: reference.transaction.id,
            index: reference.index,
        }
    }
}

impl Utxo {
    pub(super) fn listed(mut self) -> anyhow::Result<ListedOutput> {
        let at = OutputRef {
            tx: self.transaction.id,
            index: self.index,
        };
        let ada: BTreeMap<String, u64> = self.value.remove("ada").unwrap_or_default();
        let lovelace = *ada
            .get("lovelace")
            .with_context(|| format!("output {at} has no lovelace"))?;
        listed(
            at,
            &self.address,
            lovelace,
            &self.value,
            self.script.is_some(),
        )
    }
}

impl From<ProtocolParameters> for Limits {
    fn from(given: ProtocolParameters) -> Self {
        Self {
            fee_per_byte: given.min_fee_coefficient,
            fee_per_tx: given.min_fee_constant.ada.lovelace,
            block_body: given.max_block_body_size.bytes,
            tx_size: given.max_transaction_size.bytes,
            coins_per_utxo_byte: given.min_utxo_deposit_coefficient,
            value_size: given.max_value_size.bytes,
            memory: given.max_execution_units_per_block.memory,
            steps: given.max_execution_units_per_block.cpu,
        }
    }
}
