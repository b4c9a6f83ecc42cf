//! Pending transactions: admission, parents, rivals, published batches, expiry, eviction and rollback.

mod accounts;
mod admission;
mod entry;
mod eviction;
mod journal;
mod mirror;
mod orphans;
mod pool;
mod recent;
mod removal;
mod rollback;
#[cfg(test)]
mod tests;
mod withdrawal;

pub use admission::Admission;
pub(crate) use entry::Entry;
pub(crate) use journal::{Journal, JournalEntry, Outcome};
pub use pool::Mempool;
pub(crate) use pool::TxStatus;
pub(crate) use rollback::TooDeep;
