//! The JSON that holds a transaction, and what cardano-cli writes of outputs and parameters.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;

use super::{Content, from_hex};
use crate::chain::OutputRef;
use crate::feed::ListedOutput;
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::listing::{Tokens, listed};

type Object = BTreeMap<String, Box<RawValue>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Unspent {
    address: String,
    value: Object,
    reference_script: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Units {
    memory: u64,
    steps: u64,
}

pub(super) fn read(object: &Object) -> anyhow::Result<Content> {
    if object.contains_key("cborHex") {
        let kind: String = object
            .get("type")
            .map_or(Ok("Tx".into()), |_| field(object, "type"))?;
        // A key's file looks the same, and its bytes must get into no recording.
        let is_transaction = kind
            .split(' ')
            .any(|word| word == "Tx" || word.starts_with("TxSigned"));
        ensure!(
            is_transaction,
            "this text envelope holds a `{kind}`, not a transaction"
        );
        return from_hex(&field::<String>(object, "cborHex")?)
            .context("`cborHex`")
            .map(Content::Transaction);
    }
    if object.contains_key("cbor") {
        return from_hex(&field::<String>(object, "cbor")?)
            .context("`cbor`")
            .map(Content::Transaction);
    }
    if object.contains_key("txFeePerByte") {
        return limits(object).map(Content::Limits);
    }
    if object.keys().next().is_some_and(|key| !key.contains('#')) {
        bail!(
            "this object has no `cbor`, and is no text envelope, list of outputs or set of parameters"
        );
    }
    object
        .iter()
        .map(|(at, raw)| output(at.parse()?, raw))
        .collect::<Result<_, _>>()
        .map(Content::Outputs)
}

fn output(at: OutputRef, raw: &RawValue) -> anyhow::Result<ListedOutput> {
    let place = || format!("output {}", at.short());
    let Unspent {
        address,
        value,
        reference_script,
    } = parse(raw).with_context(place)?;
    let policies = value
        .keys()
        .filter(|key| *key != "lovelace")
        .map(|key| Ok((key.clone(), field(&value, key)?)));
    let tokens: Tokens = policies
        .collect::<anyhow::Result<_>>()
        .with_context(place)?;
    listed(
        at,
        &address,
        field(&value, "lovelace").with_context(place)?,
        &tokens,
        reference_script.is_some(),
    )
}

fn limits(object: &Object) -> anyhow::Result<Limits> {
    let Units { memory, steps } = field(object, "maxBlockExecutionUnits")?;
    Ok(Limits {
        fee_per_byte: field(object, "txFeePerByte")?,
        fee_per_tx: field(object, "txFeeFixed")?,
        block_body: field(object, "maxBlockBodySize")?,
        tx_size: field(object, "maxTxSize")?,
        coins_per_utxo_byte: field(object, "utxoCostPerByte")?,
        value_size: field(object, "maxValueSize")?,
        memory,
        steps,
    })
}

fn field<T: DeserializeOwned>(object: &Object, key: &str) -> anyhow::Result<T> {
    parse(
        object
            .get(key)
            .with_context(|| format!("`{key}` is missing"))?,
    )
    .with_context(|| format!("`{key}`"))
}

fn parse<T: DeserializeOwned>(raw: &RawValue) -> anyhow::Result<T> {
    serde_json::from_str(raw.get()).map_err(|error| anyhow!(without_place(&error)))
}

/// serde_json counts lines from the start of the piece that it was given, not of the file.
pub(super) fn without_place(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause)
        .to_owned()
}
