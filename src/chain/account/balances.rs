//! Where accounts stand in the chain's state, and how postings change them.

use std::sync::Arc;

use super::rules::balance_covers;
use crate::asset::{Address, Bundle, Hash};
use crate::chain::batch::Unspent;
use crate::chain::{Output, OutputRef, Violation};

/// The mark that an account's first transaction spends. No transaction's body begins with these bytes.
fn first_mark(address: &Address) -> OutputRef {
    OutputRef {
        tx: Hash::<32>::of(&[b"account", address.as_bytes()].concat()),
        index: 0,
    }
}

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

/// An account is opened by its first credit. It is never closed, so its first mark is never made again.
pub(in crate::chain) fn post(state: &mut Unspent, posting: &Output) -> Result<(), Violation> {
    let [mark, at] = entries_of(&posting.address);
    let entry = |value: Bundle| Arc::new(Output::new(posting.address.clone(), value));
    let balance = match state.get(&at) {
        Some(before) => before.value.checked_add(&posting.value)?,
        None => {
            state.insert(mark, entry(Bundle::default()));
            posting.value.clone()
        }
    };
    balance_covers(&balance)?;
    state.insert(at, entry(balance));
    Ok(())
}

/// The state of a new chain whose accounts have had these credits.
pub(crate) fn opening_entries(credits: &[Output]) -> Result<Vec<(OutputRef, Output)>, Violation> {
    let mut state = Unspent::new();
    credits
        .iter()
        .try_for_each(|credit| post(&mut state, credit))?;
    Ok(state
        .iter()
        .map(|(at, entry)| (*at, Output::clone(entry)))
        .collect())
}
