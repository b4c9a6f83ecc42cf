//! What the service tells wallets in advance: its price hints, its interest and its profile.

use serde_json::json;

use crate::offers_prices::{Price, fee_for_size_of, hints};
use crate::offers_service::{OPERATOR, Service};
use crate::offers_wallet::Offer;
use crate::support::{Desk, amount, eventually};

/// About what a batch of one offer pays in fees.
const BATCH_FEE: i128 = 180_000;

/// Funds and posts the offer, and waits until it is in the operator's batch.
#[track_caller]
fn include(service: &Service, offer: &Offer) {
    service.fund(offer);
    service.wallets.accepts(offer);
    service.wallets.wait_until(offer, "included-in-batch");
}

/// An offer at the hint's price must earn something in a batch of its own, but under 5%.
fn check_barely_profitable(service: &Service, price: &Price, owner: u8, needs: u64) {
    let offer = price.offer(owner, needs);
    include(service, &offer);

    let block = service.block();
    assert_eq!(block["selected"], json!([offer.id()]));
    let profit = amount(&block["profit"]);
    let cost = i128::from(needs) + BATCH_FEE;
    assert!(
        (1..cost / 20).contains(&profit),
        "{:?}, {needs}: {profit}",
        price.paid_in
    );

    // The next offer must find the pool empty.
    service.spend_input_of(owner);
}

#[test]
fn an_offer_priced_at_a_hint_pays_for_a_batch_of_its_own_and_one_well_below_does_not() {
    let service = Service::start("--hints-margin 0%");
    let prices = hints(&service.wallets, OPERATOR);
    let assets: Vec<Option<u8>> = prices.iter().map(|price| price.paid_in).collect();
    assert_eq!(assets, [None, Some(1), Some(2), Some(3)]);

    let mut owner = 0;
    for price in &prices {
        let largest_need = price.depth() - fee_for_size_of(&Offer::by(1));
        for needs in [0, 1_234_567, largest_need] {
            owner += 1;
            check_barely_profitable(&service, price, owner, needs);
        }
    }

    let fair = prices[1].offer(50, 0);
    let three_percent_less = fair.gives * 97 / 100;
    let short = fair.giving(three_percent_less);
    service.fund(&short);
    service.wallets.accepts(&short);
    let is_left_out = || {
        let left_out = service.block()["left_out"].to_string();
        left_out.contains(&short.id())
    };
    assert!(eventually(is_left_out));
}

#[test]
fn the_hints_follow_the_margin_the_reserve_the_funds_and_what_is_being_bought() {
    const SIGNER: u8 = 7;
    // The prices are in ada, and then in each token in order.
    const FLAT: usize = 1;
    const SHALLOW: usize = 2;

    let keys = Desk::new();
    let key = json!({"format": "babeltop-key/1", "secret": hex::encode([SIGNER; 32])});
    keys.write("hints.key", key.to_string());
    let key_path = keys.path("hints.key");
    let flags = format!("--hints-margin 10% --hints-key {}", key_path.display());
    let service = Service::start(&flags);
    let wallets = &service.wallets;
    let profit = || amount(&service.block()["profit"]);

    // An ada costs two tokens, and the margin.
    let before = hints(wallets, SIGNER);
    let for_one_ada = before[FLAT].owed(1_000_000) - before[FLAT].base;
    assert!((2_199_999..=2_200_001).contains(&for_one_ada));

    // The first offer moves a shallow market, so the second must give more.
    let first = before[SHALLOW].offer(1, 5_000_000);
    include(&service, &first);
    let profit_of_first = profit();
    let second = hints(wallets, SIGNER)[SHALLOW].offer(2, 5_000_000);
    assert!(second.gives > first.gives * 5 / 4);
    include(&service, &second);
    assert!(profit() > profit_of_first + 500_000);

    service.spend_input_of(OPERATOR);
    wallets.wait_for("/hints", |sets| *sets == json!([]));

    let small_reserve = Service::start("--reserve 3ada");
    let depth = hints(&small_reserve.wallets, OPERATOR)[FLAT].depth();
    assert!((1_000_000..2_000_000).contains(&depth));
}

#[test]
fn the_interest_and_the_profile_name_the_policies_that_are_bought() {
    let service = Service::start("--reserve 10ada");
    let policies = [1, 2, 3].map(|token| hex::encode([token; 28]));

    let mut topics = Vec::new();
    for policy in &policies {
        topics.push(format!("subtx/v1/preview/offered/{policy}"));
    }
    topics.push("subtx/v1/preview/class/priority".to_owned());
    let interest = service.wallets.get("/interest");
    assert_eq!(interest["accept"], json!(topics));
    assert_eq!(interest["all"], false);
    assert_eq!(interest["reject"][0], "subtx/v1/preview/exunits/low");

    // The profile is Plutus data: a constructor, and then its seven fields, one on a line.
    let offered = policies.map(|policy| format!("d87981581c{policy}"));
    let lines = [
        "d87987",
        &format!("d87a8184 {} d87d80", offered.concat()),
        "85 d87f81d87a80 d87f81d87b80 d87f81d87c80 d9050080 d9050180",
        "d87980",
        "d87984 a1d879801a00989680 00 00 00",
        "80",
        "d87982d87980d87980",
        "d87982d87980d87980",
    ];
    let profile = lines.concat().replace(' ', "");
    assert_eq!(service.wallets.get("/profile"), json!({"profile": profile}));
}
