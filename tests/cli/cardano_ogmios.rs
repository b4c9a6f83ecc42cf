use std::sync::Arc;

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::Value;

use crate::cardano_files::{batches, ids, parameters, selected};
use crate::mock::{Mock, ok};
use crate::mock_chain::{Chain, FIRST_SLOT, Ledger, Tx};
use crate::mock_ogmios::Ogmios;
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::{Desk, eventually};

/// Funds the operator, and writes three offers to the file `offers`.
pub fn three_offers(desk: &Desk, chain: &Chain) -> [Tx; 3] {
    chain.lock().fund_operator(desk, 2);
    let offers = [1, 2, 3].map(|user| chain.lock().offer(user));
    desk.write("offers", hex_lines(&offers));
    offers
}

fn serve_three_offers(desk: &Desk, ogmios: &Ogmios) -> (Server, [Tx; 3]) {
    let offers = three_offers(desk, &ogmios.chain);
    let service = Server::start(
        desk,
        &format!("serve {} offers {OPERATOR} --record live.jsonl", ogmios.url),
    );
    service.wait_for("/v1/block", |block| selected(block) == ids(&offers));
    (service, offers)
}

/// The events of this kind in `live.jsonl`, as far as it is written.
pub fn recorded(desk: &Desk, kind: &str) -> Vec<Value> {
    let events = desk.read("live.jsonl");
    events
        .lines()
        .flat_map(serde_json::from_str::<Value>)
        .filter(|event| event["type"] == kind)
        .collect()
}

/// What the recording's events list under `key`, repeats included.
pub fn listed(desk: &Desk, kind: &str, key: &str) -> Vec<String> {
    let lists = recorded(desk, kind)
        .into_iter()
        .flat_map(|event| event[key].as_array().cloned())
        .flatten();
    lists.map(|text| text.as_str().unwrap().into()).collect()
}

/// One snapshot, with offers from a file resolved against the chain and batched with the operator's funds.
pub fn check_one_snapshot(desk: &Desk, chain: &Chain, source: &str) {
    let offers = three_offers(desk, chain);
    let payments: Vec<Tx> = (10..50).map(|user| chain.lock().pay(user)).collect();
    chain.lock().unspent.remove(&offers[2].inputs[0]);
    chain.lock().fee_per_tx = 300_000;
    let block = desk.json(&format!("build offers {source} {OPERATOR}"));
    assert_eq!(selected(&block), ids(payments.iter().chain(&offers[..2])));
    assert_eq!(
        [&block["block_size"], &block["tick"]],
        [64_512, FIRST_SLOT + 1].map(Value::from).each_ref()
    );
    let [batch] = &batches(&block)[..] else {
        panic!("{block}")
    };
    assert!(batch.fee > 300_000 && chain.lock().submitted.is_empty());
    chain.lock().admit(batch.clone()).unwrap();
}

/// A block that takes an offer, and new arrivals, come in a snapshot whose connection is lost midway.
pub fn check_dropped_connection(desk: &Desk, chain: &Chain, source: &str) {
    let offers = three_offers(desk, chain);
    let early: Vec<Tx> = (10..14).map(|user| chain.lock().pay(user)).collect();
    let service = Server::start(
        desk,
        &format!("serve {source} offers {OPERATOR} --record live.jsonl"),
    );
    service.wait_for("/v1/block", |block| {
        selected(block) == ids(early.iter().chain(&offers))
    });
    let late: Vec<Tx> = {
        let mut ledger = chain.lock();
        let staying = ledger.mempool.split_off(2);
        ledger.mempool.push(offers[0].clone());
        ledger.make_block();
        (ledger.mempool, ledger.drop_after) = (staying, Some(3));
        (20..23).map(|user| ledger.pay(user)).collect()
    };
    let expected = ids(early[2..].iter().chain(&late).chain(&offers[1..]));
    service.wait_for("/v1/block", |block| selected(block) == expected);
    assert!(service.log().contains("retrying") && chain.lock().drop_after.is_none());
    let arrivals = listed(desk, "arrival", "txs");
    assert_eq!(
        (arrivals.len(), recorded(desk, "start").len()),
        (early.len() + late.len() + offers.len(), 1)
    );
    assert_eq!(
        listed(desk, "settled", "departed"),
        Vec::from_iter(ids(&early[..2]))
    );
    assert_eq!(listed(desk, "settled", "confirmed"), [offers[0].hex_id()]);
    drop(service);
    let replayed = desk.json(&format!("build live.jsonl {OPERATOR}"));
    assert_eq!(
        (selected(&replayed), batches(&replayed).len()),
        (expected, 1)
    );
}

#[test]
fn build_takes_one_snapshot_and_resolves_offers_and_funds() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    check_one_snapshot(&desk, &ogmios.chain, &ogmios.url);
    desk.write("params", parameters(3000));
    assert_eq!(
        desk.json(&format!(
            "build {} --protocol-parameters params",
            ogmios.url
        ))["block_size"],
        1976
    );
}

#[test]
fn a_connection_lost_in_a_snapshot_loses_and_doubles_nothing() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    check_dropped_connection(&desk, &ogmios.chain, &ogmios.url);
}

#[test]
fn an_offer_that_its_owner_cancels_is_spent_and_not_confirmed() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    let (service, offers) = serve_three_offers(&desk, &ogmios);
    {
        let mut ledger = ogmios.chain.lock();
        ledger.spend(1, offers[0].inputs[0]);
        ledger.make_block();
        ledger.fee_per_tx = 400_000;
    }
    let is_repriced = |block: &Value| {
        batches(block)
            .first()
            .is_some_and(|batch| batch.fee > 400_000)
    };
    service.wait_for("/v1/block", |block| {
        selected(block) == ids(&offers[1..]) && is_repriced(block)
    });
    assert_eq!(
        listed(&desk, "settled", "spent"),
        [format!("{}#0", hex::encode(offers[0].inputs[0].0))]
    );
    assert!(
        listed(&desk, "settled", "confirmed").is_empty()
            && ogmios.chain.lock().submitted.is_empty()
    );
}

#[test]
fn a_node_that_has_fallen_behind_is_not_believed() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    let (service, offers) = serve_three_offers(&desk, &ogmios);
    let caught_up = std::mem::replace(
        &mut *ogmios.chain.lock(),
        Ledger {
            tip: 20,
            ..Ledger::default()
        },
    );
    service.wait_for_log("the node is at slot 20, and was at 1000");
    *ogmios.chain.lock() = caught_up;
    let payment = ogmios.chain.lock().pay(9);
    service.wait_for("/v1/block", |block| {
        selected(block) == ids(offers.iter().chain([&payment]))
    });
}

#[test]
fn a_resting_mempool_is_waited_for_and_stays_live() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    let service = Server::start(&desk, &format!("serve {} --record live.jsonl", ogmios.url));
    assert!(eventually(|| recorded(&desk, "tick").len() > 3));
    assert!(
        ogmios.chain.lock().snapshots == 1 && !service.log().contains("retrying"),
        "{}",
        service.log()
    );
    let payment = ogmios.chain.lock().pay(1);
    service.wait_for("/v1/block", |block| selected(block) == ids([&payment]));
}

#[test]
fn what_is_wrong_with_the_server_is_said() {
    let (desk, ogmios) = (Desk::new(), Ogmios::start());
    let build = format!("build {}", ogmios.url);
    desk.fails(
        1,
        &format!("{build} --network preprod"),
        "the node's network is preview, not preprod",
    );
    desk.fails(1, &format!("{build} {}", ogmios.url), "only one node");
    ogmios.chain.lock().pay(1);
    ogmios.habits().omits_cbor = true;
    desk.fails(
        1,
        &build,
        "Ogmios must be started with --include-transaction-cbor",
    );
    let web = Mock::start(|_| ok("a web page"));
    desk.fails(
        1,
        &format!("build {}", web.url.replace("http", "ws")),
        "answered 200 OK and opened no WebSocket",
    );
    desk.fails(2, "build ws://", "not a URL such as `ws://");
}

#[test]
fn wss_checks_the_certificate_and_shows_no_password() {
    let (desk, made) = (
        Desk::new(),
        rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap(),
    );
    let key = PrivateKeyDer::try_from(made.signing_key.serialize_der()).unwrap();
    #[expect(deprecated, reason = "it takes the one provider that is built in")]
    let tls = ServerConfig::builder()
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.der().clone()], key);
    let tls = Arc::new(tls.unwrap());
    let secure = move |tcp| StreamOwned::new(ServerConnection::new(Arc::clone(&tls)).unwrap(), tcp);
    let ogmios = Ogmios::behind("wss://me:hunter%402@127.0.0.1", secure);
    let payment = ogmios.chain.lock().pay(1);
    desk.write("ours.pem", made.cert.pem());
    desk.write(
        "other.pem",
        rcgen::generate_simple_self_signed(["other".to_owned()])
            .unwrap()
            .cert
            .pem(),
    );
    let trusting = |roots| {
        desk.command(&format!("build {}", ogmios.url))
            .env("SSL_CERT_FILE", roots)
            .output()
            .unwrap()
    };
    let refusal = String::from_utf8(trusting("other.pem").stderr).unwrap();
    assert!(
        refusal.contains("certificate") && !refusal.contains("hunter"),
        "{refusal}"
    );
    assert_eq!(
        selected(&serde_json::from_slice(&trusting("ours.pem").stdout).unwrap()),
        ids([&payment])
    );
    assert_eq!(
        ogmios.habits().authorization.as_deref(),
        Some("Basic bWU6aHVudGVyQDI=")
    );
}
