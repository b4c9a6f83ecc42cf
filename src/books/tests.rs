//! The books' arithmetic, on made-up batches.

use super::*;
use crate::asset::{Address, Hash};
use crate::builder::SpendingLimit;
use crate::chain::OutputRef;
use crate::market::{Market, Rate, TokenTerms};
use crate::testing::token;

const HOUR_MS: u64 = DAY_MS / 24;
const FINALITY: u64 = 3;

fn id(number: u8) -> BatchId {
    Hash([number; 32])
}

fn output_of(number: u8) -> OutputRef {
    OutputRef {
        tx: id(number),
        index: 0,
    }
}

fn seller() -> Address {
    Address::from_bytes(b"seller")
}

/// It pays 100, of which 70 go to the seller, for 1000 of token A that are worth 150.
fn batch(number: u8) -> Batch {
    Batch {
        id: id(number),
        kind: BatchKind::Nested,
        state: BatchState::Pending,
        written_at: 0,
        landed_at: None,
        spent: 100,
        outlay: 100,
        sellers: vec![(seller(), 70)],
        offers: 1,
        purchases: vec![Purchase {
            asset: token("A"),
            label: "A".into(),
            decimals: 6,
            quantity: 1000,
            face: 1000,
            worth: 150,
            cost: 100,
        }],
        trace: Trace::default(),
    }
}

fn landed_at(now: UnixMs) -> Books {
    let mut books = Books::default();
    books.enter(batch(1));
    books.take_verdict(&id(1), Verdict::OnChain, now);
    books
}

#[test]
fn money_counts_only_while_its_batch_is_on_the_chain() {
    let mut books = Books::default();
    books.enter(batch(1));
    assert_eq!(books.totals().pending, 1);
    assert_eq!(books.totals().spent, 0);

    books.take_verdict(&id(1), Verdict::OnChain, 0);
    assert_eq!(books.totals().landed, 1);
    assert_eq!(books.totals().profit(), 50);

    books.take_verdict(&id(1), Verdict::Absent, 0);
    let rolled_back = Totals {
        rolled_back: 1,
        ..Totals::default()
    };
    assert_eq!(*books.totals(), rolled_back);
}

#[test]
fn a_batch_is_final_at_its_depth_and_not_while_it_is_in_doubt() {
    let mut books = landed_at(0);
    books.reach(FINALITY - 1, FINALITY, 0);
    assert_eq!(books.in_state(BatchState::Landed).count(), 1);

    books.doubt_all();
    books.reach(FINALITY, FINALITY, 0);
    assert_eq!(books.in_state(BatchState::Landed).count(), 1);

    books.take_verdict(&id(1), Verdict::OnChain, 0);
    books.reach(FINALITY, FINALITY, 0);
    assert_eq!(books.followed().count(), 0);
    assert_eq!(books.totals().spent, 100);
}

#[test]
fn a_window_counts_what_is_pending_and_what_landed_within_it() {
    let limits = Limits {
        per_hour: Some(250),
        per_day: Some(1000),
        per_seller_per_day: Some(200),
        keep: Some(400),
        max_loss: None,
    };
    let mut books = landed_at(0);
    books.reach(FINALITY, FINALITY, 0);
    books.enter(batch(2));

    let rooms_at = |now| {
        let allowance = books.allowance(&[], &limits, 900, now);
        let mut rooms = Vec::from_iter(allowance.rooms.iter().map(|room| room.lovelace));
        rooms.push(allowance.sellers.unwrap().left_for(&seller()));
        rooms
    };
    assert_eq!(rooms_at(HOUR_MS), [50, 800, 400, 60]);
    assert_eq!(rooms_at(HOUR_MS + 1), [150, 800, 400, 60]);
    assert_eq!(rooms_at(DAY_MS + 1), [150, 900, 400, 130]);

    let allowance = books.allowance(&[], &limits, 900, 0);
    assert_eq!(allowance.passed_by(50, &[(seller(), 60)]), None);
    assert_eq!(allowance.passed_by(51, &[]), Some(SpendingLimit::PerHour));
    assert_eq!(
        allowance.passed_by(50, &[(seller(), 61)]),
        Some(SpendingLimit::PerSellerPerDay)
    );
}

fn spending_output(number: u8, funds: u8) -> Batch {
    let mut batch = batch(number);
    batch.trace.inputs = vec![output_of(funds)];
    batch
}

#[test]
fn an_absent_batch_takes_room_from_any_batch_that_could_land_beside_it() {
    let limits = Limits {
        per_hour: Some(150),
        ..Limits::default()
    };
    let room_for = |books: &Books, next: Batch| {
        let allowance = books.allowance(&books.may_return_beside(&next), &limits, 0, 0);
        allowance.tightest().unwrap().lovelace
    };
    let mut books = Books::default();
    books.enter(spending_output(1, 10));
    books.take_verdict(&id(1), Verdict::Absent, 0);
    assert_eq!(room_for(&books, spending_output(2, 11)), 50);
    assert_eq!(room_for(&books, spending_output(2, 10)), 150);

    books.enter(spending_output(2, 10));
    books.take_verdict(&id(2), Verdict::OnChain, 0);
    assert_eq!(room_for(&books, spending_output(3, 11)), 50);
}

#[test]
fn a_lost_batch_that_is_sent_again_and_refused_is_still_looked_for() {
    let mut books = Books::default();
    books.enter(batch(1));
    books.refuse(&id(1), 0);
    assert_eq!(books.watched().count(), 0);

    books.enter(batch(1));
    books.take_verdict(&id(1), Verdict::Absent, 0);
    books.enter(batch(1));
    books.refuse(&id(1), 0);
    assert_eq!(books.totals().lost, 1);
    assert_eq!(books.watched().count(), 1);
}

#[test]
fn keep_counts_a_blocks_reward_only_once_it_is_final() {
    let limits = Limits {
        keep: Some(400),
        ..Limits::default()
    };
    let room = |books: &Books| books.allowance(&[], &limits, 900, 0).tightest().unwrap();
    let mut block = batch(1);
    block.trace.block = Some(BlockTrace {
        height: 1,
        hashes: Vec::new(),
        reward: 30,
    });
    let mut books = Books::default();
    books.enter(block);
    books.take_verdict(&id(1), Verdict::OnChain, 0);
    assert_eq!(room(&books).lovelace, 470);

    books.reach(FINALITY, FINALITY, 0);
    assert_eq!(room(&books).lovelace, 500);
}

#[test]
fn a_clock_that_is_set_back_frees_no_room() {
    let limits = Limits {
        per_hour: Some(100),
        ..Limits::default()
    };
    let allowance = landed_at(DAY_MS).allowance(&[], &limits, 0, 0);
    assert_eq!(allowance.tightest().unwrap().lovelace, 0);
}

/// Batch `number` spends the output of `parent`.
fn watched(number: u8, parent: u8, presumed: Verdict) -> WatchedBatch {
    WatchedBatch {
        id: id(number),
        inputs: vec![output_of(parent)],
        outputs: vec![output_of(number)],
        is_pending: false,
        believed: None,
        presumed,
    }
}

fn verdicts(batches: &[WatchedBatch], unspent: &[u8]) -> Vec<Verdict> {
    let is_unspent = |output: &OutputRef| unspent.iter().any(|it| output_of(*it) == *output);
    let judged = judge(batches, is_unspent).into_iter();
    judged.map(|(_, verdict)| verdict).collect()
}

#[test]
fn a_chain_of_batches_is_on_the_chain_up_to_the_one_whose_output_is_unspent() {
    use Verdict::{Absent, OnChain};
    for presumed in [OnChain, Absent] {
        let chained = [1, 2, 3].map(|number| watched(number, number - 1, presumed));
        assert_eq!(verdicts(&chained, &[3]), [OnChain; 3]);
        assert_eq!(verdicts(&chained, &[1]), [OnChain, Absent, Absent]);
        assert_eq!(verdicts(&chained, &[0]), [Absent; 3]);
        assert_eq!(verdicts(&chained, &[]), [presumed; 3]);
    }
}

#[test]
fn of_two_batches_with_one_input_only_the_proven_one_is_on_the_chain() {
    use Verdict::{Absent, OnChain};
    let rivals = [watched(1, 0, OnChain), watched(2, 0, OnChain)];
    assert_eq!(verdicts(&rivals, &[1]), [OnChain, Absent]);
    assert_eq!(verdicts(&rivals, &[2]), [Absent, OnChain]);
}

/// Of 1000 units that were bought for a worth of 150, at a face of 1000.
fn worth_now(price: Option<&str>, in_wallet: u64, position: u64) -> i128 {
    let mut prices = Market::default();
    if let Some(price) = price {
        let mut terms = TokenTerms::new(Rate::Price(price.parse().unwrap()), 6);
        terms.depth = Some(1000);
        prices.set(token("A"), terms);
    }
    let holding = Holding {
        in_wallet,
        position,
    };
    let worths = landed_at(0).totals().worth_now(&prices, |_| holding, &[]);
    worths[0].worth_now
}

#[test]
fn worth_now_follows_the_curve_for_what_weighs_on_the_market() {
    assert_eq!(worth_now(Some("1"), 1000, 1000), 500);
    assert_eq!(worth_now(Some("0.25"), 1000, 1000), 200);
    // On top of 3000 that were held before: 800 less 750.
    assert_eq!(worth_now(Some("1"), 4000, 4000), 50);
}

#[test]
fn what_has_refilled_falls_with_the_price_and_what_was_sold_does_not() {
    assert_eq!(worth_now(Some("0.5"), 1000, 0), 75);
    assert_eq!(worth_now(Some("2"), 1000, 0), 150);
    assert_eq!(worth_now(Some("0.5"), 0, 0), 150);
    assert_eq!(worth_now(None, 1000, 1000), 150);
}
