//! Submitting batches through the mock Ogmios, and what follows when a submission goes wrong.

use std::collections::BTreeSet;
use std::io::{PipeWriter, Write};
use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use crate::cardano_support::{batches, ids, listed, recorded, selected, three_offers};
use crate::mock_chain::Ledger;
use crate::mock_ogmios::{Mishap, Ogmios};
use crate::mock_tx::{Id, Tx};
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::{Desk, assert_lacks, eventually};

/// An offer that was in a rejected batch may rest until the next block, even an empty one.
const IDLE_BLOCK_AFTER: Duration = Duration::from_secs(3);

/// A service with three offers from a file, which takes more from a pipe.
struct Fixture {
    desk: Desk,
    ogmios: Ogmios,
    offers: [Tx; 3],
    service: Server,
    pipe: PipeWriter,
}

impl Fixture {
    /// `mishap` befalls the first submission.
    fn new(flags: &str, mishap: Option<Mishap>) -> Self {
        Self::with_config("", flags, mishap)
    }

    fn with_config(top_level_keys: &str, flags: &str, mishap: Option<Mishap>) -> Self {
        let desk = Desk::new();
        let ogmios = Ogmios::start();
        ogmios.behaviour().mishap = mishap;
        let offers = three_offers(&desk, &ogmios.chain);
        let rates = desk.read("rates.toml");
        desk.write("rates.toml", format!("{top_level_keys}\n{rates}"));

        // A source is known by its content, so the pipe must hold something from the start.
        let (reader, mut pipe) = std::io::pipe().unwrap();
        pipe.write_all(hex_lines(&offers[..1]).as_bytes()).unwrap();

        let url = &ogmios.url;
        let line = format!(
            "serve offers {url} - {OPERATOR} {flags} --record live.jsonl --listen 127.0.0.1:0"
        );
        let service = Server::spawn(&desk, desk.command(&line).stdin(reader));
        Self {
            desk,
            ogmios,
            offers,
            service,
            pipe,
        }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ogmios.chain.lock()
    }

    fn add_offer(&mut self, user: u8) -> Tx {
        let offer = self.ledger().offer(user);
        writeln!(self.pipe, "{}", offer.hex()).unwrap();
        offer
    }

    fn submitted(&self) -> Vec<Tx> {
        self.ledger().submitted.clone()
    }

    /// The offers that the batches in the node's mempool carry.
    fn pending_offers(&self) -> BTreeSet<Id> {
        let ledger = self.ledger();
        let batches = ledger.mempool.iter();
        batches.flat_map(|batch| batch.subs.clone()).collect()
    }

    #[track_caller]
    fn wait_until(&self, condition: impl FnMut() -> bool) {
        assert!(eventually(condition), "{}", self.service.log());
    }

    /// Waits until these offers, and no others, are in the node's mempool.
    #[track_caller]
    fn wait_until_pending<'a>(&self, offers: impl IntoIterator<Item = &'a Tx>) {
        let wanted: BTreeSet<Id> = offers.into_iter().map(|offer| offer.id).collect();
        self.wait_until(|| self.pending_offers() == wanted);
    }

    /// Makes a block, and waits until the service has recorded these offers as confirmed.
    #[track_caller]
    fn confirm<'a>(&self, offers: impl IntoIterator<Item = &'a Tx>) {
        self.ledger().make_block();
        let wanted = ids(offers);
        self.wait_until(|| {
            let confirmed = listed(&self.desk, "settled", "confirmed");
            wanted.iter().all(|id| confirmed.contains(id))
        });
    }

    /// Makes a block of each submission, until the inputs of all these offers are spent.
    #[track_caller]
    fn make_blocks_until_landed(&self, offers: &[Tx]) {
        let mut last_block = Instant::now();
        self.wait_until(|| {
            let mut ledger = self.ledger();
            let is_idle = last_block.elapsed() > IDLE_BLOCK_AFTER;
            if !ledger.mempool.is_empty() || is_idle {
                ledger.make_block();
                last_block = Instant::now();
            }
            let is_spent = |offer: &Tx| !ledger.unspent.contains_key(&offer.inputs[0]);
            offers.iter().all(is_spent)
        });
    }

    /// Lets the engine go round a few times, for a test that something does not happen.
    fn let_ticks_pass(&self) {
        let ticks = || recorded(&self.desk, "tick").len();
        let before = ticks();
        self.wait_until(|| ticks() > before + 2);
    }
}

fn are_distinct<T: Ord>(items: &[T]) -> bool {
    BTreeSet::from_iter(items).len() == items.len()
}

#[test]
fn offers_are_batched_submitted_and_confirmed_and_nothing_is_spent_twice() {
    let mut fixture = Fixture::new("--submit", None);
    fixture.wait_until_pending(&fixture.offers);
    fixture.confirm(&fixture.offers);

    // Two more rounds need the change of the earlier ones.
    for user in [4, 6] {
        let first = fixture.add_offer(user);
        fixture.wait_until_pending([&first]);
        let second = fixture.add_offer(user + 1);
        fixture.wait_until_pending([&first, &second]);
        fixture.confirm([&first, &second]);
    }

    let submitted = fixture.submitted();
    let inputs: Vec<_> = submitted.iter().flat_map(|batch| &batch.inputs).collect();
    assert!(are_distinct(&inputs));

    let service = &fixture.service;
    assert_lacks(&service.log(), "rejected");
    service.wait_for("/v1/block", |block| {
        block["selected"].as_array().is_some_and(Vec::is_empty)
    });
}

#[test]
fn pending_batches_count_against_the_reserve() {
    let mut fixture = Fixture::new("--submit --reserve 2ada", None);
    fixture.wait_until_pending(&fixture.offers);

    let late = fixture.add_offer(4);
    let late_id = late.hex_id();
    let service = &fixture.service;
    service.wait_for("/v1/block", |block| selected(block).contains(&late_id));
    fixture.let_ticks_pass();
    assert_eq!(fixture.submitted().len(), 1);

    fixture.confirm(&fixture.offers);
    fixture.wait_until_pending([&late]);
}

#[test]
fn after_a_rejection_the_offers_go_in_other_batches() {
    let fixture = Fixture::new("--submit", Some(Mishap::Rejected));
    let rejection = "was rejected: error 3122: The fee is too small.";
    fixture.service.wait_for_log(rejection);
    fixture.make_blocks_until_landed(&fixture.offers);

    let sent: Vec<Id> = fixture.submitted().iter().map(|batch| batch.id).collect();
    assert!(are_distinct(&sent));
}

#[test]
fn an_offer_that_the_node_rejects_is_found_and_holds_up_no_other() {
    let mut fixture = Fixture::new("--submit", None);
    fixture.make_blocks_until_landed(&fixture.offers);

    let late = [4, 5, 6, 7].map(|user| fixture.ledger().offer(user));
    let [invalid, valid @ ..] = &late;
    fixture.ledger().invalid_sub = Some(invalid.id);
    fixture.pipe.write_all(hex_lines(&late).as_bytes()).unwrap();
    fixture.make_blocks_until_landed(valid);

    fixture.ledger().make_block();
    let set_aside = format!("offer {} is set aside", invalid.hex_id());
    fixture.service.wait_for_log(&set_aside);
}

#[test]
fn a_rejection_that_names_the_operators_input_blames_no_offer() {
    let fixture = Fixture::new("--submit", Some(Mishap::FundsSpent));
    fixture.service.wait_for_log("is spent elsewhere");
    fixture.wait_until_pending(&fixture.offers);

    let [rejected, accepted] = &fixture.submitted()[..] else {
        panic!("{}", fixture.service.log());
    };
    assert_ne!(rejected.inputs, accepted.inputs);
    assert_lacks(&fixture.service.log(), "set aside");
}

#[test]
fn offers_that_trickle_in_while_it_gathers_make_one_batch() {
    let mut fixture = Fixture::with_config("gather = '6s'", "--submit", None);
    let mut offers = fixture.offers.to_vec();
    let service = &fixture.service;
    service.wait_for("/v1/block", |block| !selected(block).is_empty());
    for user in 4..=10 {
        std::thread::sleep(Duration::from_millis(300));
        offers.push(fixture.add_offer(user));
    }

    fixture.wait_until_pending(&offers);
    assert_eq!(fixture.submitted().len(), 1);
}

#[test]
fn a_reloaded_config_ends_the_gathering() {
    let fixture = Fixture::with_config("gather = '1h'", "--submit", None);
    let service = &fixture.service;
    service.wait_for("/v1/block", |block| selected(block).len() == 3);
    fixture.let_ticks_pass();
    assert!(fixture.submitted().is_empty());

    let config = fixture.desk.read("rates.toml");
    fixture.desk.write("rates.toml", config.replace("1h", "0"));
    fixture.wait_until_pending(&fixture.offers);
}

#[test]
fn a_batch_whose_answer_is_lost_is_not_sent_twice() {
    let fixture = Fixture::new("--submit", Some(Mishap::AnswerLost));
    let unanswered = "got no answer, and counts as pending";
    fixture.service.wait_for_log(unanswered);
    fixture.let_ticks_pass();

    fixture.confirm(&fixture.offers);
    assert_eq!(fixture.submitted().len(), 1);
}

#[test]
fn a_batch_that_never_reached_the_node_departs_and_is_sent_again() {
    let fixture = Fixture::new("--submit", Some(Mishap::RequestLost));
    fixture.wait_until_pending(&fixture.offers);

    let departed = listed(&fixture.desk, "settled", "departed");
    assert_eq!(departed, [fixture.submitted()[0].hex_id()]);
    fixture.confirm(&fixture.offers);
}

#[test]
fn after_joining_a_batch_is_submitted_only_when_asked_for() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let url = &ogmios.url;
    let offers = three_offers(&desk, &ogmios.chain);

    let line = format!("serve {url} offers {OPERATOR} --join --listen 127.0.0.1:0");
    let mut serve = desk.command(&line);
    let service = Server::spawn(&desk, serve.env("BABELTOP_SERVE_TOKEN", "sesame"));
    let call = |request| {
        let bearer = "Authorization: Bearer sesame";
        service.call(request, &[bearer], "").json()
    };

    let has_batched_the_offers = || {
        let block = call("GET /v1/block");
        selected(&block) == ids(&offers) && !batches(&block).is_empty()
    };
    assert!(eventually(has_batched_the_offers));
    assert!(ogmios.chain.lock().submitted.is_empty());

    assert_eq!(call("POST /v1/submit")["has_turn"], true);
    service.wait_for_log("was accepted: 3 offers");
    desk.fails(1, &format!("serve {url} --submit"), "needs --key");
}
