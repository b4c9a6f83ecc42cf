//! Makes a fee transaction again, so that it also merges some of the operator's outputs.
//!
//! Each block leaves the operator a reward and an output of tokens, and nothing else spends those.

use std::sync::Arc;

use super::settle::{SIGNERS, split_for_wire};
use super::{Body, Input, Transaction};
use crate::asset::{Bundle, Overflow, PublicKey, Quantity, SecretKey};
use crate::chain::upkeep::Tidied;
use crate::chain::{FeeTx, Ledger, Output, OutputRef, Params, Upkeep, Violation};

/// `None` if no output can be merged within the leeway.
pub(super) fn tidy(
    ledger: &dyn Ledger,
    bare: &FeeTx,
    upkeep: &Upkeep,
    key: &SecretKey,
) -> Result<Option<FeeTx>, Violation> {
    let params = ledger.params();
    let public_key = key.public();
    let mut body = Transaction::decode(bare.tx.bytes())?.body;
    let bare_inputs = body.inputs.len();

    for (reference, output) in upkeep.to_merge {
        let Ok(larger) = also_spending(&body, *reference, output, public_key, params) else {
            continue;
        };
        let figures = Tidied {
            size: larger.signed_size(SIGNERS),
            fee: larger.fee,
            locked: 0,
        };
        let covers_its_fee = larger.outputs[0].value.primary() >= 0;
        if covers_its_fee && upkeep.leeway.allows(figures, bare, bare.tx.size(), params) {
            body = larger;
        }
    }
    if body.inputs.len() == bare_inputs {
        return Ok(None);
    }

    let tx = ledger.decode(&body.sign(&[key]).encode())?;
    Ok(Some(FeeTx {
        tx: Arc::new(tx),
        ..bare.clone()
    }))
}

/// `body` with one more input, at the minimum fee. Its change is negative if it cannot pay that.
fn also_spending(
    body: &Body,
    reference: OutputRef,
    output: &Output,
    key: PublicKey,
    params: &Params,
) -> Result<Body, Overflow> {
    let values = body.outputs.iter().map(|made| &made.value);
    let held = Bundle::sum(values.chain([&output.value]))?;
    let before_fee = held.primary() + Quantity::from(body.fee);
    let to_operator = |value| Output::new(output.address.clone(), value);

    Body::at_minimum_fee(params, SIGNERS, |fee| {
        let change = Bundle::of_primary(before_fee - Quantity::from(fee));
        let mut larger = body.clone();
        larger.inputs.push(Input::keyed(reference, key));
        larger.outputs = vec![to_operator(change)];
        larger
            .outputs
            .extend(split_for_wire(&held).into_iter().map(to_operator));
        larger.fee = fee;
        Ok(larger)
    })
}
