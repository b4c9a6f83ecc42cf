//! A transaction's readable form, with addresses and assets as Cardano's tools show them.

use bech32::{Bech32, Hrp};
use blake2::digest::consts::U20;
use blake2::{Blake2b, Digest};
use serde_json::{Value, json};

use super::parsed::SizedOutput;
use super::{Parsed, show_address};
use crate::asset::{AssetId, Quantity};

pub(super) fn transaction(tx: &Parsed) -> Value {
    let outputs: Vec<Value> = tx.outputs.iter().map(output).collect();
    let signers: Vec<_> = tx.signers().collect();
    let sub_txs: Vec<Value> = tx.sub_txs.iter().map(transaction).collect();
    json!({
        "id": tx.id,
        "fee": tx.fee.map(|fee| fee.to_string()),
        "inputs": tx.inputs,
        "reference_inputs": tx.references,
        "collateral": tx.collateral,
        "outputs": outputs,
        "validity": tx.validity,
        "execution_units": {
            "memory": tx.units.memory.to_string(),
            "steps": tx.units.steps.to_string(),
        },
        "scripts_valid": !tx.forfeits,
        "signed_by": signers,
        "sub_transactions": sub_txs,
    })
}

fn output(SizedOutput { output, .. }: &SizedOutput) -> Value {
    let assets: Vec<Value> = output.value.tokens().map(token).collect();
    json!({
        "address": show_address(&output.address),
        "lovelace": output.value.primary().to_string(),
        "assets": assets,
    })
}

fn token((asset, quantity): (AssetId, Quantity)) -> Value {
    json!({
        "asset": asset,
        "name": asset.readable_name(),
        "fingerprint": fingerprint(&asset),
        "quantity": quantity.to_string(),
    })
}

/// CIP-14.
pub(super) fn fingerprint(asset: &AssetId) -> String {
    let digest = Blake2b::<U20>::digest([&asset.policy().0, asset.name()].concat());
    bech32::encode::<Bech32>(Hrp::parse_unchecked("asset"), &digest).unwrap_or_default()
}
