//! Checks that an export's `batches` say what its fee transactions do.

use std::collections::{HashMap, HashSet};

use super::fault::{ExportFault, FalseClaim, agree};
use crate::asset::serde_text::Text;
use crate::builder::Claim;
use crate::builder::export::claim::{ClaimedBatch, by_asset};
use crate::chain::{Chain, Offer, Output, OutputRef, Tx, Violation};

/// Offers, by the ids that they have in `selected`.
pub(super) type OffersById = HashMap<String, Offer>;

/// Each of the block's `offers` is in exactly one batch, and the batches add up to `reserve_used`.
pub(super) fn check_batches(
    claim: &Claim,
    chain: &Chain,
    fee_txs: &[&Tx],
    mut offers: OffersById,
) -> Result<(), ExportFault> {
    agree("the number of batches", claim.batches.len(), fee_txs.len())?;
    for (batch, fee_tx) in claim.batches.iter().zip(fee_txs) {
        let settled = take_settled_by(fee_tx, &mut offers);
        if !lists_exactly(batch, &settled) || *batch != true_batch(fee_tx, chain, batch, &settled)?
        {
            return Err(FalseClaim::Batch(fee_tx.id()).into());
        }
    }
    agree("the number of offers outside a batch", 0, offers.len())?;

    let payments = claim.batches.iter().map(|batch| u128::from(batch.pays.0));
    let claimed = u128::from(claim.reserve_used.0);
    Ok(agree("`reserve_used`", claimed, payments.sum())?)
}

/// Takes from `offers` those whose outputs `fee_tx` spends.
fn take_settled_by(fee_tx: &Tx, offers: &mut OffersById) -> OffersById {
    let inputs: HashSet<&OutputRef> = fee_tx.inputs().iter().collect();
    offers
        .extract_if(|_, offer| offer.outputs.iter().all(|output| inputs.contains(output)))
        .collect()
}

/// Whether the batch lists each of the `settled` offers once, and no other.
fn lists_exactly(batch: &ClaimedBatch, settled: &OffersById) -> bool {
    let listed: HashSet<&String> = batch.offers.iter().collect();
    batch.offers.len() == settled.len() && settled.keys().all(|id| listed.contains(id))
}

/// The batch as `fee_tx` shows it to be. The order of its offers and its margin cannot be told from
/// the chain, and are taken from `claimed`.
fn true_batch(
    fee_tx: &Tx,
    chain: &Chain,
    claimed: &ClaimedBatch,
    settled: &OffersById,
) -> Result<ClaimedBatch, Violation> {
    let liabilities = settled
        .values()
        .map(|offer| offer.liability)
        .fold(0, u64::saturating_add);
    // A batch may set against this the ada that was with the tokens which it merges.
    let most_locked = locked_with_tokens(fee_tx);
    let least_locked = most_locked.saturating_sub(spent_with_tokens(fee_tx, chain));
    let locked = claimed.locked.0.clamp(least_locked, most_locked);
    let pays = liabilities
        .saturating_add(fee_tx.fee())
        .saturating_add(locked);

    Ok(ClaimedBatch {
        id: Some(fee_tx.id()),
        size: fee_tx.size(),
        offers: claimed.offers.clone(),
        pays: Text(pays),
        liabilities: Text(liabilities),
        fee: Text(fee_tx.fee()),
        locked: Text(locked),
        margin: claimed.margin,
        collects: by_asset(&Offer::tokens_of(settled.values())?),
        sells: by_asset(&Offer::owed_by(settled.values())?),
    })
}

/// The ada in the outputs that hold tokens. Only a batch that carries its offers has to lock any.
fn locked_with_tokens(fee_tx: &Tx) -> u64 {
    if !fee_tx.carries_sub_txs() {
        return 0;
    }
    ada_with_tokens(fee_tx.outputs.iter().map(|output| &**output))
}

/// The ada in the outputs with tokens that the batch spends itself, and its offers do not.
fn spent_with_tokens(fee_tx: &Tx, chain: &Chain) -> u64 {
    let spent = fee_tx
        .funding_inputs()
        .filter_map(|input| chain.output(input));
    ada_with_tokens(spent.map(|output| &**output))
}

fn ada_with_tokens<'a>(outputs: impl Iterator<Item = &'a Output>) -> u64 {
    outputs
        .filter(|output| output.value.tokens().len() > 0)
        .map(|output| u64::try_from(output.value.primary()).unwrap_or(u64::MAX))
        .fold(0, u64::saturating_add)
}
