//! Finds the offer in a sub-transaction: whatever its inputs and outputs leave unbalanced.

use std::sync::Arc;

use super::write::lone_token_size;
use crate::asset::{Bundle, Overflow};
use crate::chain::{Debt, Offer, Output, Params, Tx, Unsettleable};

/// The bytes that a batch with one funding input can need beside an offer and its tokens.
const BATCH_ALLOWANCE: u64 = 350;

pub(super) fn debt(sub_tx: &Arc<Tx>, spent: &[&Output], params: &Params) -> Debt {
    match offer_in(sub_tx, spent, params) {
        Ok(offer) => Debt::Offer(offer),
        Err(reason) => Debt::Unsettleable(reason),
    }
}

fn offer_in(sub_tx: &Arc<Tx>, spent: &[&Output], params: &Params) -> Result<Offer, Unsettleable> {
    let left = left_over(sub_tx, spent).map_err(|_| Unsettleable::NeedsTokensOrOverflows)?;
    let mut offer = Offer::of(&left, sub_tx.inputs.clone(), sub_tx.size())
        .ok_or(Unsettleable::NeedsTokensOrOverflows)?;
    offer.sub_tx = Some(Arc::clone(sub_tx));

    if largest_batch_for(&offer) > params.max_tx_size {
        return Err(Unsettleable::TooLargeToCarry);
    }
    Ok(offer)
}

/// Its inputs less its outputs.
fn left_over(sub_tx: &Tx, spent: &[&Output]) -> Result<Bundle, Overflow> {
    let produced = Bundle::sum(sub_tx.outputs().map(|(_, output)| &output.value))?;
    let consumed = Bundle::sum(spent.iter().map(|output| &output.value))?;
    consumed.checked_sub(&produced)
}

/// The most bytes that a batch for this offer alone can have.
fn largest_batch_for(offer: &Offer) -> u64 {
    let mut token_bytes = 0;
    for (asset, quantity) in &offer.tokens {
        token_bytes += lone_token_size(asset, *quantity);
    }
    // The tokens count twice, as a margin for the outputs that collect them.
    BATCH_ALLOWANCE + offer.settle_bytes + 2 * token_bytes
}
