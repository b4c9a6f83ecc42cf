//! The pool's tests, and what they share.

mod admission;
mod batching;
mod eviction;
mod removal;
mod rollback;

use std::sync::Arc;

use super::{Admission, Entry};
use crate::chain::Tx;
use crate::testing::Bench;

fn entry_of<'a>(bench: &'a Bench, txs: &[&Arc<Tx>]) -> &'a Entry {
    let txs: Vec<Arc<Tx>> = txs.iter().copied().cloned().collect();
    let id = Entry::id_of(&txs);
    let mut entries = bench.pool.entries();
    entries.find(|entry| entry.id == id).expect("no such entry")
}

/// Why the last of the transactions was refused.
fn refusal(admissions: &[Admission]) -> &str {
    match admissions.last() {
        Some(Admission::Refused(reason)) => reason,
        other => panic!("not refused: {other:?}"),
    }
}
