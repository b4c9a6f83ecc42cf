mod books;
mod faults;
mod formats;

use std::path::PathBuf;

use tempfile::TempDir;

use super::{Identity, Store, StoreError, database};
use crate::asset::{Address, AssetId, Hash, PolicyId};
use crate::books::{
    Batch, BatchKind, BatchState, BlockTrace, BooksChange, Halt, Purchase, Trace, UnixMs,
};
use crate::chain::OutputRef;

/// 2025-01-01T12:00:00Z.
const NOON: UnixMs = 1_735_732_800_000;

/// A state folder with one operator.
struct Shelf(TempDir);

impl Shelf {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn try_open(&self) -> Result<Store, StoreError> {
        Store::open_to_spend(self.0.path(), &identity())
    }

    fn open(&self) -> Store {
        self.try_open().unwrap()
    }

    fn file(&self) -> PathBuf {
        let folder = identity().folder_in(self.0.path());
        folder.join(database::FILE_NAME)
    }
}

fn identity() -> Identity {
    Identity {
        chain: "cardano-42".into(),
        operator: "addr_test1operator".into(),
    }
}

fn purchase(name: &str, quantity: i128) -> Purchase {
    Purchase {
        asset: AssetId::new(PolicyId::of(b"policy"), name.as_bytes()).unwrap(),
        label: name.into(),
        decimals: 2,
        quantity,
        face: 900_000,
        worth: 800_000,
        cost: 300_000,
    }
}

/// A batch that was written at `at`, and landed then if its state says so.
fn batch(number: u32, state: BatchState, at: UnixMs) -> Batch {
    let id = Hash::<32>::of(&number.to_be_bytes());
    Batch {
        id,
        kind: BatchKind::Nested,
        state,
        written_at: at,
        landed_at: state.is_on_chain().then_some(at),
        spent: 500_000,
        outlay: 500_000,
        sellers: vec![(Address::from_bytes(b"seller"), 300_000)],
        offers: 1,
        purchases: vec![purchase("DJED", 150)],
        trace: Trace {
            inputs: vec![OutputRef::default()],
            outputs: vec![OutputRef { tx: id, index: 1 }],
            reserve_used: 500_000,
            tx: Some("84a0".into()),
            block: Some(BlockTrace {
                height: 7,
                hashes: vec![id],
                reward: 9,
            }),
        },
    }
}

fn changes(batches: &[Batch]) -> Vec<BooksChange> {
    batches.iter().cloned().map(BooksChange::Batch).collect()
}

fn halt_by(by: &str) -> Halt {
    Halt {
        by: by.into(),
        reason: Some("a drill".into()),
        at: NOON,
    }
}
