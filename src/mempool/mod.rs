//! Pending transactions: admission, parents, rivals, batches, expiry, eviction and rollback.
//!
//! A transaction is *pending* once it is valid given its pending ancestors, and an *orphan* while
//! the maker of one of its inputs is unknown. Two that spend the same output are *rivals*, and both
//! are kept. A block chooses among *entries*: a transaction alone, or a batch that liabilities tie
//! together. So an offer can be in two entries, bare and with somebody's fee transaction.

mod accounts;
mod admission;
mod batching;
mod entry;
mod eviction;
mod indexes;
mod journal;
mod mirror;
mod orphans;
mod pool;
mod recent;
mod removal;
mod rollback;
mod sellers;
#[cfg(test)]
mod tests;
mod withdrawal;

pub use admission::Admission;
pub(crate) use entry::Entry;
pub(crate) use journal::{Journal, JournalEntry, Outcome};
pub use pool::Mempool;
pub(crate) use pool::TxStatus;
pub(crate) use rollback::TooDeep;
