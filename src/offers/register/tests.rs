//! The register beside a real pool, through restarts and rollbacks.

use super::*;
use crate::books::{Batch, BatchKind, BatchState, Trace};
use crate::chain::Validity;
use crate::chain::cardano::Draft;
use crate::chain::cardano::tests::{at, chain, held};
use crate::store::StoredOffer;
use crate::testing::{operator, user};

const BOUND: Tick = 100;

/// A service, and one offer that gives tokens and needs no ada.
struct Counter {
    register: Register,
    pool: Mempool,
    filter: InterestFilter,
    offer: Arc<Tx>,
}

impl Counter {
    fn new() -> Self {
        let draft = Draft {
            inputs: vec![at("coin")],
            outputs: vec![held(&user(), 2_000_000, 10)],
            network_id: Some(0),
            validity: Validity {
                from: None,
                until: Some(BOUND),
            },
            ..Draft::default()
        };
        Self {
            register: Register::default(),
            pool: Mempool::new(chain(), 0),
            filter: InterestFilter::default(),
            offer: chain().decode(&draft.signed_by(&[&user()])).unwrap(),
        }
    }

    fn with_verified_offer() -> Self {
        let mut counter = Self::new();
        counter.find_input();
        counter.submit();
        let offer = Arc::clone(&counter.offer);
        let entered = counter
            .register
            .enter(offer, &counter.pool, &counter.filter);
        assert_eq!(entered, Ok(Stage::Verified));
        counter
    }

    fn with_confirmed_offer() -> Self {
        let mut counter = Self::with_verified_offer();
        let id = counter.offer.id();
        counter.pool.follow_node(&[], &[id], &[at("coin")]);
        assert_eq!(counter.stage(), Some(Stage::Confirmed));
        counter
    }

    fn find_input(&mut self) {
        let coin = held(&user(), 2_000_000, 20);
        self.pool.seed(at("coin"), coin).unwrap();
    }

    fn submit(&mut self) {
        self.pool.submit(vec![Ok(Arc::clone(&self.offer))]);
    }

    fn stage(&mut self) -> Option<Stage> {
        let id = self.offer.id();
        self.register.stage(&id, &self.pool, &self.filter)
    }

    fn swept_rows(&mut self) -> Vec<StoredOffer> {
        self.register.sweep(&self.pool, &self.filter);
        self.register.take_unsaved()
    }

    /// The books now have a batch with the offer, in this state.
    fn book(&mut self, state: BatchState) {
        let draft = Draft {
            inputs: vec![at("funds")],
            fee: Some(200_000),
            sub_txs: vec![self.offer.bytes()],
            ..Draft::default()
        };
        let mut books = Books::default();
        books.enter(Batch {
            id: TxId::of(b"batch"),
            kind: BatchKind::Nested,
            state,
            written_at: 0,
            landed_at: None,
            spent: 0,
            outlay: 0,
            sellers: Vec::new(),
            offers: 1,
            purchases: Vec::new(),
            trace: Trace {
                tx: Some(hex::encode(draft.signed_by(&[&operator()]))),
                ..Trace::default()
            },
        });
        self.register.follow_books(&books, &self.pool, &self.filter);
    }
}

#[test]
fn a_live_offer_that_the_pool_has_forgotten_may_be_sent_again_until_its_bound() {
    let mut counter = Counter::with_verified_offer();
    counter.pool = Mempool::new(chain(), BOUND - 1);
    assert_eq!(counter.stage(), Some(Stage::Rejected(evicted())));
    assert!(counter.register.streamed_after(0).is_none());
    let register = &mut counter.register;
    let screened = register.screen(&counter.offer, &counter.pool, &counter.filter);
    assert_eq!(screened, Ok(None));

    let mut restarted = Counter::new();
    restarted.register.restore(&counter.swept_rows()[0]);
    assert_eq!(restarted.stage(), Some(Stage::Rejected(evicted())));
}

#[test]
fn a_live_offer_that_the_pool_has_forgotten_is_expired_from_its_bound() {
    let mut counter = Counter::with_verified_offer();
    counter.pool = Mempool::new(chain(), BOUND);
    assert_eq!(counter.stage(), Some(Stage::Expired));
}

#[test]
fn a_confirmed_offer_is_stored_without_its_bytes_and_stays_confirmed() {
    let rows = Counter::with_confirmed_offer().swept_rows();
    assert!(rows[0].bytes.is_empty());

    let mut restarted = Counter::new();
    restarted.register.restore(&rows[0]);
    assert_eq!(restarted.stage(), Some(Stage::Confirmed));

    // A contributor sends it again, and the node says that its input is spent.
    restarted.submit();
    restarted.pool.follow_node(&[], &[], &[at("coin")]);
    assert_eq!(restarted.stage(), Some(Stage::Confirmed));
    assert_eq!(restarted.swept_rows(), []);
}

#[test]
fn the_books_say_what_became_of_an_offer_whose_input_is_spent() {
    let mut counter = Counter::new();
    counter.submit();
    let offer = Arc::clone(&counter.offer);
    counter
        .register
        .restore_held(&held_row(&offer), Ok(offer), 0);
    counter.pool.follow_node(&[], &[], &[at("coin")]);

    counter.book(BatchState::Pending);
    let batch = TxId::of(b"batch");
    assert_eq!(counter.stage(), Some(Stage::Submitted { batch }));
    counter.book(BatchState::Lost);
    assert_eq!(counter.stage(), Some(Stage::Invalidated));
    counter.book(BatchState::Landed);
    assert!(counter.swept_rows()[0].state.contains("confirmed"));
}

#[test]
fn a_rolled_back_offer_is_live_again_in_the_register_and_in_its_row() {
    let mut counter = Counter::with_confirmed_offer();
    counter.swept_rows();

    counter.pool = Mempool::new(chain(), 0);
    counter.submit();
    counter.book(BatchState::RolledBack);
    assert_eq!(counter.swept_rows(), [held_row(&counter.offer)]);
    assert_eq!(counter.stage(), Some(Stage::Received));
    assert_eq!(counter.swept_rows(), []);
}

#[test]
fn the_rows_of_the_first_version_are_read_and_a_later_one_is_not() {
    let mut counter = Counter::new();
    let mut row = held_row(&counter.offer);
    assert_eq!(row.state, r#"{"row":"held/1"}"#);

    row.state = r#"{"row":"held/2"}"#.into();
    let restored = counter.register.restore(&row);
    assert!(matches!(restored, Restored::Unreadable));

    let hash = "00".repeat(32);
    row.state = format!(
        r#"{{"row":"finished/1","stage":{{"state":"expired"}},"bytes_hash":"{hash}","entered":3}}"#
    );
    counter.register.restore(&row);
    assert_eq!(counter.stage(), Some(Stage::Expired));
}
