use serde_json::json;

use crate::offers_service::Service;
use crate::offers_wallet::{Offer, SLOT, envelope, input};
use crate::servers::call;
use crate::support::eventually;

#[test]
fn each_stateless_check_refuses_with_its_code() {
    let service = Service::start("");
    let (wallets, offer) = (&service.wallets, Offer::by(1));
    let with = |fields: &[(u8, u64)]| {
        Offer {
            fields: fields.into(),
            ..offer.clone()
        }
        .envelope()
    };
    let mut forged = offer.envelope();
    *forged.iter_mut().nth_back(9).unwrap() ^= 1;
    for (body, status, code, message) in [
        (Vec::new(), 400, "malformed", "not an envelope"),
        (offer.signed(), 400, "malformed", "not an envelope"),
        (
            [offer.envelope(), vec![0]].concat(),
            400,
            "malformed",
            "not an envelope",
        ),
        (
            envelope(2, 7, &offer.signed()),
            400,
            "unsupported-version",
            "version is 2",
        ),
        (
            envelope(1, 6, &offer.signed()),
            400,
            "unsupported-version",
            "era tag is 6",
        ),
        (
            envelope(1, 7, &[0x81; 8000]),
            400,
            "malformed",
            "not a transaction",
        ),
        (envelope(1, 7, &[0; 8193]), 400, "malformed", "at most 8192"),
        (envelope(1, 7, &[0; 9000]), 413, "malformed", "at most"),
        (with(&[]), 400, "malformed", "no upper bound"),
        (with(&[(3, SLOT + 7201)]), 400, "malformed", "7200 slots"),
        (
            with(&[(3, SLOT + 5), (8, SLOT + 5)]),
            400,
            "malformed",
            "before it begins",
        ),
        (with(&[(3, SLOT)]), 422, "expired", "ended"),
        (
            with(&[(2, 200_000), (3, SLOT + 5)]),
            400,
            "malformed",
            "has a fee",
        ),
        (
            with(&[(3, SLOT + 5), (15, 1)]),
            400,
            "malformed",
            "network 1",
        ),
        (
            with(&[(3, SLOT + 5), (22, 1)]),
            422,
            "not-interested",
            "cannot be fully checked",
        ),
        (
            Offer {
                needs: -4_900_000,
                ..offer.clone()
            }
            .envelope(),
            400,
            "malformed",
            "minimum-ada",
        ),
        (forged, 400, "malformed", "does not verify"),
    ] {
        wallets.post(&body).has_code(status, code, message);
    }
    call(
        wallets.address(),
        "POST /offers",
        &["Content-Type: text/plain"],
        &offer.envelope(),
    )
    .has_code(415, "malformed", "application/cbor");
    for id in [
        offer.id().to_uppercase(),
        format!("0x{}", offer.id()),
        "%ff".into(),
    ] {
        wallets
            .call(&format!("GET /offers/{id}"), &[], "")
            .has_code(400, "malformed", "lowercase");
    }
    assert_eq!(
        wallets
            .call(&format!("GET /offers/{}", offer.id()), &[], "")
            .status,
        404
    );
    assert_eq!(wallets.post(&with(&[(3, SLOT + 7200)])).status, 202);
}

#[test]
fn an_offer_passes_through_its_states_and_is_not_taken_twice() {
    let service = Service::start("");
    let (wallets, offer, cheap) = (
        &service.wallets,
        Offer::by(1),
        Offer {
            gives: 10,
            ..Offer::by(2)
        },
    );
    assert_eq!(
        wallets.post(&offer.envelope()).json(),
        json!({"offer_id": offer.id(), "state": "received"})
    );
    wallets.accepts(&cheap);
    [&offer, &cheap]
        .into_iter()
        .for_each(|offer| service.fund(offer));
    wallets.wait_until(&offer, "included-in-batch");
    wallets.wait_until(&cheap, "verified");
    wallets.accepts(&offer);
    wallets
        .post(
            &Offer {
                signers: vec![1, 2],
                ..offer.clone()
            }
            .envelope(),
        )
        .has_code(409, "duplicate", "copy");

    let block = service.operator("GET /v1/block", "");
    let batch = block["transactions"].as_array().unwrap().last().unwrap();
    service.tell(json!({"type": "arrival", "txs": [batch["cbor"]]}));
    assert_eq!(
        wallets.wait_until(&offer, "submitted")["batch"],
        batch["id"]
    );
    service.tell(json!({"type": "settled", "departed": [batch["id"]], "confirmed": [offer.id()], "spent": [input(1)]}));
    wallets.wait_until(&offer, "confirmed");
    wallets
        .post(&offer.envelope())
        .has_code(409, "settled", "confirmed");

    service.tell(json!({"type": "tick", "tick": SLOT + 600}));
    wallets.wait_until(&cheap, "expired");
    wallets
        .post(&cheap.envelope())
        .has_code(409, "settled", "expired");
    service.tell(json!({"type": "tick", "tick": SLOT + 600 + 7201}));
    wallets.wait_for("/", |about| about["oldest_offer_bound"] == SLOT + 601);
    assert_eq!(
        wallets
            .call(&format!("GET /offers/{}", offer.id()), &[], "")
            .status,
        404
    );
}

#[test]
fn what_needs_the_inputs_is_refused_later_and_then_at_once_with_the_same_code() {
    let service = Service::start("--reserve 10ada");
    let wallets = &service.wallets;
    for (offer, status, code, message) in [
        (
            Offer {
                signers: vec![9],
                ..Offer::by(1)
            },
            400,
            "malformed",
            "no signature unlocks",
        ),
        (
            Offer {
                token: 4,
                ..Offer::by(2)
            },
            422,
            "not-interested",
            "nothing that is bought",
        ),
        (
            Offer {
                needs: 10_000_001,
                ..Offer::by(3)
            },
            422,
            "over-budget",
            "10000000",
        ),
    ] {
        wallets.accepts(&offer);
        service.fund(&offer);
        assert_eq!(wallets.wait_until(&offer, "rejected")["reason"], code);
        wallets
            .post(&offer.envelope())
            .has_code(status, code, message);
    }
    // A thief's copy has the same id, and must not shut the owner's out.
    wallets.accepts(&Offer::by(1));
    wallets.wait_until(&Offer::by(1), "included-in-batch");
    service.tell(json!({"type": "settled", "spent": [input(1)]}));
    wallets.wait_until(&Offer::by(1), "invalidated");
    wallets
        .post(&Offer::by(1).envelope())
        .has_code(409, "settled", "invalidated");
    // A rollback frees the input.
    service.tell(json!({"type": "tick", "tick": SLOT + 20}));
    service.fund(&Offer::by(1));
    wallets.wait_for("/health", |health| health["slot"] == SLOT + 20);
    wallets.accepts(&Offer::by(1));
    wallets.wait_until(&Offer::by(1), "included-in-batch");
}

#[test]
fn a_padded_offer_gives_way_to_a_smaller_copy_but_not_to_a_stripped_one() {
    let service = Service::start("");
    let signed_by = |signers: &[u8]| Offer {
        signers: signers.into(),
        ..Offer::by(1)
    };
    let (wallets, padded, offer) = (&service.wallets, signed_by(&[1, 2, 3]), signed_by(&[1]));
    service.fund(&offer);
    wallets.accepts(&padded);
    wallets.wait_until(&offer, "included-in-batch");
    wallets
        .post(&signed_by(&[2]).envelope())
        .has_code(409, "duplicate", "copy");
    wallets.accepts(&offer);
    assert!(eventually(|| service
        .operator("GET /v1/block", "")
        .to_string()
        .contains(&hex::encode(offer.signed()))));
    wallets
        .post(&padded.envelope())
        .has_code(409, "duplicate", "copy");
}

#[test]
fn an_input_has_four_live_offers_at_most_and_the_best_is_taken() {
    let service = Service::start("");
    let wallets = &service.wallets;
    let repriced = |step: u64| Offer {
        gives: 3_000_000 + step * 100_000,
        fields: vec![(3, SLOT + step)],
        ..Offer::by(1)
    };
    (1..=4).for_each(|step| wallets.accepts(&repriced(step)));
    wallets
        .post(&repriced(5).envelope())
        .has_code(409, "superseded", &input(1));
    service.fund(&Offer::by(1));
    wallets.wait_until(&repriced(4), "included-in-batch");
    wallets
        .post(&repriced(5).envelope())
        .has_code(409, "superseded", &input(1));
    service.tell(json!({"type": "tick", "tick": SLOT + 1}));
    wallets.wait_until(&repriced(1), "expired");
    wallets.accepts(&repriced(5));
}

#[test]
fn an_evicted_offer_may_come_again_and_an_outcome_outlasts_the_pool() {
    let service = Service::start("--pool-limit 400");
    let (wallets, poor, rich) = (
        &service.wallets,
        Offer::by(1),
        Offer {
            gives: 9_000_000,
            ..Offer::by(2)
        },
    );
    [&poor, &rich]
        .into_iter()
        .for_each(|offer| service.fund(offer));
    wallets.accepts(&poor);
    wallets.wait_until(&poor, "included-in-batch");
    wallets.accepts(&rich);
    assert_eq!(wallets.wait_until(&poor, "rejected")["reason"], "busy");
    wallets.post(&poor.envelope()).has_code(429, "busy", "");
    service.tell(json!({"type": "settled", "spent": [input(2)]}));
    wallets.wait_until(&rich, "invalidated");
    wallets.accepts(&poor);
    service.tell(
        json!({"type": "start", "ledger": "cardano", "parameters": {"cardano": {"network_id": 0}}}),
    );
    wallets.wait_until(&poor, "received");
    wallets.wait_until(&rich, "invalidated");
}

#[test]
fn it_takes_offers_only_while_it_follows_a_chain() {
    let service = Service::without_chain("--era-tag 9");
    let (wallets, offer) = (&service.wallets, envelope(1, 9, &Offer::by(1).signed()));
    assert_eq!(
        (
            wallets.get("/health")["state"].as_str(),
            wallets.get("/hints")
        ),
        (Some("degraded"), json!([]))
    );
    wallets.post(&offer).has_code(503, "not-ready", "");
    service.begin_chain();
    wallets.wait_for("/health", |health| {
        *health == json!({"state": "ready", "slot": SLOT})
    });
    let about = wallets.get("/");
    assert_eq!(
        (&about["network"], &about["accepts"]["era_tags"]),
        (&json!("preview"), &json!([9]))
    );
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
    answers
        .find(|answer| answer.status == 429)
        .unwrap()
        .has_code(429, "busy", "1 requests a second");
}

#[test]
fn opening_the_offers_opens_nothing_of_the_operators() {
    let service = Service::start("--public");
    let stranger = ["Host: offers.example"];
    assert_eq!(
        service.wallets.call("GET /interest", &stranger, "").status,
        200
    );
    assert_eq!(service.wallets.call("GET /v1/block", &[], "").status, 404);
    assert_eq!(service.operators_status("GET /v1/block", &stranger), 403);

    let (desk, url) = (&service.desk, &service.wallets.url);
    desk.fails(
        1,
        &format!("serve {url} --offers-listen 0.0.0.0:0"),
        "--public",
    );
    desk.fails(1, "serve SAMPLE --offers-listen 0", "live chain");
    desk.fails(1, &format!("serve {url}/offers/stream"), "live chain");
    desk.fails(
        2,
        "serve SAMPLE --offers-listen 0 --hints-margin 0.05",
        "5%",
    );
}
