//! The CIP-198 service: what it refuses, and the states through which an offer passes.

use serde_json::json;

use crate::mock_tx::body_key::{DONATION, FEE, NETWORK_ID, VALID_FROM, VALID_UNTIL};
use crate::mock_tx::{DIJKSTRA, envelope};
use crate::offers_service::{Service, start_event};
use crate::offers_wallet::{Offer, SLOT, input};
use crate::servers::call;
use crate::support::{array, eventually};

/// How many slots ahead an offer's validity may end.
const HORIZON: u64 = 7200;

#[test]
fn a_body_that_is_no_envelope_of_ours_is_refused_with_its_code() {
    let service = Service::start("");
    let post = |body: &[u8]| service.wallets.post(body);
    let offer = Offer::by(1);
    let bare = offer.signed();

    let mut with_trailing_byte = offer.envelope();
    with_trailing_byte.push(0);
    for body in [&Vec::new(), &bare, &with_trailing_byte] {
        post(body).has_code(400, "malformed", "not an envelope");
    }

    post(&envelope(2, DIJKSTRA, &bare)).has_code(400, "unsupported-version", "version is 2");
    post(&envelope(1, 6, &bare)).has_code(400, "unsupported-version", "era tag is 6");

    let post_wrapped = |content: &[u8]| post(&envelope(1, DIJKSTRA, content));
    post_wrapped(&[0x81; 8000]).has_code(400, "malformed", "not a transaction");
    post_wrapped(&[0; 8193]).has_code(400, "malformed", "at most 8192");
    post_wrapped(&[0; 9000]).has_code(413, "malformed", "at most");

    let address = service.wallets.address();
    let headers = ["Content-Type: text/plain"];
    let as_text = call(address, "POST /offers", &headers, &offer.envelope());
    as_text.has_code(415, "malformed", "application/cbor");
}

#[test]
fn each_stateless_check_refuses_with_its_code() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let post_with = |fields: &[(u8, u64)]| wallets.post_offer(&Offer::by(1).with_fields(fields));
    let soon = (VALID_UNTIL, SLOT + 5);

    post_with(&[]).has_code(400, "malformed", "no upper bound");
    post_with(&[(VALID_UNTIL, SLOT + HORIZON + 1)]).has_code(400, "malformed", "7200 slots");
    post_with(&[soon, (VALID_FROM, SLOT + 5)]).has_code(400, "malformed", "before it begins");
    post_with(&[(VALID_UNTIL, SLOT)]).has_code(422, "expired", "ended");
    post_with(&[(FEE, 200_000), soon]).has_code(400, "malformed", "has a fee");
    post_with(&[soon, (NETWORK_ID, 1)]).has_code(400, "malformed", "network 1");
    post_with(&[soon, (DONATION, 1)]).has_code(422, "not-interested", "cannot be fully checked");

    let keeps_too_little = Offer::by(1).needing(-4_900_000);
    let refusal = wallets.post_offer(&keeps_too_little);
    refusal.has_code(400, "malformed", "minimum-ada");

    // The tenth byte from the end is in the signature.
    let offer = Offer::by(1);
    let mut forged = offer.envelope();
    let index = forged.len() - 10;
    forged[index] ^= 1;
    let refusal = wallets.post(&forged);
    refusal.has_code(400, "malformed", "does not verify");

    let id = offer.id();
    for misspelt in [id.to_uppercase(), format!("0x{id}"), "%ff".into()] {
        let refusal = wallets.look_up(&misspelt);
        refusal.has_code(400, "malformed", "lowercase");
    }
    assert_eq!(wallets.look_up(&id).status, 404);

    assert_eq!(post_with(&[(VALID_UNTIL, SLOT + HORIZON)]).status, 202);
}

#[test]
fn an_offer_passes_through_its_states_and_is_not_taken_twice() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let offer = Offer::by(1);
    let cheap = Offer::by(2).giving(10);

    let receipt = wallets.post_offer(&offer).json();
    assert_eq!(
        receipt,
        json!({"offer_id": offer.id(), "state": "received"})
    );
    wallets.accepts(&cheap);
    service.fund(&offer);
    service.fund(&cheap);
    wallets.wait_until(&offer, "included-in-batch");
    wallets.wait_until(&cheap, "verified");

    // The same bytes may come again, but not a copy with other signatures.
    wallets.accepts(&offer);
    let copy = offer.clone().signed_by(&[1, 2]);
    wallets.post_offer(&copy).has_code(409, "duplicate", "copy");

    let block = service.block();
    let batch = array(&block["transactions"]).last().unwrap();
    service.tell(json!({"type": "arrival", "txs": [batch["cbor"]]}));
    let status = wallets.wait_until(&offer, "submitted");
    assert_eq!(status["batch"], batch["id"]);

    service.tell(json!({
        "type": "settled",
        "departed": [batch["id"]],
        "confirmed": [offer.id()],
        "spent": [input(1)],
    }));
    wallets.wait_until(&offer, "confirmed");
    let refusal = wallets.post_offer(&offer);
    refusal.has_code(409, "settled", "confirmed");

    let expiry = SLOT + 600;
    service.advance_to(expiry);
    wallets.wait_until(&cheap, "expired");
    let refusal = wallets.post_offer(&cheap);
    refusal.has_code(409, "settled", "expired");

    // An outcome is forgotten a horizon after the offer's validity has ended.
    service.advance_to(expiry + HORIZON + 1);
    wallets.wait_for("/", |about| about["oldest_offer_bound"] == expiry + 1);
    assert_eq!(wallets.look_up(&offer.id()).status, 404);
}

#[test]
fn what_needs_the_inputs_is_refused_later_and_then_at_once_with_the_same_code() {
    let service = Service::start("--reserve 10ada");
    let wallets = &service.wallets;
    let stolen = Offer::by(1).signed_by(&[9]);
    let unwanted = Offer::by(2).of_token(4);
    let too_large = Offer::by(3).needing(10_000_001);
    for (offer, status, code, message) in [
        (stolen, 400, "malformed", "no signature unlocks"),
        (unwanted, 422, "not-interested", "nothing that is bought"),
        (too_large, 422, "over-budget", "10000000"),
    ] {
        wallets.accepts(&offer);
        service.fund(&offer);
        assert_eq!(wallets.wait_until(&offer, "rejected")["reason"], code);
        wallets.post_offer(&offer).has_code(status, code, message);
    }

    // A thief's copy has the same id, and must not shut the owner's out.
    let genuine = Offer::by(1);
    wallets.accepts(&genuine);
    wallets.wait_until(&genuine, "included-in-batch");

    service.spend_input_of(genuine.owner);
    wallets.wait_until(&genuine, "invalidated");
    let refusal = wallets.post_offer(&genuine);
    refusal.has_code(409, "settled", "invalidated");

    // A rollback frees the input.
    service.advance_to(SLOT + 20);
    service.fund(&genuine);
    wallets.wait_for("/health", |health| health["slot"] == SLOT + 20);
    wallets.accepts(&genuine);
    wallets.wait_until(&genuine, "included-in-batch");
}

#[test]
fn a_padded_offer_gives_way_to_a_smaller_copy_but_not_to_a_stripped_one() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let offer = Offer::by(1);
    let padded = Offer::by(1).signed_by(&[1, 2, 3]);
    let stripped = Offer::by(1).signed_by(&[2]);

    service.fund(&offer);
    wallets.accepts(&padded);
    wallets.wait_until(&offer, "included-in-batch");
    let refusal = wallets.post_offer(&stripped);
    refusal.has_code(409, "duplicate", "copy");

    wallets.accepts(&offer);
    let smaller_copy = hex::encode(offer.signed());
    let is_in_the_block = || service.block().to_string().contains(&smaller_copy);
    assert!(eventually(is_in_the_block));
    let refusal = wallets.post_offer(&padded);
    refusal.has_code(409, "duplicate", "copy");
}

#[test]
fn an_input_has_four_live_offers_at_most_and_the_best_is_taken() {
    let service = Service::start("");
    let wallets = &service.wallets;
    // All spend one input. Each gives more than the one before, and expires a slot later.
    let [first, second, third, fourth, fifth] = [1, 2, 3, 4, 5].map(|step| {
        let offer = Offer::by(1).giving(3_000_000 + step * 100_000);
        offer.valid_until(SLOT + step)
    });

    for offer in [&first, &second, &third, &fourth] {
        wallets.accepts(offer);
    }
    let refusal = wallets.post_offer(&fifth);
    refusal.has_code(409, "superseded", &input(1));

    service.fund(&first);
    wallets.wait_until(&fourth, "included-in-batch");
    let refusal = wallets.post_offer(&fifth);
    refusal.has_code(409, "superseded", &input(1));

    service.advance_to(SLOT + 1);
    wallets.wait_until(&first, "expired");
    wallets.accepts(&fifth);
}

#[test]
fn an_evicted_offer_may_come_again_and_an_outcome_outlasts_the_pool() {
    // The pool has room for one offer.
    let service = Service::start("--pool-limit 400");
    let wallets = &service.wallets;
    let poor = Offer::by(1);
    let rich = Offer::by(2).giving(9_000_000);
    service.fund(&poor);
    service.fund(&rich);

    wallets.accepts(&poor);
    wallets.wait_until(&poor, "included-in-batch");
    wallets.accepts(&rich);
    assert_eq!(wallets.wait_until(&poor, "rejected")["reason"], "busy");
    wallets.post_offer(&poor).has_code(429, "busy", "");

    service.spend_input_of(rich.owner);
    wallets.wait_until(&rich, "invalidated");
    wallets.accepts(&poor);

    // A new start keeps the offer that waits, and the outcome of the other.
    service.tell(start_event());
    wallets.wait_until(&poor, "received");
    wallets.wait_until(&rich, "invalidated");
}

#[test]
fn it_takes_offers_only_while_it_follows_a_chain() {
    let service = Service::without_chain("--era-tag 9");
    let wallets = &service.wallets;
    let offer = envelope(1, 9, &Offer::by(1).signed());
    assert_eq!(wallets.get("/health")["state"], "degraded");
    assert_eq!(wallets.get("/hints"), json!([]));
    wallets.post(&offer).has_code(503, "not-ready", "");

    service.begin_chain();
    let ready = json!({"state": "ready", "slot": SLOT});
    wallets.wait_for("/health", |health| *health == ready);
    let about = wallets.get("/");
    assert_eq!(about["network"], "preview");
    assert_eq!(about["accepts"]["era_tags"], json!([9]));
    assert_eq!(wallets.post(&offer).status, 202);

    service.end_chain();
    wallets.wait_for("/health", |health| health["state"] == "failed");
    wallets.post(&offer).has_code(503, "not-ready", "no longer");
    assert_eq!(wallets.get("/hints"), json!([]));
}

#[test]
fn a_caller_past_the_rate_limit_is_told_busy() {
    let service = Service::without_chain("--rate-limit 1");
    let mut answers = (0..200).map(|_| service.wallets.post(b""));
    let refusal = answers.find(|answer| answer.status == 429).unwrap();
    refusal.has_code(429, "busy", "1 requests a second");
}

#[test]
fn opening_the_offers_opens_nothing_of_the_operators() {
    let service = Service::start("--public");
    let wallets = &service.wallets;
    let stranger = ["Host: offers.example"];
    assert_eq!(wallets.call("GET /interest", &stranger, "").status, 200);
    assert_eq!(wallets.call("GET /v1/block", &[], "").status, 404);
    assert_eq!(service.operators_status("GET /v1/block", &stranger), 403);

    let desk = &service.desk;
    let url = &wallets.url;
    let on_every_address = format!("serve {url} --offers-listen 0.0.0.0:0");
    desk.fails(1, &on_every_address, "--public");
    desk.fails(1, "serve SAMPLE --offers-listen 0", "live chain");
    desk.fails(1, &format!("serve {url}/offers/stream"), "live chain");
    let ambiguous_margin = "serve SAMPLE --offers-listen 0 --hints-margin 0.05";
    desk.fails(2, ambiguous_margin, "5%");
}
