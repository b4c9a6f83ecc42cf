//! Finds the offer in transactions that leave liabilities open.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Script, decode, encode};
use crate::asset::{Bundle, PolicyId};
use crate::chain::batch::open_liabilities;
use crate::chain::{Debt, MOST_STOCK_OUTPUTS, Offer, Output, OutputRef, Params, Tx, Unsettleable};

/// The bytes that a fee transaction with one funding input can need beside an offer and its tokens.
const FEE_TX_ALLOWANCE: u64 = 300;
/// The bytes of an input with a key, or of a token with the longest name.
const WIDEST_ITEM: u64 = 73;

pub(super) fn debt(txs: &[Arc<Tx>], params: &Params) -> Debt {
    let open: Vec<_> = open_liabilities(txs).collect();
    if open.is_empty() {
        return Debt::None;
    }
    match offer_in(txs, &open, params) {
        Ok(offer) => Debt::Offer(offer),
        Err(reason) => Debt::Unsettleable(reason),
    }
}

/// `open` has the outputs of `txs` whose liabilities are unpaid.
fn offer_in(
    txs: &[Arc<Tx>],
    open: &[(OutputRef, &Output)],
    params: &Params,
) -> Result<Offer, Unsettleable> {
    if open.iter().any(|(_, output)| !output.address.is_anyone()) {
        return Err(Unsettleable::LockedToKey);
    }
    let values = || open.iter().map(|(_, output)| &output.value);

    let policies = policies_for(txs, values()).ok_or(Unsettleable::ClosedPolicy)?;
    if !policies.iter().all(Script::lets_anybody_pair) {
        return Err(Unsettleable::ClosedPolicy);
    }

    let total = Bundle::sum(values()).map_err(|_| Unsettleable::Overflows)?;
    let outputs: Vec<OutputRef> = open.iter().map(|(reference, _)| *reference).collect();
    let settle_bytes = outputs.iter().map(encode::keyless_input_bytes).sum();
    let mut offer = Offer::of_swap(&total, outputs, settle_bytes).ok_or(Unsettleable::Overflows)?;
    offer.policies = policies;

    if !owes_under_every_policy(&offer) {
        return Err(Unsettleable::GivesBackDebt);
    }
    if largest_fee_tx_for(&offer) > params.max_tx_size {
        return Err(Unsettleable::TooLargeToSettle);
    }
    Ok(offer)
}

/// A script is priced with the debt that needs it. If that debt nets to nothing, a script of any
/// size could ride along in the fee transaction for free.
fn owes_under_every_policy(offer: &Offer) -> bool {
    let owes_under = |policy| offer.owes.iter().any(|(asset, _)| asset.policy() == policy);
    offer.policies.iter().map(Script::policy_id).all(owes_under)
}

/// The most bytes that a fee transaction for this offer alone can have.
fn largest_fee_tx_for(offer: &Offer) -> u64 {
    let mut bytes = FEE_TX_ALLOWANCE + offer.settle_bytes;
    for (asset, quantity) in &offer.tokens {
        bytes += encode::token_bytes(asset, *quantity);
    }
    for policy in &offer.policies {
        bytes += encode::script(policy).len() as u64;
    }

    // A token that is owed can take an input for each output that holds it, and then its change.
    let items_per_debt = MOST_STOCK_OUTPUTS as u64 + 1;
    bytes + offer.owes.len() as u64 * items_per_debt * WIDEST_ITEM
}

/// The policies of the tokens that `values` owe, or `None` if one of them is not in `txs`.
///
/// By rule 8, a transaction that runs up a debt in a token carries that token's policy.
pub(crate) fn policies_for<'a>(
    txs: &[Arc<Tx>],
    values: impl Iterator<Item = &'a Bundle>,
) -> Option<Vec<Script>> {
    let mut missing: BTreeSet<PolicyId> = values
        .flat_map(Bundle::tokens)
        .filter(|(_, quantity)| *quantity < 0)
        .map(|(asset, _)| asset.policy())
        .collect();
    if missing.is_empty() {
        return Some(Vec::new());
    }

    let carried = txs
        .iter()
        .filter_map(|tx| decode::parse(tx.bytes()).ok())
        .flat_map(|transaction| transaction.body.scripts);
    let mut policies = Vec::new();
    for script in carried {
        let was_missing = missing.remove(&script.policy_id());
        if was_missing {
            policies.push(script);
        }
    }
    missing.is_empty().then_some(policies)
}
