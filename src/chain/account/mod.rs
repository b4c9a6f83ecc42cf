//! The paper's account ledger (appendix C), which `docs/accounts.md` describes.
//!
//! An account is two entries in the chain's state: its balance, and a *mark*. The mark holds no
//! value, and its index is the account's nonce. Each of the account's transactions spends the mark
//! and makes the next, so the pool finds their order and their rivals as it does for outputs.
//!
//! A temporary anonymous account is an entry with the empty address.

mod balances;
mod ledger;
mod rules;
#[cfg(test)]
mod tests;

pub(crate) use balances::{balance_at, opening_entries};
pub(super) use balances::{entries_of, post};
pub(crate) use ledger::AccountLedger;
pub(crate) use rules::balance_covers;
