//! Following a Cardano node through the mock Ogmios.

use serde_json::Value;

use crate::cardano_node::{check_dropped_connection, check_one_snapshot};
use crate::cardano_support::{batches, ids, listed, parameters, recorded, selected, three_offers};
use crate::mock::{Mock, Tls, ok};
use crate::mock_chain::Ledger;
use crate::mock_ogmios::Ogmios;
use crate::mock_tx::Tx;
use crate::mock_wallets::OPERATOR;
use crate::servers::Server;
use crate::support::{Desk, assert_contains, assert_lacks, eventually, stderr, stdout_json};

/// Starts a service on the file of `three_offers`, and waits until its block has them all.
fn serve_offers(desk: &Desk, ogmios: &Ogmios, offers: &[Tx]) -> Server {
    let line = format!("serve {} offers {OPERATOR} --record live.jsonl", ogmios.url);
    let service = Server::start(desk, &line);
    service.wait_for("/v1/block", |block| selected(block) == ids(offers));
    service
}

#[test]
fn build_takes_one_snapshot_and_resolves_offers_and_funds() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let url = &ogmios.url;
    check_one_snapshot(&desk, &ogmios.chain, url);

    desk.write("params", parameters(3000));
    let block = desk.json(&format!("build {url} --protocol-parameters params"));
    assert_eq!(block["block_size"], 1976);
}

#[test]
fn a_connection_lost_in_a_snapshot_loses_and_doubles_nothing() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    check_dropped_connection(&desk, &ogmios.chain, &ogmios.url);
}

#[test]
fn an_offer_that_its_owner_cancels_is_spent_and_not_confirmed() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let offers = three_offers(&desk, &ogmios.chain);
    let service = serve_offers(&desk, &ogmios, &offers);

    let cancelled_input = offers[0].inputs[0];
    let mut ledger = ogmios.chain.lock();
    ledger.spend(1, cancelled_input);
    ledger.make_block();
    ledger.fee_per_tx = 400_000;
    drop(ledger);

    let pays_the_new_fee = |block: &Value| {
        let batches = batches(block);
        batches.first().is_some_and(|batch| batch.fee > 400_000)
    };
    service.wait_for("/v1/block", |block| {
        selected(block) == ids(&offers[1..]) && pays_the_new_fee(block)
    });

    let (input_id, _) = cancelled_input;
    let spent = listed(&desk, "settled", "spent");
    assert_eq!(spent, [format!("{}#0", hex::encode(input_id))]);
    assert!(listed(&desk, "settled", "confirmed").is_empty());
    assert!(ogmios.chain.lock().submitted.is_empty());
}

#[test]
fn a_node_that_has_fallen_behind_is_not_believed() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let offers = three_offers(&desk, &ogmios.chain);
    let service = serve_offers(&desk, &ogmios, &offers);

    let behind = Ledger {
        tip: 20,
        ..Ledger::default()
    };
    let caught_up = std::mem::replace(&mut *ogmios.chain.lock(), behind);
    service.wait_for_log("the node is at slot 20, and was at 1000");

    *ogmios.chain.lock() = caught_up;
    let payment = ogmios.chain.lock().pay(9);
    let expected = ids(offers.iter().chain([&payment]));
    service.wait_for("/v1/block", |block| selected(block) == expected);
}

#[test]
fn a_resting_mempool_is_waited_for_and_stays_live() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let service = Server::start(&desk, &format!("serve {} --record live.jsonl", ogmios.url));

    assert!(eventually(|| recorded(&desk, "tick").len() > 3));
    assert_eq!(ogmios.chain.lock().snapshots, 1, "{}", service.log());
    assert_lacks(&service.log(), "retrying");

    let payment = ogmios.chain.lock().pay(1);
    service.wait_for("/v1/block", |block| selected(block) == ids([&payment]));
}

#[test]
fn what_is_wrong_with_the_server_is_said() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let url = &ogmios.url;
    desk.fails(
        1,
        &format!("build {url} --network preprod"),
        "the node's network is preview, not preprod",
    );
    desk.fails(1, &format!("build {url} {url}"), "only one node");

    ogmios.chain.lock().pay(1);
    ogmios.behaviour().omits_cbor = true;
    desk.fails(
        1,
        &format!("build {url}"),
        "Ogmios must be started with --include-transaction-cbor",
    );

    let web_server = Mock::start(|_| ok("a web page"));
    desk.fails(
        1,
        &format!("build {}", web_server.url.replace("http", "ws")),
        "answered 200 OK and opened no WebSocket",
    );
    desk.fails(2, "build ws://", "not a URL such as `ws://");
}

#[test]
fn wss_checks_the_certificate_and_shows_no_password() {
    let desk = Desk::new();
    let tls = Tls::self_signed("127.0.0.1");
    desk.write("ours.pem", &tls.certificate);
    desk.write("other.pem", Tls::self_signed("other").certificate);

    let ogmios = Ogmios::behind("wss://me:hunter%402@127.0.0.1", move |tcp| tls.accept(tcp));
    let payment = ogmios.chain.lock().pay(1);
    let build_trusting = |roots: &str| {
        let mut build = desk.command(&format!("build {}", ogmios.url));
        build.env("SSL_CERT_FILE", roots).output().unwrap()
    };

    let refusal = stderr(&build_trusting("other.pem"));
    assert_contains(&refusal, "certificate");
    assert_lacks(&refusal, "hunter");

    let block = stdout_json(&build_trusting("ours.pem"));
    assert_eq!(selected(&block), ids([&payment]));
    // This is `me:hunter@2` in base64.
    let authorization = ogmios.behaviour().authorization.clone();
    assert_eq!(authorization.as_deref(), Some("Basic bWU6aHVudGVyQDI="));
}
