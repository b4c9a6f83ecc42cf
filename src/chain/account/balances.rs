//! Where accounts stand in the chain's state, and how postings change them.

use std::sync::Arc;

use super::rules::balance_covers;
use crate::asset::{Address, Bundle, Hash};
use crate::chain::batch::UtxoSet;
use crate::chain::violation::Check;
use crate::chain::{Output, OutputRef, Violation};

/// The mark that an account's first transaction spends.
fn first_mark(address: &Address) -> OutputRef {
    // No transaction's body begins with these bytes, so no transaction has this id.
    let preimage = [b"account", address.as_bytes()].concat();
    OutputRef {
        tx: Hash::<32>::of(&preimage),
        index: 0,
    }
}

/// The entry that holds an account's balance. Its index is above any nonce, so nothing spends it.
pub(crate) fn balance_at(address: &Address) -> OutputRef {
    OutputRef {
        index: u32::MAX,
        ..first_mark(address)
    }
}

/// The entries that a posting to `address` can make or change.
pub(in crate::chain) fn entries_of(address: &Address) -> [OutputRef; 2] {
    [first_mark(address), balance_at(address)]
}

/// Adds a credit or a debit to an account.
///
/// An account is opened by its first credit. It is never closed, so its first mark is never made
/// again.
pub(in crate::chain) fn post(state: &mut UtxoSet, posting: &Output) -> Check {
    let [mark, balance_entry] = entries_of(&posting.address);
    let entry_of = |value: Bundle| Arc::new(Output::new(posting.address.clone(), value));

    let balance = match state.get(&balance_entry) {
        Some(before) => before.value.checked_add(&posting.value)?,
        None => {
            state.insert(mark, entry_of(Bundle::default()));
            posting.value.clone()
        }
    };
    balance_covers(&balance)?;
    state.insert(balance_entry, entry_of(balance));
    Ok(())
}

/// The state of a new chain whose accounts have had these credits.
pub(crate) fn opening_entries(credits: &[Output]) -> Result<Vec<(OutputRef, Output)>, Violation> {
    let mut state = UtxoSet::new();
    for credit in credits {
        post(&mut state, credit)?;
    }
    let entries = state
        .iter()
        .map(|(reference, entry)| (*reference, Output::clone(entry)))
        .collect();
    Ok(entries)
}
