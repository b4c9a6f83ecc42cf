//! The JSON that holds a transaction, and what cardano-cli writes of outputs and parameters.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;

use super::FileEntry;
use super::item::from_hex;
use crate::asset::serde_text::Text;
use crate::chain::OutputRef;
use crate::feed::ListedOutput;
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::listing::{Tokens, listed};
use crate::text::{is_comment_key, json_error_cause};

type JsonObject = BTreeMap<String, Box<RawValue>>;

/// An output as `cardano-cli query utxo` writes it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CliOutput {
    address: String,
    value: JsonObject,
    reference_script: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct CliExecutionUnits {
    memory: Text<u64>,
    steps: Text<u64>,
}

/// Knows the object by its keys.
pub(super) fn read(object: &JsonObject) -> anyhow::Result<FileEntry> {
    if object.contains_key("cborHex") {
        check_envelope_type(object)?;
        return transaction(object, "cborHex");
    }
    if object.contains_key("cbor") {
        return transaction(object, "cbor");
    }
    if object.contains_key("txFeePerByte") {
        return Ok(FileEntry::Limits(limits(object)?));
    }
    Ok(FileEntry::Outputs(outputs(object)?))
}

/// A key's file looks the same as a transaction's, and its bytes must get into no recording.
fn check_envelope_type(envelope: &JsonObject) -> anyhow::Result<()> {
    if !envelope.contains_key("type") {
        return Ok(());
    }
    let kind: String = field(envelope, "type")?;
    let is_transaction = kind
        .split(' ')
        .any(|word| word == "Tx" || word.starts_with("TxSigned"));
    ensure!(
        is_transaction,
        "this text envelope holds a `{kind}`, not a transaction"
    );
    Ok(())
}

fn transaction(object: &JsonObject, key: &str) -> anyhow::Result<FileEntry> {
    let digits: String = field(object, key)?;
    let bytes = from_hex(&digits).with_context(|| format!("`{key}`"))?;
    Ok(FileEntry::Transaction(bytes))
}

/// The keys that are no comments. Those of outputs, policies and tokens are hex, so none is lost.
fn data_keys(object: &JsonObject) -> impl Iterator<Item = &String> {
    object.keys().filter(|key| !is_comment_key(key))
}

fn outputs(object: &JsonObject) -> anyhow::Result<Vec<ListedOutput>> {
    if let Some(first) = data_keys(object).next()
        && !first.contains('#')
    {
        bail!(
            "this object has no `cbor`, and is no text envelope, list of outputs or set of \
             parameters"
        );
    }
    data_keys(object)
        .map(|key| output(key.parse()?, &object[key]))
        .collect()
}

fn output(at: OutputRef, raw: &RawValue) -> anyhow::Result<ListedOutput> {
    let place = || format!("output {}", at.short());
    let output: CliOutput = parse(raw).with_context(place)?;
    let tokens = tokens(&output.value).with_context(place)?;
    let lovelace = amount(&output.value, "lovelace").with_context(place)?;
    let has_script = output.reference_script.is_some();
    listed(at, &output.address, lovelace, &tokens, has_script)
}

fn tokens(value: &JsonObject) -> anyhow::Result<Tokens> {
    let mut tokens = Tokens::new();
    for policy in data_keys(value).filter(|key| *key != "lovelace") {
        let names: JsonObject = field(value, policy)?;
        let quantities = tokens.entry(policy.clone()).or_default();
        for name in data_keys(&names) {
            let Text(quantity) = parse(&names[name]).with_context(|| format!("`{policy}`"))?;
            quantities.insert(name.clone(), quantity);
        }
    }
    Ok(tokens)
}

fn limits(object: &JsonObject) -> anyhow::Result<Limits> {
    let CliExecutionUnits { memory, steps } = field(object, "maxBlockExecutionUnits")?;
    Ok(Limits {
        fee_per_byte: amount(object, "txFeePerByte")?,
        fee_per_tx: amount(object, "txFeeFixed")?,
        block_body: amount(object, "maxBlockBodySize")?,
        tx_size: amount(object, "maxTxSize")?,
        coins_per_utxo_byte: amount(object, "utxoCostPerByte")?,
        value_size: amount(object, "maxValueSize")?,
        memory: memory.0,
        steps: steps.0,
    })
}

/// A tool that passed the file on may have written it as a string, or as `900.0`.
fn amount(object: &JsonObject, key: &str) -> anyhow::Result<u64> {
    let Text(amount) = field(object, key)?;
    Ok(amount)
}

fn field<T: DeserializeOwned>(object: &JsonObject, key: &str) -> anyhow::Result<T> {
    let Some(raw) = object.get(key) else {
        bail!("`{key}` is missing");
    };
    parse(raw).with_context(|| format!("`{key}`"))
}

fn parse<T: DeserializeOwned>(raw: &RawValue) -> anyhow::Result<T> {
    serde_json::from_str(raw.get()).map_err(|error| anyhow!(json_error_cause(&error)))
}
