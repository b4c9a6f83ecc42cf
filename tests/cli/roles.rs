//! Several sources at once: what an event may do depends on who said it.

use serde_json::{Value, json};

use crate::mock_feed::MockFeed;
use crate::servers::Server;
use crate::source_support::{Events, djed_polled_at, djed_price, write_recording};
use crate::support::{Desk, array, assert_contains, eventually, stderr, stdout_json, string};

fn rates_of(token: Value) -> Value {
    json!({"tick": 0, "ms": 0, "type": "rates", "tokens": [token]})
}

fn count_txs(arrivals: &[Value]) -> u64 {
    let counts = arrivals.iter().map(|arrival| array(&arrival["txs"]).len());
    counts.sum::<usize>() as u64
}

#[test]
fn a_second_recording_sets_no_terms_and_is_told_on() {
    let desk = Desk::new();
    let events = Events::generate(&desk, "paper");
    let alone = desk.json("build market.jsonl");
    assert_eq!(djed_price(&alone), 2);

    let mut fewer_decimals = events.djed();
    fewer_decimals["decimals"] = json!(3);
    let mut dearer = events.djed();
    dearer["price"] = json!("90");
    let forbidden = [
        djed_polled_at(50),
        rates_of(fewer_decimals),
        rates_of(dearer),
    ];
    write_recording(&desk, "second.jsonl", &forbidden);

    let output = desk.run("build market.jsonl second.jsonl");
    let beside = stdout_json(&output);
    assert_eq!(beside["tokens"], alone["tokens"]);
    assert_eq!(beside["selected"], alone["selected"]);
    assert_contains(
        &stderr(&output),
        "second.jsonl: ignored what a contributor may not say: polled (1), rates (2)",
    );
}

#[test]
fn the_first_recordings_polls_count_unless_the_config_gives_a_price() {
    let desk = Desk::new();
    let Events(mut events) = Events::generate(&desk, "paper");
    events.push(djed_polled_at(5));
    write_recording(&desk, "polled.jsonl", &events);
    assert_eq!(djed_price(&desk.json("build polled.jsonl")), 5);

    desk.write("c.toml", "[tokens.DJED]\nprice = 7");
    let block = desk.json("build polled.jsonl --config c.toml");
    assert_eq!(djed_price(&block), 7);
}

#[test]
fn no_server_speaks_for_the_operator() {
    let desk = Desk::new();
    let events = Events::generate(&desk, "paper");
    let chain = MockFeed::start(events.0.clone());
    let second = MockFeed::start(events.start_and(&[]));
    let line = format!("serve {} {}", chain.url(), second.url());
    let service = Server::start(&desk, &line);
    service.wait_for("/v1/block", |block| djed_price(block) == 2);

    let mut claim = djed_polled_at(50);
    claim["said_by"] = json!("operator");
    chain.publish(claim.clone());
    second.publish(claim);

    let health = service.wait_for("/health", |health| array(&health["ignored"]).len() == 2);
    for source in array(&health["ignored"]) {
        assert_eq!(source["counts"], json!({"polled": 1}));
    }
    assert_eq!(health["healthy"], true);
    assert_eq!(djed_price(&service.get("/v1/block")), 2);
    service.wait_for_log("ignored what a contributor may not say: polled (1)");
    let metrics = service.call("GET /metrics", &[], "").body;
    assert_contains(&metrics, "kind=\"polled\"} 1");
}

/// A Cardano transaction in hex that spends these outputs, with no outputs and no witnesses.
fn unsigned_spend(outputs: &[&Value]) -> String {
    let mut encoder = minicbor::Encoder::new(Vec::new());
    encoder.array(4).unwrap().map(3).unwrap();
    encoder.u8(0).unwrap().array(outputs.len() as u64).unwrap();
    for output in outputs {
        let (id, index) = string(&output["at"]).split_once('#').unwrap();
        encoder.array(2).unwrap();
        encoder.bytes(&hex::decode(id).unwrap()).unwrap();
        encoder.u32(index.parse().unwrap()).unwrap();
    }
    encoder.u8(1).unwrap().array(0).unwrap();
    encoder.u8(2).unwrap().u32(200_000).unwrap();
    encoder.map(0).unwrap().bool(true).unwrap().null().unwrap();
    hex::encode(encoder.into_writer())
}

#[test]
fn only_the_chain_can_say_that_the_operators_funds_are_being_spent() {
    let desk = Desk::new();
    let Events(mut events) = Events::generate(&desk, "cardano");
    let listed = events.iter().find(|event| event["type"] == "outputs");
    let outputs = array(&listed.unwrap()["outputs"]);
    let operator = &outputs[0]["address"];
    let funds = outputs
        .iter()
        .filter(|output| output["address"] == *operator);
    let spend = unsigned_spend(&Vec::from_iter(funds));
    let arrival = json!({"tick": 0, "ms": 0, "type": "arrival", "txs": [spend]});

    write_recording(&desk, "second.jsonl", std::slice::from_ref(&arrival));
    let output = desk.run("build market.jsonl second.jsonl");
    let block = stdout_json(&output);
    assert_eq!(block["batches"], desk.json("build market.jsonl")["batches"]);
    assert!(!array(&block["batches"]).is_empty());
    assert_contains(&stderr(&output), "unchecked transaction (1)");

    desk.write("spend.hex", &spend);
    let beside_file = desk.json("build market.jsonl spend.hex");
    assert_eq!(beside_file["batches"], block["batches"]);

    events.push(arrival);
    write_recording(&desk, "vouched.jsonl", &events);
    assert_ne!(
        desk.json("build vouched.jsonl")["batches"],
        block["batches"]
    );
}

#[test]
fn a_source_that_starts_again_replaces_only_its_own_word_and_the_recording_replays() {
    let desk = Desk::new();
    let events = Events::generate(&desk, "paper");
    let arrivals = events.of_type("arrival");
    let (of_chain, of_second) = arrivals.split_at(1);
    let chain_events = [&events.without_arrivals()[..], of_chain].concat();
    let chain = MockFeed::start(chain_events.clone());
    let second = MockFeed::start(events.start_and(of_second));

    let line = format!("serve {} {} --record run.jsonl", chain.url(), second.url());
    let service = Server::start(&desk, &line);
    service.wait_for_metric("pool_transactions", count_txs(&arrivals));

    chain.restart_with(chain_events);
    chain.publish(json!({"tick": 1, "ms": 0, "type": "tick"}));
    service.wait_for_metric("chain_tick", 1);
    service.wait_for_metric("pool_transactions", count_txs(&arrivals));

    second.restart_with(events.start_and(&of_second[..9]));
    service.wait_for_metric("pool_transactions", count_txs(&arrivals[..10]));

    let replayed = desk.json("build run.jsonl");
    assert!(!array(&replayed["selected"]).is_empty());
    service.wait_for("/v1/block", |live| live["selected"] == replayed["selected"]);
}

#[test]
fn a_contributor_waits_until_the_chain_has_begun() {
    let desk = Desk::new();
    let events = Events::generate(&desk, "paper");
    let arrivals = events.of_type("arrival");
    let chain = MockFeed::down();
    let second = MockFeed::start(events.start_and(&arrivals));
    let line = format!("serve {} {}", chain.url(), second.url());
    let service = Server::start(&desk, &line);

    assert!(eventually(|| chain.server.count("GET") >= 3));
    assert_eq!(second.server.count("/v1/changes"), 0);

    chain.restart_with(events.without_arrivals());
    service.wait_for_metric("pool_transactions", count_txs(&arrivals));
}
