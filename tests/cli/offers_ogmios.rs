//! From a wallet's offer to the chain, through the mock Ogmios.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::json;

use crate::mock_chain::{FIRST_SLOT, Ledger};
use crate::mock_ogmios::Ogmios;
use crate::mock_tx::Output;
use crate::offers_prices::hints;
use crate::offers_service::{OPERATOR, operators_files, post_offer};
use crate::offers_wallet::{HELD_ADA, HELD_TOKENS, NAME, Offer, address};
use crate::pty::Console;
use crate::servers::{Server, call};
use crate::support::{Desk, eventually};

const OPERATORS_OUTPUTS: u64 = 3;
const LOVELACE_PER_OUTPUT: u64 = 50_000_000;
/// The slot at which an offer expires, unless a test says otherwise.
const EXPIRY: u64 = FIRST_SLOT + 3000;

pub fn ogmios_with_funded_operator() -> Ogmios {
    let ogmios = Ogmios::start();
    for index in 0..OPERATORS_OUTPUTS {
        let funds = Output {
            address: address(OPERATOR),
            lovelace: LOVELACE_PER_OUTPUT,
            ..Output::default()
        };
        let reference = ([OPERATOR; 32], index);
        ogmios.chain.lock().unspent.insert(reference, funds);
    }
    ogmios
}

/// Puts the output that the offer spends on the chain, and moves its expiry to the mock's slots.
pub fn funded(offer: Offer, ogmios: &Ogmios) -> Offer {
    let asset = (vec![offer.token; 28], NAME.to_vec());
    let output = Output {
        address: address(offer.owner),
        lovelace: HELD_ADA,
        tokens: BTreeMap::from([(asset, HELD_TOKENS)]),
    };
    let reference = ([offer.owner; 32], 0);
    ogmios.chain.lock().unspent.insert(reference, output);
    offer.valid_until(EXPIRY)
}

/// The arguments with which `serve` or `watch` follows `ogmios` and takes offers.
fn taking_offers(desk: &Desk, ogmios: &Ogmios) -> String {
    format!("{} --offers-listen 0 {}", ogmios.url, operators_files(desk))
}

/// Starts a service, which is called at the operator's URL until `at_next_url`.
fn serve(desk: &Desk, ogmios: &Ogmios, flags: &str) -> Server {
    let line = format!("serve {} {flags}", taking_offers(desk, ogmios));
    Server::start(desk, &line)
}

/// The ids of the offers in all the batches that were submitted, sorted, with any repeats.
fn submitted_offers(ledger: &Ledger) -> Vec<String> {
    let subs = ledger.submitted.iter().flat_map(|batch| &batch.subs);
    let mut ids: Vec<String> = subs.map(hex::encode).collect();
    ids.sort();
    ids
}

/// Waits until the offer is submitted, and makes a block unless an earlier one took it.
fn confirm(offer: &Offer, wallets: &Server, ogmios: &Ogmios) {
    let status = wallets.wait_for(&format!("/offers/{}", offer.id()), |status| {
        status["state"] == "submitted" || status["state"] == "confirmed"
    });
    if status["state"] == "submitted" {
        let mut ledger = ogmios.chain.lock();
        let mut batches = ledger.submitted.iter();
        assert!(batches.any(|batch| status["batch"] == batch.hex_id()));
        ledger.make_block();
    }
    wallets.wait_until(offer, "confirmed");
}

/// The operator has all that the offers gave, and has paid only their needs and the fees.
fn check_operators_holdings(ledger: &Ledger, offers: &[Offer]) {
    let mut holdings = Output::default();
    for output in ledger.unspent.values() {
        if output.address == address(OPERATOR) {
            holdings.add_value_of(output);
        }
    }

    let given: u64 = offers.iter().map(|offer| offer.gives).sum();
    assert_eq!(holdings.tokens.values().sum::<u64>(), given);

    let funds = OPERATORS_OUTPUTS * LOVELACE_PER_OUTPUT;
    let fees: u64 = ledger.submitted.iter().map(|batch| batch.fee).sum();
    let needs: i64 = offers.iter().map(|offer| offer.needs).sum();
    assert_eq!(holdings.lovelace, (funds - fees).strict_sub_signed(needs));
}

#[test]
fn offers_priced_at_the_hints_are_batched_submitted_and_confirmed() {
    let desk = Desk::new();
    let ogmios = ogmios_with_funded_operator();
    let wallets = serve(&desk, &ogmios, "--submit").at_next_url();
    let prices = hints(&wallets, OPERATOR);
    assert_eq!(wallets.get("/")["network"], "preview");

    let mut offers = Vec::new();
    for (owner, price) in (1..).zip(&prices) {
        offers.push(funded(price.offer(owner, 900_000), &ogmios));
    }
    assert_eq!(offers.len(), 4);
    let cheap = funded(Offer::by(10).giving(1), &ogmios);
    let unfunded = Offer::by(11).valid_until(EXPIRY);
    for offer in offers.iter().chain([&cheap, &unfunded]) {
        wallets.accepts(offer);
    }
    wallets.wait_until(&unfunded, "invalidated");

    for offer in &offers {
        confirm(offer, &wallets, &ogmios);
    }
    wallets.wait_until(&cheap, "verified");
    let refusal = wallets.post_offer(&offers[0]);
    refusal.has_code(409, "settled", "confirmed");

    let ledger = ogmios.chain.lock();
    let mut ids: Vec<String> = offers.iter().map(Offer::id).collect();
    ids.sort();
    assert_eq!(submitted_offers(&ledger), ids);
    check_operators_holdings(&ledger, &offers);
}

#[test]
fn a_good_offer_is_not_called_malformed_because_the_node_is_behind() {
    // The preview network has had a slot each second since this Unix time.
    const PREVIEW_BEGAN: u64 = 1_666_656_000;
    let current_slot = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() - PREVIEW_BEGAN;

    let desk = Desk::new();
    let ogmios = ogmios_with_funded_operator();
    ogmios.chain.lock().tip = current_slot - 10_000;
    let wallets = serve(&desk, &ogmios, "").at_next_url();
    let wait_for_lag = |slots: Range<u64>| {
        wallets.wait_for("/health", |health| {
            let lag = health["tip_lag"].as_u64();
            lag.is_some_and(|lag| slots.contains(&lag))
        });
    };
    let lasting = |slots: u64| Offer::by(1).valid_until(current_slot + slots);

    wait_for_lag(9_999..11_000);
    let refusal = wallets.post_offer(&lasting(600));
    refusal.has_code(503, "not-ready", "slots behind");
    let refusal = wallets.post_offer(&lasting(9000));
    refusal.has_code(400, "malformed", "7200 slots");

    ogmios.chain.lock().tip = current_slot - 20;
    wait_for_lag(0..1000);
    wallets.accepts(&lasting(7200));
}

#[test]
fn an_offer_is_not_said_to_be_in_a_batch_that_is_only_a_plan() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let service = serve(&desk, &ogmios, "--submit");
    let operators_address = service.address().to_owned();
    let wallets = service.at_next_url();
    wallets.wait_for("/health", |health| health.to_string().contains("fund"));

    let offer = funded(Offer::by(1), &ogmios);
    wallets.accepts(&offer);
    let is_planned = || {
        let block = call(&operators_address, "GET /v1/block", &[], b"").json();
        block["plan"] == true && block["selected"] == json!([offer.id()])
    };
    assert!(eventually(is_planned));
    let status = wallets.get(&format!("/offers/{}", offer.id()));
    assert_eq!(status["state"], "verified");
}

#[test]
fn an_offer_about_to_expire_does_not_ride_with_the_others() {
    let desk = Desk::new();
    let ogmios = ogmios_with_funded_operator();
    let wallets = serve(&desk, &ogmios, "--submit").at_next_url();
    wallets.wait_until_ready();
    let expiring = funded(Offer::by(1), &ogmios).valid_until(FIRST_SLOT + 30);
    let lasting = funded(Offer::by(2), &ogmios);

    wallets.accepts(&expiring);
    wallets.wait_until(&expiring, "verified");
    wallets.accepts(&lasting);
    wallets.wait_until(&lasting, "submitted");
    assert_eq!(submitted_offers(&ogmios.chain.lock()), [lasting.id()]);
}

#[test]
fn batches_that_are_pending_together_share_a_tokens_curve() {
    let desk = Desk::new();
    let ogmios = ogmios_with_funded_operator();
    let service = serve(&desk, &ogmios, "--submit --reserve 100ada");
    let operators_address = service.address().to_owned();
    let wallets = service.at_next_url();
    wallets.wait_until_ready();

    // Each has a face worth of 14.8 ada in a market of 30. The first fetches 9.9 ada, and the
    // second only 5.0, which is less than it needs.
    let [first, second] = [1, 2].map(|owner| {
        let offer = Offer::by(owner).of_token(2);
        funded(offer.giving(40_000_000).needing(8_000_000), &ogmios)
    });
    wallets.accepts(&first);
    wallets.wait_until(&first, "submitted");

    wallets.accepts(&second);
    let is_left_out = || {
        let block = call(&operators_address, "GET /v1/block", &[], b"").json();
        block["left_out"].to_string().contains(&second.id()) && block["batches"] == json!([])
    };
    assert!(eventually(is_left_out));
    assert_eq!(ogmios.chain.lock().submitted.len(), 1);

    // Once the first has landed, the wallet holds its tokens.
    ogmios.chain.lock().make_block();
    wallets.wait_until(&first, "confirmed");
    assert!(eventually(is_left_out));
    assert_eq!(ogmios.chain.lock().submitted.len(), 1);
}

/// The host and port of the first HTTP URL on the screen.
fn address_on(screen: &str) -> &str {
    let (_, url) = screen.split_once("http://").unwrap();
    let (address, _) = url.split_once('/').unwrap();
    address
}

#[test]
fn the_console_takes_offers_and_submits_nothing_unasked() {
    let desk = Desk::new();
    let ogmios = ogmios_with_funded_operator();
    let mut console = Console::open(&desk, &format!("watch {}", taking_offers(&desk, &ogmios)));
    console.expect("live");
    console.press("5");
    console.expect("/offers is live");

    let screen = console.screen();
    let address = address_on(&screen);
    let get = |route: &str| call(address, &format!("GET {route}"), &[], b"");
    let offer = funded(Offer::by(1), &ogmios);
    assert!(eventually(|| get("/health").status == 200));
    assert_eq!(post_offer(address, &offer.envelope()).status, 202);

    let route = format!("/offers/{}", offer.id());
    let is_included = || get(&route).json()["state"] == "included-in-batch";
    assert!(eventually(is_included));
    console.press("1");
    console.expect(&offer.id()[..8]);

    console.press("q");
    assert!(console.ends_restored().success());
    assert!(ogmios.chain.lock().submitted.is_empty());
}
