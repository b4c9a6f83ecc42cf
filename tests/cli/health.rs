//! Health has one meaning: whether the process can do its job now.

use serde_json::json;

use crate::mock_feed::MockFeed;
use crate::offers_service::{OPERATOR, Service};
use crate::servers::Server;
use crate::source_support::Events;
use crate::support::{Desk, assert_contains};

#[track_caller]
fn expect_trouble(service: &Server, trouble: &str) {
    let health = service.wait_for_health("troubles", trouble);
    assert_eq!(health["healthy"], false);
    assert_eq!(service.call("GET /health", &[], "").status, 503);
    assert_eq!(service.metric("healthy"), Some(0));
}

fn still_feed(desk: &Desk) -> MockFeed {
    let Events(events) = Events::generate(desk, "paper");
    MockFeed::start(events)
}

#[test]
fn a_paused_service_is_not_healthy() {
    let desk = Desk::new();
    let feed = still_feed(&desk);
    let service = Server::start(&desk, &format!("serve {} --paused", feed.url()));
    expect_trouble(&service, "it is paused");
}

#[test]
fn a_key_without_funds_is_not_healthy() {
    let desk = Desk::new();
    let feed = still_feed(&desk);
    desk.keygen("poor.key");
    let service = Server::start(&desk, &format!("serve {} --key poor.key", feed.url()));
    expect_trouble(&service, "the operator's funds do not cover a fee");
    assert_eq!(service.metric("funds_lovelace"), Some(0));
}

#[test]
fn stale_rates_are_a_trouble_until_fresh_ones_come() {
    let desk = Desk::new();
    let events = Events::generate(&desk, "paper");
    let feed = MockFeed::start(events.0.clone());
    desk.write("c.toml", "max_rate_age = '1s'");
    let service = Server::start(&desk, &format!("serve {} --config c.toml", feed.url()));
    expect_trouble(&service, "every rate is stale");

    service.wait_for("/health", |health| {
        feed.publish(events.of_type("rates").remove(0));
        health["healthy"] == true
    });
}

#[test]
fn a_contributor_that_is_down_is_a_trouble_though_there_is_a_block() {
    let desk = Desk::new();
    let chain = still_feed(&desk);
    let second = MockFeed::down();
    let line = format!("serve {} {}", chain.url(), second.url());
    let service = Server::start(&desk, &line);
    service.wait_for("/v1/block", |block| block["selected"].is_array());
    expect_trouble(&service, second.url());
}

#[test]
fn both_listeners_give_the_same_answer() {
    let service = Service::start("");
    assert_eq!(service.operators_status("GET /health", &[]), 200);

    service.spend_input_of(OPERATOR);
    let public = service
        .wallets
        .wait_for("/health", |health| health["state"] == "degraded");
    assert_eq!(public["message"], json!("the operator cannot fund a batch"));
    assert_eq!(service.operators_status("GET /health", &[]), 503);
    let private = service.operator("GET /health", "");
    assert_contains(&private["troubles"].to_string(), "do not cover a fee");
}
