//! The sums by day, and the file of each version in `tests/formats`.

use std::fs;

use super::{NOON, Shelf, batch, changes, halt_by, identity, purchase};
use crate::asset::Hash;
use crate::books::{Batch, BatchKind, BatchState, BooksChange, DAY_MS, Holding, TokenWorth, Trace};
use crate::store::{Identity, Store, StoredOffer, WORTHS_KEY};

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/store-1.sqlite");
const MIDNIGHT: u64 = NOON - DAY_MS / 2;

/// What the stored files hold: something in every table.
fn fill(store: &Store) {
    let next_day = NOON + DAY_MS;
    let mut two_tokens = batch(2, BatchState::Final, next_day);
    two_tokens.purchases = vec![purchase("DJED", 300), purchase("=1+1", 7)];
    two_tokens.spent = 600_000;
    two_tokens.outlay = 600_000;
    let mut only_fees = batch(3, BatchState::Landed, next_day);
    only_fees.kind = BatchKind::OwnBlock;
    only_fees.purchases.clear();
    only_fees.spent = -250_000;

    let mut history = changes(&[
        batch(1, BatchState::Final, NOON),
        two_tokens,
        only_fees,
        batch(4, BatchState::Lost, NOON),
        batch(5, BatchState::RolledBack, next_day),
        batch(6, BatchState::Pending, next_day),
    ]);
    history.push(BooksChange::TurnMissed(NOON));
    store.save(&history).unwrap();

    let worth = TokenWorth {
        asset: purchase("DJED", 0).asset,
        holding: Holding {
            in_wallet: 450,
            position: 400,
        },
        worth_now: 1_000_000,
    };
    store.put(WORTHS_KEY, &[worth]).unwrap();
    store.set_halt(Some(&halt_by("the console"))).unwrap();

    let offer = StoredOffer {
        id: Hash([1; 32]),
        until: 600,
        bytes: vec![0x80],
        state: "{}".into(),
    };
    store.put_offers(&[offer]).unwrap();
}

fn all_batches(store: &Store) -> Vec<Batch> {
    let mut all = Vec::new();
    let visited = store.visit_batches(|batch| {
        all.push(batch.clone());
        Ok(())
    });
    visited.unwrap().unwrap();
    all
}

#[test]
fn the_stored_file_of_version_1_holds_what_was_put_in_it() {
    let old_shelf = Shelf::new();
    identity().create_folder(old_shelf.0.path()).unwrap();
    fs::copy(VERSION_1, old_shelf.file()).unwrap();
    let old = old_shelf.open();

    let new_shelf = Shelf::new();
    let new = new_shelf.open();
    fill(&new);

    assert_eq!(old.load(NOON).unwrap(), new.load(NOON).unwrap());
    assert_eq!(old.summary().unwrap(), new.summary().unwrap());
    assert_eq!(old.offers().unwrap(), new.offers().unwrap());
    assert_eq!(all_batches(&old), all_batches(&new));
}

#[test]
fn a_batch_counts_on_the_day_on_which_it_last_landed() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let mut moving = batch(1, BatchState::Pending, MIDNIGHT - 1);
    let mut days_after = |state, landed_at| {
        moving.state = state;
        moving.landed_at = landed_at;
        store.save(&[BooksChange::Batch(moving.clone())]).unwrap();
        let days = store.summary().unwrap().days.into_iter();
        Vec::from_iter(days.map(|(start, totals)| (start, totals.spent)))
    };

    let day_before = MIDNIGHT - DAY_MS;
    let day_after = MIDNIGHT + DAY_MS;
    assert_eq!(days_after(BatchState::Pending, None), [(day_before, 0)]);
    assert_eq!(
        days_after(BatchState::Landed, Some(day_after - 1)),
        [(MIDNIGHT, 500_000)]
    );
    assert_eq!(days_after(BatchState::RolledBack, None), [(day_before, 0)]);
    assert_eq!(
        days_after(BatchState::Final, Some(day_after)),
        [(day_after, 500_000)]
    );
}

#[test]
fn a_final_batch_keeps_no_trace() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let mut last = batch(1, BatchState::Final, NOON);
    store.save(&[BooksChange::Batch(last.clone())]).unwrap();

    last.trace = Trace::default();
    assert_eq!(all_batches(&store), [last]);
}

#[test]
fn the_stores_in_a_folder_are_listed_by_their_own_names() {
    let shelf = Shelf::new();
    let folder = shelf.0.path();
    assert_eq!(Identity::all_in(&folder.join("absent")), Ok(vec![]));

    let odd = Identity {
        chain: "a b/é".into(),
        operator: "%41".into(),
    };
    Store::open_to_spend(folder, &odd).unwrap();
    shelf.open();
    fs::write(folder.join("config.toml"), "").unwrap();
    fs::create_dir_all(folder.join("other/empty")).unwrap();

    assert_eq!(Identity::all_in(folder), Ok(vec![odd, identity()]));
}
