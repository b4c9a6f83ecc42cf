use std::collections::BTreeSet;
use std::io::{PipeWriter, Write};
use std::process::Stdio;

use crate::cardano_files::{batches, ids, selected};
use crate::cardano_ogmios::{listed, recorded, three_offers};
use crate::mock_chain::Tx;
use crate::mock_ogmios::{Mishap, Ogmios};
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::{Desk, eventually};

/// A service with three offers from a file, which takes more from a pipe.
struct Scene {
    desk: Desk,
    ogmios: Ogmios,
    offers: [Tx; 3],
    service: Server,
    pipe: PipeWriter,
}

impl Scene {
    fn new(options: &str, mishap: Option<Mishap>) -> Self {
        let (desk, ogmios, (reader, mut pipe)) =
            (Desk::new(), Ogmios::start(), std::io::pipe().unwrap());
        let offers = three_offers(&desk, &ogmios.chain);
        ogmios.habits().mishap = mishap;
        pipe.write_all(hex_lines(&offers[..1]).as_bytes()).unwrap();
        let line = format!(
            "serve offers {} - {OPERATOR} {options} --record live.jsonl --listen 127.0.0.1:0",
            ogmios.url
        );
        let service = Server::spawn(&desk, desk.command(&line).stdin(Stdio::from(reader)));
        Self {
            desk,
            ogmios,
            offers,
            service,
            pipe,
        }
    }

    fn add_offer(&mut self, user: u8) -> Tx {
        let offer = self.ogmios.chain.lock().offer(user);
        writeln!(self.pipe, "{}", offer.hex()).unwrap();
        offer
    }

    fn submitted(&self) -> Vec<Tx> {
        self.ogmios.chain.lock().submitted.clone()
    }

    #[track_caller]
    fn wait_until_pending<'a>(&self, offers: impl IntoIterator<Item = &'a Tx>) {
        let wanted: BTreeSet<_> = offers.into_iter().map(|offer| offer.id).collect();
        let pending = || {
            self.ogmios
                .chain
                .lock()
                .mempool
                .iter()
                .flat_map(|tx| tx.subs.clone())
                .collect::<BTreeSet<_>>()
        };
        assert!(eventually(|| pending() == wanted), "{}", self.service.log());
    }

    #[track_caller]
    fn confirm<'a>(&self, offers: impl IntoIterator<Item = &'a Tx>) {
        self.ogmios.chain.lock().make_block();
        let (wanted, confirmed) = (ids(offers), || {
            BTreeSet::from_iter(listed(&self.desk, "settled", "confirmed"))
        });
        assert!(
            eventually(|| confirmed().is_superset(&wanted)),
            "{}",
            self.service.log()
        );
    }

    #[track_caller]
    fn make_blocks_until_landed(&self, offers: &[Tx]) {
        let has_landed = || {
            let mut chain = self.ogmios.chain.lock();
            if !chain.mempool.is_empty() {
                chain.make_block();
            }
            offers
                .iter()
                .all(|offer| !chain.unspent.contains_key(&offer.inputs[0]))
        };
        assert!(eventually(has_landed), "{}", self.service.log());
    }

    /// Lets the engine go round a few times, for a test that something does not happen.
    fn linger(&self) {
        let seen = recorded(&self.desk, "tick").len();
        assert!(eventually(|| recorded(&self.desk, "tick").len() > seen + 2));
    }
}

#[test]
fn offers_are_batched_submitted_and_confirmed_and_nothing_is_spent_twice() {
    let mut scene = Scene::new("--submit", None);
    scene.wait_until_pending(&scene.offers);
    scene.confirm(&scene.offers);
    // Two more rounds need the change of the earlier ones.
    for user in [4, 6] {
        let first = scene.add_offer(user);
        scene.wait_until_pending([&first]);
        let second = scene.add_offer(user + 1);
        scene.wait_until_pending([&first, &second]);
        scene.confirm([&first, &second]);
    }
    let inputs: Vec<_> = scene
        .submitted()
        .into_iter()
        .flat_map(|batch| batch.inputs)
        .collect();
    assert_eq!(inputs.len(), BTreeSet::from_iter(&inputs).len());
    assert!(
        !scene.service.log().contains("rejected"),
        "{}",
        scene.service.log()
    );
    scene.service.wait_for("/v1/block", |block| {
        block["selected"].as_array().is_some_and(Vec::is_empty)
    });
}

#[test]
fn pending_batches_count_against_the_reserve() {
    let mut scene = Scene::new("--submit --reserve 2ada", None);
    scene.wait_until_pending(&scene.offers);
    let late = scene.add_offer(4);
    scene.service.wait_for("/v1/block", |block| {
        selected(block).contains(&late.hex_id())
    });
    scene.linger();
    assert_eq!(scene.submitted().len(), 1);
    scene.confirm(&scene.offers);
    scene.wait_until_pending([&late]);
}

#[test]
fn after_a_rejection_the_offers_go_in_other_batches() {
    let scene = Scene::new("--submit", Some(Mishap::Rejected));
    scene
        .service
        .wait_for_log("was rejected: error 3122: The fee is too small.");
    scene.make_blocks_until_landed(&scene.offers);
    let sent: Vec<_> = scene.submitted().iter().map(|batch| batch.id).collect();
    assert_eq!(sent.len(), BTreeSet::from_iter(&sent).len());
}

#[test]
fn an_offer_that_the_node_rejects_is_found_and_holds_up_no_other() {
    let mut scene = Scene::new("--submit", None);
    scene.make_blocks_until_landed(&scene.offers);
    let late = [4, 5, 6, 7].map(|user| scene.ogmios.chain.lock().offer(user));
    scene.ogmios.chain.lock().poison = Some(late[0].id);
    scene.pipe.write_all(hex_lines(&late).as_bytes()).unwrap();
    scene.make_blocks_until_landed(&late[1..]);
    scene.ogmios.chain.lock().make_block();
    scene
        .service
        .wait_for_log(&format!("offer {} is set aside", late[0].hex_id()));
}

#[test]
fn a_batch_whose_answer_is_lost_is_not_sent_twice() {
    let scene = Scene::new("--submit", Some(Mishap::AnswerLost));
    scene
        .service
        .wait_for_log("got no answer, and counts as pending");
    scene.linger();
    scene.confirm(&scene.offers);
    assert_eq!(scene.submitted().len(), 1);
}

#[test]
fn a_batch_that_never_reached_the_node_departs_and_is_sent_again() {
    let scene = Scene::new("--submit", Some(Mishap::RequestLost));
    scene.wait_until_pending(&scene.offers);
    assert_eq!(
        listed(&scene.desk, "settled", "departed"),
        [scene.submitted()[0].hex_id()]
    );
    scene.confirm(&scene.offers);
}

#[test]
fn after_joining_a_batch_is_submitted_only_when_asked_for() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    let offers = three_offers(&desk, &ogmios.chain);
    let mut serve = desk.command(&format!(
        "serve {} offers {OPERATOR} --join --listen 127.0.0.1:0",
        ogmios.url
    ));
    let (service, bearer) = (
        Server::spawn(&desk, serve.env("BABELTOP_SERVE_TOKEN", "sesame")),
        ["Authorization: Bearer sesame"],
    );
    let block = || service.call("GET /v1/block", &bearer, "").json();
    assert!(eventually(|| Some(block()).is_some_and(|block| selected(
        &block
    ) == ids(
        &offers
    )
        && !batches(&block).is_empty())));
    assert!(ogmios.chain.lock().submitted.is_empty());
    assert_eq!(
        service.call("POST /v1/submit", &bearer, "").json()["has_turn"],
        true
    );
    service.wait_for_log("was accepted: 3 offers");
    desk.fails(1, &format!("serve {} --submit", ogmios.url), "needs --key");
}
