//! What is saved comes back.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{NOON, Shelf, batch, changes, halt_by, purchase};
use crate::asset::{Address, Hash};
use crate::books::{BatchState, Books, DAY_MS, SavedBooks};
use crate::store::batches::MOST_ABSENT;
use crate::store::{StoreError, StoredOffer, wall_clock};

#[test]
fn a_batch_comes_back_exactly_at_the_ends_of_each_range() {
    let mut extreme = batch(1, BatchState::Landed, NOON);
    extreme.spent = i128::MIN;
    extreme.outlay = u64::MAX;
    extreme.offers = u64::MAX;
    extreme.sellers = vec![(Address::anyone(), u64::MAX)];
    extreme.purchases = vec![purchase("UP", i128::MAX), purchase("DOWN", i128::MIN)];
    extreme.purchases[0].cost = u64::MAX;
    extreme.trace.reserve_used = u64::MAX;
    let mut books = Books::restore(SavedBooks::default(), 0);
    books.enter(extreme.clone());

    let shelf = Shelf::new();
    shelf.open().write_ahead(&books.take_changes()).unwrap();

    let saved = shelf.open().load(NOON).unwrap();
    assert_eq!(saved.open, [extreme]);
    assert_eq!(&saved.totals, books.totals());
}

#[test]
fn the_saved_totals_follow_the_books_through_any_history() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let mut books = Books::restore(SavedBooks::default(), 0);
    let mut random = ChaCha8Rng::seed_from_u64(1);

    for step in 0..400 {
        let now = NOON + step * DAY_MS / 50;
        let mut chosen = batch(random.random_range(0..20), BatchState::Pending, now);
        match random.random_range(0..8) {
            0 => books.miss_turn(now),
            1 | 2 => {
                let name = ["A", "B", "C"][random.random_range(0..3)];
                let quantity = random.random_range(-9..99);
                chosen.purchases.push(purchase(name, quantity));
                books.enter(chosen);
            }
            _ => {
                let state = BatchState::ALL[random.random_range(0..BatchState::ALL.len())];
                books.set_state(&chosen.id, state, now);
            }
        }
        store.save(&books.take_changes()).unwrap();
        assert_eq!(&store.load(now).unwrap().totals, books.totals(), "{step}");
    }
}

#[test]
fn open_batches_keep_their_order_and_leave_out_the_final_and_the_refused() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let pending: Vec<_> = (0..6)
        .map(|n| batch(n, BatchState::Pending, NOON))
        .collect();
    store.write_ahead(&changes(&pending)).unwrap();

    let states = (0..6).zip(BatchState::ALL);
    let later: Vec<_> = states.map(|(n, state)| batch(n, state, NOON)).collect();
    for changed in later.chunks(1).rev() {
        store.save(&changes(changed)).unwrap();
    }

    let saved = store.load(NOON).unwrap();
    assert_eq!(saved.open, [0, 1, 4, 5].map(|index| later[index].clone()));
    assert_eq!(saved.final_spendings, [later[2].spending().unwrap()]);
}

#[test]
fn only_the_last_day_s_final_and_lost_batches_are_loaded() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let now = wall_clock();
    let batches = [
        batch(1, BatchState::Final, now - DAY_MS - 1),
        batch(2, BatchState::Final, now - DAY_MS),
        batch(3, BatchState::Lost, now - 9 * DAY_MS),
        batch(4, BatchState::Pending, now - 9 * DAY_MS),
    ];
    store.save(&changes(&batches)).unwrap();

    let today = store.load(now).unwrap();
    assert_eq!(today.final_spendings, [batches[1].spending().unwrap()]);
    assert_eq!(today.open, batches[2..]);

    let later = store.load(now + 2 * DAY_MS).unwrap();
    assert_eq!(later.final_spendings, []);
    assert_eq!(later.open, batches[3..]);
    assert_eq!(later.totals, today.totals);
}

#[test]
fn of_many_lost_batches_only_the_latest_are_loaded() {
    let shelf = Shelf::new();
    let store = shelf.open();
    let numbers = 0..MOST_ABSENT + 5;
    let lost: Vec<_> = numbers.map(|n| batch(n, BatchState::Lost, NOON)).collect();
    store.save(&changes(&lost)).unwrap();

    assert_eq!(store.load(NOON).unwrap().open, lost[5..]);
}

#[test]
fn a_halt_keeps_its_first_cause_and_lets_nothing_be_written_ahead() {
    let shelf = Shelf::new();
    shelf.open().set_halt(Some(&halt_by("the first"))).unwrap();
    let store = shelf.open();
    store.set_halt(Some(&halt_by("the second"))).unwrap();
    assert_eq!(store.halt(), Ok(Some(halt_by("the first"))));

    let pending = changes(&[batch(1, BatchState::Pending, NOON)]);
    let refusal = StoreError::Halted(halt_by("the first"));
    assert_eq!(store.write_ahead(&pending), Err(refusal));
    assert_eq!(store.load(NOON), Ok(SavedBooks::default()));

    let landed = changes(&[batch(2, BatchState::Landed, NOON)]);
    assert_eq!(store.save(&landed), Ok(()));

    store.set_halt(None).unwrap();
    assert_eq!(store.halt(), Ok(None));
    assert_eq!(store.write_ahead(&pending), Ok(()));
}

#[test]
fn a_value_is_replaced_by_the_next_under_its_key() {
    let shelf = Shelf::new();
    shelf.open().put("profit", &1).unwrap();
    shelf.open().put("profit", &i128::MIN).unwrap();

    assert_eq!(shelf.open().get("profit"), Ok(Some(i128::MIN)));
    assert_eq!(shelf.open().get::<i128>("other"), Ok(None));
}

#[test]
fn offers_keep_the_order_of_their_acceptance_until_they_end() {
    let offer = |number: u8, until, state: &str| StoredOffer {
        id: Hash([number; 32]),
        until,
        bytes: vec![number; 3],
        state: state.into(),
    };
    let shelf = Shelf::new();
    let store = shelf.open();
    let accepted = [
        offer(9, u64::MAX, "1"),
        offer(1, 255, "1"),
        offer(5, 256, "1"),
    ];
    store.put_offers(&accepted).unwrap();
    store.put_offers(&[offer(9, u64::MAX, "2")]).unwrap();
    store.forget_offers(256).unwrap();

    let left = vec![offer(9, u64::MAX, "2"), offer(5, 256, "1")];
    assert_eq!(store.offers(), Ok(left));
}
