//! Finds the offer in transactions that leave liabilities open.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Script, decode, encode};
use crate::asset::{Bundle, PolicyId};
use crate::chain::batch::open_liabilities;
use crate::chain::{Debt, MOST_STOCK_OUTPUTS, Offer, Params, Tx, Unsettleable};

/// What a fee transaction with one funding input can need beside an offer and its tokens.
const FEE_TX_ALLOWANCE: u64 = 300;
/// An input with a key, or a token with the longest name.
const WIDEST_ITEM: u64 = 73;

pub(super) fn debt(txs: &[Arc<Tx>], params: &Params) -> Debt {
    if open_liabilities(txs).next().is_none() {
        return Debt::None;
    }
    offer_in(txs, params).map_or_else(Debt::Unsettleable, Debt::Offer)
}

fn offer_in(txs: &[Arc<Tx>], params: &Params) -> Result<Offer, Unsettleable> {
    let open: Vec<_> = open_liabilities(txs).collect();
    if open.iter().any(|(_, output)| !output.address.is_anyone()) {
        return Err(Unsettleable::LockedToKey);
    }
    let policies = policies_for(txs, open.iter().map(|(_, output)| &output.value))
        .filter(|policies| policies.iter().all(Script::lets_anybody_pair))
        .ok_or(Unsettleable::ClosedPolicy)?;
    let settle_bytes: u64 = open
        .iter()
        .map(|(at, _)| encode::keyless_input_bytes(at))
        .sum();
    let offer = Bundle::sum(open.iter().map(|(_, output)| &output.value))
        .ok()
        .and_then(|total| {
            Offer::of_swap(
                &total,
                open.iter().map(|(at, _)| *at).collect(),
                settle_bytes,
            )
        })
        .ok_or(Unsettleable::Overflows)?;
    // Or a script of any size could ride along, unpriced, in the fee transaction.
    if !policies
        .iter()
        .map(Script::policy_id)
        .all(|id| offer.owes.iter().any(|(asset, _)| asset.policy() == id))
    {
        return Err(Unsettleable::GivesBackDebt);
    }
    let token_bytes: u64 = offer
        .tokens
        .iter()
        .map(|(asset, quantity)| encode::token_bytes(asset, *quantity))
        .sum();
    let policy_bytes: u64 = policies
        .iter()
        .map(|policy| encode::script(policy).len() as u64)
        .sum();
    let stock_bytes = offer.owes.len() as u64 * (MOST_STOCK_OUTPUTS as u64 + 1) * WIDEST_ITEM;
    if FEE_TX_ALLOWANCE + settle_bytes + token_bytes + policy_bytes + stock_bytes
        > params.max_tx_size
    {
        return Err(Unsettleable::TooLargeToSettle);
    }
    Ok(Offer { policies, ..offer })
}

/// The policies of the tokens that `values` owe. Rule 8 made the transactions that ran up the debts carry them.
pub(crate) fn policies_for<'a>(
    txs: &[Arc<Tx>],
    values: impl Iterator<Item = &'a Bundle>,
) -> Option<Vec<Script>> {
    let owed = values
        .flat_map(Bundle::tokens)
        .filter(|(_, quantity)| *quantity < 0);
    let mut wanted: BTreeSet<PolicyId> = owed.map(|(asset, _)| asset.policy()).collect();
    if wanted.is_empty() {
        return Some(Vec::new());
    }
    let carried = txs
        .iter()
        .filter_map(|tx| decode::parse(tx.bytes()).ok())
        .flat_map(|(tx, _)| tx.body.scripts);
    let policies = carried
        .filter(|script| wanted.remove(&script.policy_id()))
        .collect();
    wanted.is_empty().then_some(policies)
}
