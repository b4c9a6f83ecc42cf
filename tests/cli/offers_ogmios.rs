//! From a wallet's offer to the chain, through the mock Ogmios.

use std::collections::BTreeSet;

use crate::mock_chain::{FIRST_SLOT, Unspent};
use crate::mock_ogmios::Ogmios;
use crate::offers_hints::hints;
use crate::offers_service::{OPERATOR, operators_files};
use crate::offers_wallet::{HELD_ADA, HELD_TOKENS, NAME, Offer, address};
use crate::pty::Console;
use crate::servers::{Server, call};
use crate::support::{Desk, eventually};

const FUNDS: u64 = 50_000_000;

fn funded_chain() -> Ogmios {
    let ogmios = Ogmios::start();
    let funds = Unspent {
        address: address(OPERATOR),
        lovelace: FUNDS,
        ..Unspent::default()
    };
    ogmios
        .chain
        .lock()
        .unspent
        .extend((0..3).map(|index| (([OPERATOR; 32], index), funds.clone())));
    ogmios
}

/// The offer in the mock's slots, with the output that it spends on the chain.
fn backed(offer: Offer, ogmios: &Ogmios) -> Offer {
    let tokens = [((vec![offer.token; 28], NAME.to_vec()), HELD_TOKENS)].into();
    let output = Unspent {
        address: address(offer.owner),
        lovelace: HELD_ADA,
        tokens,
    };
    ogmios
        .chain
        .lock()
        .unspent
        .insert(([offer.owner; 32], 0), output);
    Offer {
        fields: vec![(3, FIRST_SLOT + 3000)],
        ..offer
    }
}

#[test]
fn offers_priced_at_the_hints_are_batched_submitted_and_confirmed() {
    let (desk, ogmios) = (Desk::new(), funded_chain());
    let line = format!(
        "serve {} --offers-listen 0 --submit {}",
        ogmios.url,
        operators_files(&desk)
    );
    let wallets = Server::start(&desk, &line).at_next_url();
    let prices = hints(&wallets, OPERATOR);
    assert_eq!(wallets.get("/")["network"], "preview");
    let offers: Vec<Offer> = prices
        .iter()
        .zip(1..)
        .map(|(price, by)| backed(price.offer(by, 900_000), &ogmios))
        .collect();
    let cheap = backed(
        Offer {
            gives: 1,
            ..Offer::by(10)
        },
        &ogmios,
    );
    let unbacked = Offer {
        fields: cheap.fields.clone(),
        ..Offer::by(11)
    };
    offers
        .iter()
        .chain([&cheap, &unbacked])
        .for_each(|offer| wallets.accepts(offer));
    wallets.wait_until(&unbacked, "invalidated");

    for offer in &offers {
        let status = wallets.wait_for(&format!("/offers/{}", offer.id()), |status| {
            status["state"] == "submitted" || status["state"] == "confirmed"
        });
        if status["state"] == "submitted" {
            assert!(
                ogmios
                    .chain
                    .lock()
                    .submitted
                    .iter()
                    .any(|batch| status["batch"] == batch.hex_id())
            );
            ogmios.chain.lock().make_block();
        }
        wallets.wait_until(offer, "confirmed");
    }
    wallets.wait_until(&cheap, "verified");
    wallets
        .post(&offers[0].envelope())
        .has_code(409, "settled", "confirmed");

    let chain = ogmios.chain.lock();
    let carried: Vec<String> = chain
        .submitted
        .iter()
        .flat_map(|batch| &batch.subs)
        .map(hex::encode)
        .collect();
    assert_eq!(
        (carried.len(), BTreeSet::from_iter(carried)),
        (4, offers.iter().map(Offer::id).collect())
    );
    let own = || {
        chain
            .unspent
            .values()
            .filter(|output| output.address == address(OPERATOR))
    };
    let collected: u64 = own().flat_map(|output| output.tokens.values()).sum();
    assert_eq!(
        collected,
        offers.iter().map(|offer| offer.gives).sum::<u64>()
    );
    let fees: u64 = chain.submitted.iter().map(|batch| batch.fee).sum();
    let left = (3 * FUNDS - fees).strict_sub_signed(offers.iter().map(|offer| offer.needs).sum());
    assert_eq!(own().map(|output| output.lovelace).sum::<u64>(), left);
}

#[test]
fn a_good_offer_is_not_called_malformed_because_the_node_is_behind() {
    const PREVIEW_BEGAN: u64 = 1_666_656_000;
    let (desk, ogmios) = (Desk::new(), funded_chain());
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() - PREVIEW_BEGAN;
    ogmios.chain.lock().tip = now - 10_000;
    let line = format!(
        "serve {} --offers-listen 0 {}",
        ogmios.url,
        operators_files(&desk)
    );
    let wallets = Server::start(&desk, &line).at_next_url();
    let lags = |range: std::ops::Range<u64>| {
        wallets.wait_for("/health", |health| {
            health["tip_lag"]
                .as_u64()
                .is_some_and(|lag| range.contains(&lag))
        })
    };
    let until = |slot| Offer {
        fields: vec![(3, slot)],
        ..Offer::by(1)
    };
    lags(9_999..11_000);
    wallets
        .post(&until(now + 600).envelope())
        .has_code(503, "not-ready", "slots behind");
    wallets
        .post(&until(now + 9000).envelope())
        .has_code(400, "malformed", "7200 slots");
    ogmios.chain.lock().tip = now - 20;
    lags(0..1000);
    wallets.accepts(&until(now + 7200));
}

#[test]
fn an_offer_about_to_expire_does_not_ride_with_the_others() {
    let (desk, ogmios) = (Desk::new(), funded_chain());
    let line = format!(
        "serve {} --offers-listen 0 --submit {}",
        ogmios.url,
        operators_files(&desk)
    );
    let wallets = Server::start(&desk, &line).at_next_url();
    wallets.wait_for("/health", |health| health["state"] == "ready");
    let hasty = Offer {
        fields: vec![(3, FIRST_SLOT + 30)],
        ..backed(Offer::by(1), &ogmios)
    };
    let patient = backed(Offer::by(2), &ogmios);
    wallets.accepts(&hasty);
    wallets.wait_until(&hasty, "verified");
    wallets.accepts(&patient);
    wallets.wait_until(&patient, "submitted");
    let carried: Vec<String> = ogmios
        .chain
        .lock()
        .submitted
        .iter()
        .flat_map(|tx| &tx.subs)
        .map(hex::encode)
        .collect();
    assert_eq!(carried, [patient.id()]);
}

#[test]
fn batches_that_are_pending_together_share_a_tokens_curve() {
    let (desk, ogmios) = (Desk::new(), funded_chain());
    let line = format!(
        "serve {} --offers-listen 0 --submit --reserve 100ada {}",
        ogmios.url,
        operators_files(&desk)
    );
    let service = Server::start(&desk, &line);
    let operators_address = service.address().to_owned();
    let wallets = service.at_next_url();
    wallets.wait_for("/health", |health| health["state"] == "ready");
    // Each has a face worth of 14.8 ada in a market of 30: the first fetches 9.9, and the second 5.0.
    let [first, second] = [1, 2].map(|by| {
        backed(
            Offer {
                token: 2,
                gives: 40_000_000,
                needs: 8_000_000,
                ..Offer::by(by)
            },
            &ogmios,
        )
    });
    wallets.accepts(&first);
    wallets.wait_until(&first, "submitted");
    wallets.accepts(&second);
    let is_left_out = || {
        let block = call(&operators_address, "GET /v1/block", &[], b"").json();
        block["left_out"].to_string().contains(&second.id())
            && block["batches"] == serde_json::json!([])
    };
    assert!(eventually(is_left_out));
    assert_eq!(ogmios.chain.lock().submitted.len(), 1);
    ogmios.chain.lock().make_block();
    wallets.wait_until(&second, "submitted");
}

#[test]
fn the_console_takes_offers_and_submits_nothing_unasked() {
    let (desk, ogmios) = (Desk::new(), funded_chain());
    let line = format!(
        "watch {} --offers-listen 0 {}",
        ogmios.url,
        operators_files(&desk)
    );
    let mut console = Console::open(&desk, &line);
    console.expect("live");
    console.press("5");
    console.expect("/offers is live");
    let screen = console.screen();
    let address = screen
        .split("http://")
        .nth(1)
        .and_then(|rest| rest.split('/').next())
        .unwrap();
    let offer = backed(Offer::by(1), &ogmios);
    assert!(eventually(
        || call(address, "GET /health", &[], b"").status == 200
    ));
    assert_eq!(
        call(
            address,
            "POST /offers",
            &["Content-Type: application/cbor"],
            &offer.envelope()
        )
        .status,
        202
    );
    let state =
        || call(address, &format!("GET /offers/{}", offer.id()), &[], b"").json()["state"].take();
    assert!(eventually(|| state() == "included-in-batch"));
    console.press("1");
    console.expect(&offer.id()[..8]);
    console.press("q");
    assert!(console.ends_restored().success());
    assert!(ogmios.chain.lock().submitted.is_empty());
}
