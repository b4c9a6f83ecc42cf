//! Following a server of the live protocol: the devnet, and mocks that misbehave.

use std::collections::BTreeSet;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::mock::{Mock, Tls, ok};
use crate::servers::{QUICK, STILL, Server};
use crate::support::{Desk, array, assert_contains, assert_lacks, eventually, stderr};

const SNAPSHOT_ROUTE: &str = "/v1/mempool";

/// A whole response of the live protocol.
fn page(sequence: u64, events: Value) -> String {
    ok(json!({
        "format": "babeltop-live/1",
        "epoch": "e",
        "sequence": sequence,
        "tick_ms": 10,
        "events": events,
    }))
}

fn empty_snapshot() -> String {
    page(0, json!([{"tick": 0, "type": "start", "ledger": "paper"}]))
}

/// A server whose snapshot is empty, and which answers every request for changes with `changes`.
fn mock_with_changes(changes: String) -> Mock {
    Mock::start(move |head| {
        if head.contains(SNAPSHOT_ROUTE) {
            empty_snapshot()
        } else {
            changes.clone()
        }
    })
}

/// Waits until the service is unhealthy, with its first source in this state.
#[track_caller]
fn wait_until_unhealthy(service: &Server, state: &str) {
    service.wait_for("/health", |health| {
        health["sources"][0]["state"] == state && health["healthy"] == false
    });
}

/// The ids of the whole pool from which a block was built.
fn candidate_ids(block: &Value) -> BTreeSet<String> {
    let selected = array(&block["selected"]).iter();
    let left_out = array(&block["left_out"]).iter().map(|tx| &tx["id"]);
    selected.chain(left_out).map(Value::to_string).collect()
}

#[test]
fn a_client_recovers_when_the_devnet_is_killed_and_restarted() {
    let desk = Desk::new();
    let first = Server::start(&desk, &format!("devnet {QUICK}"));
    let address = first.address().to_owned();
    let service = Server::start(&desk, &format!("serve {} --record run.jsonl", first.url));
    service.wait_for("/health", |health| health["height"].as_u64() > Some(0));

    first.process.signal(Signal::KILL);
    drop(first);
    wait_until_unhealthy(&service, "retrying");

    let restart = format!("devnet {STILL} --seed 2 --listen {address}");
    let second = Server::start(&desk, &restart);
    let fresh = desk.json(&format!("build {}", second.url));
    let recovered = service.wait_for("/v1/block", |block| block["previous"] == fresh["previous"]);
    assert_eq!(recovered["selected"], fresh["selected"]);
    assert_eq!(desk.json("build run.jsonl")["selected"], fresh["selected"]);
}

#[test]
fn a_follower_has_the_devnets_pool_through_blocks_and_rollbacks() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK} --rollbacks 50 --seed 2"));
    let service = Server::start(&desk, &format!("serve {} --record run.jsonl", devnet.url));
    let rollbacks = || {
        let recording = desk.read("run.jsonl");
        recording.matches(r#""type":"rollback""#).count()
    };
    assert!(eventually(|| rollbacks() >= 2));

    let fresh = desk.json(&format!("build {}", devnet.url));
    let tick = fresh["tick"].as_u64().unwrap();
    service.wait_for("/health", |health| health["tick"].as_u64() > Some(tick));

    let followed = desk.json(&format!("build run.jsonl --at {tick}"));
    assert_eq!(followed["previous"], fresh["previous"]);
    assert_eq!(candidate_ids(&followed), candidate_ids(&fresh));
}

#[test]
fn a_gap_or_a_change_that_does_not_fit_brings_a_new_snapshot() {
    let tick = json!({"tick": 1, "type": "tick"});
    let invalid_block = json!({"tick": 1, "type": "block", "issuer": "", "txs": ["00"]});
    let after_a_gap = page(2, json!([tick]));
    let does_not_fit = page(1, json!([invalid_block]));

    for changes in [after_a_gap, does_not_fit] {
        let desk = Desk::new();
        let mock = mock_with_changes(changes);
        let _service = Server::start(&desk, &format!("serve {}", mock.url));
        assert!(eventually(|| mock.count(SNAPSHOT_ROUTE) >= 2));
    }
}

#[test]
fn a_source_that_answers_but_says_nothing_is_stale() {
    let desk = Desk::new();
    let mock = mock_with_changes(page(0, json!([])));
    let service = Server::start(&desk, &format!("serve {}", mock.url));

    wait_until_unhealthy(&service, "stale");
    assert_eq!(service.call("GET /health", &[], "").status, 503);
    assert_eq!(mock.count(SNAPSHOT_ROUTE), 1);
}

#[test]
fn retry_after_is_obeyed() {
    let too_many_requests = "HTTP/1.1 429 Too Many Requests\r\nRetry-After: 2\r\n\
                             Connection: close\r\nContent-Length: 0\r\n\r\n";
    let mut first_answer = Some(too_many_requests.to_owned());
    let mock = Mock::start(move |_| first_answer.take().unwrap_or_else(empty_snapshot));

    let desk = Desk::new();
    let _service = Server::start(&desk, &format!("serve {}", mock.url));
    assert!(eventually(|| mock.count("GET") >= 2));
    assert!(mock.time_between(0, 1) >= Duration::from_secs(2));
}

#[test]
fn https_needs_a_trusted_certificate_and_carries_the_token() {
    let desk = Desk::new();
    let (mock, certificate) = Mock::start_tls(|_| empty_snapshot());
    desk.write("trusted.pem", certificate);
    desk.write("other.pem", Tls::self_signed("127.0.0.1").certificate);
    let build_trusting = |roots: &str| {
        let mut build = desk.command(&format!("build {}", mock.url));
        build.env("SSL_CERT_FILE", roots).env_remove("SSL_CERT_DIR");
        build.env("BABELTOP_TOKEN", "sesame").output().unwrap()
    };

    assert_contains(&stderr(&build_trusting("other.pem")), "certificate");
    assert!(build_trusting("trusted.pem").status.success());
    assert_eq!(mock.count("GET"), 1);
    assert_eq!(mock.count("Bearer sesame"), 1);
}

#[test]
fn a_devnet_with_a_token_refuses_a_client_without_it() {
    let desk = Desk::new();
    let mut command = desk.command(&format!("devnet {STILL} --listen 127.0.0.1:0"));
    let devnet = Server::spawn(&desk, command.env("BABELTOP_DEVNET_TOKEN", "sesame"));

    let build = format!("build {}", devnet.url);
    desk.fails(1, &build, "check BABELTOP_TOKEN");

    let mut with_token = desk.command(&build);
    with_token.env("BABELTOP_TOKEN", "sesame");
    assert!(with_token.output().unwrap().status.success());
}

#[test]
fn build_names_what_is_wrong_with_a_server_and_not_its_password() {
    let desk = Desk::new();
    let mock = Mock::start(|_| ok("<html>"));
    let url_with_password = mock.url.replace("://", "://user:hunter2@");
    let build = format!("build {url_with_password}/?key=hunter2");

    let complaint = format!("{}: the answer is not of the live protocol", mock.url);
    desk.fails(1, &build, &complaint);
    assert_lacks(&stderr(&desk.run(&build)), "hunter2");
}
