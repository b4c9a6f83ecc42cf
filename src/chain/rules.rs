//! The rules of one transaction that every ledger has and that need no state.

use super::violation::{Check, require};
use super::{Params, Rule};
use crate::asset::{PublicKey, Signature, TxId};

pub(super) fn size_is_within_limit(size: u64, params: &Params) -> Check {
    let limit = params.max_tx_size;
    require(size <= limit, Rule::TransactionSize, || {
        format!("it has {size} bytes, over the limit of {limit}")
    })
}

pub(super) fn fee_is_sufficient(fee: u64, size: u64, params: &Params) -> Check {
    let minimum = params.minimum_fee(size);
    require(fee >= minimum, Rule::MinimumFee, || {
        format!("it pays {fee} lovelace, and {size} bytes need {minimum}")
    })
}

/// Without an input, nothing would stop a replay.
pub(super) fn spends_an_output<Input>(inputs: &[Input]) -> Check {
    require(!inputs.is_empty(), Rule::SpendsAnOutput, || {
        "it has no input".into()
    })
}

pub(super) fn signature_verifies(key: &PublicKey, signature: &Signature, id: TxId) -> Check {
    require(key.verifies(&id.0, signature), Rule::InputsValidate, || {
        let key = key.hash().short();
        format!("the signature of key {key} does not verify")
    })
}
