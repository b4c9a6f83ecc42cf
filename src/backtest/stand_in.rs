//! Made-up funds, for an operator who gave no key and for the other issuers.

use crate::asset::{Bundle, SecretKey, TxId};
use crate::chain::account::opening_entries;
use crate::chain::{Chain, LedgerModel, Output, OutputRef, Violation};
use crate::engine::State;
use crate::feed::ListedOutput;

/// More than any reserve, and little enough that many such outputs add up within 63 bits.
pub(super) const PLENTY: i128 = 1 << 50;

/// Whether the settings name nobody whose funds can be spent.
pub(super) fn needs_stand_in(state: &State) -> bool {
    if state.settings.key.is_some() {
        return false;
    }
    match (&state.settings.address, state.pool()) {
        (Some(address), Some(pool)) => pool.chain().ledger().can_spend(address, None).is_err(),
        _ => true,
    }
}

/// Starting outputs that give `values` to a key which has nothing yet.
pub(super) fn funds_for(
    key: &SecretKey,
    values: Vec<Bundle>,
    chain: &Chain,
) -> Result<Vec<ListedOutput>, Violation> {
    let ledger = chain.ledger();
    let address = ledger.address_of(&key.public());
    let credits: Vec<Output> = values
        .into_iter()
        .map(|value| Output::new(address.clone(), value))
        .collect();

    let entries = match ledger.model() {
        LedgerModel::Accounts => opening_entries(&credits)?,
        LedgerModel::Outputs => {
            let tx = TxId::of(address.as_bytes());
            let names = (0..).map(|index| OutputRef { tx, index });
            names.zip(credits).collect()
        }
    };
    let listed = entries
        .into_iter()
        .map(|(at, output)| ListedOutput { at, output });
    Ok(listed.collect())
}
