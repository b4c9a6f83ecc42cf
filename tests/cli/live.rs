use std::collections::BTreeSet;
use std::time::Duration;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::mock::{Mock, ok};
use crate::servers::{QUICK, STILL, Server};
use crate::support::{Desk, eventually};

fn page(sequence: u64, events: Value) -> String {
    ok(
        json!({"format": "babeltop-live/1", "epoch": "e", "sequence": sequence, "tick_ms": 10, "events": events}),
    )
}

fn empty_snapshot() -> String {
    page(0, json!([{"tick": 0, "type": "start", "ledger": "paper"}]))
}

fn source_is(state: &str) -> impl Fn(&Value) -> bool {
    move |health| health["sources"][0]["state"] == state && health["healthy"] == (state == "live")
}

#[test]
fn a_client_recovers_when_the_devnet_is_killed_and_restarted() {
    let desk = Desk::new();
    let first = Server::start(&desk, &format!("devnet {QUICK}"));
    let (address, service) = (
        first.address().to_owned(),
        Server::start(&desk, &format!("serve {} --record run.jsonl", first.url)),
    );
    service.wait_for("/health", |health| health["height"].as_u64() > Some(0));
    first.process.signal(Signal::KILL);
    drop(first);
    service.wait_for("/health", source_is("retrying"));

    let second = Server::start(
        &desk,
        &format!("devnet {STILL} --seed 2 --listen {address}"),
    );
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
    assert!(eventually(|| desk
        .read("run.jsonl")
        .matches(r#""type":"rollback""#)
        .count()
        >= 2));
    let fresh = desk.json(&format!("build {}", devnet.url));
    service.wait_for("/health", |health| {
        health["tick"].as_u64() > fresh["tick"].as_u64()
    });
    let followed = desk.json(&format!("build run.jsonl --at {}", fresh["tick"]));
    let ids = |block: &Value| {
        let left_out = block["left_out"]
            .as_array()
            .unwrap()
            .iter()
            .map(|left| &left["id"]);
        left_out
            .chain(block["selected"].as_array().unwrap())
            .map(Value::to_string)
            .collect::<BTreeSet<_>>()
    };
    assert_eq!(
        (&followed["previous"], ids(&followed)),
        (&fresh["previous"], ids(&fresh))
    );
}

#[test]
fn a_gap_or_a_change_that_does_not_fit_brings_a_new_snapshot() {
    let tick = json!([{"tick": 1, "type": "tick"}]);
    for bad in [
        page(2, tick),
        page(
            1,
            json!([{"tick": 1, "type": "block", "issuer": "", "txs": ["00"]}]),
        ),
    ] {
        let mock = Mock::start(move |head| {
            if head.contains("/v1/mempool") {
                empty_snapshot()
            } else {
                bad.clone()
            }
        });
        let desk = Desk::new();
        let _service = Server::start(&desk, &format!("serve {}", mock.url));
        assert!(eventually(|| mock.count("/v1/mempool") >= 2));
    }
}

#[test]
fn a_source_that_answers_but_says_nothing_is_stale() {
    let mock = Mock::start(|head| {
        if head.contains("/v1/mempool") {
            empty_snapshot()
        } else {
            page(0, json!([]))
        }
    });
    let desk = Desk::new();
    let service = Server::start(&desk, &format!("serve {}", mock.url));
    service.wait_for("/health", source_is("stale"));
    assert_eq!(
        (
            service.call("GET /health", &[], "").status,
            mock.count("/v1/mempool")
        ),
        (503, 1)
    );
}

#[test]
fn retry_after_is_obeyed() {
    let mut busy = Some(
        "HTTP/1.1 429 Too Many Requests\r\nRetry-After: 2\r\nConnection: close\r\nContent-Length: 0\r\n\r\n".to_owned(),
    );
    let mock = Mock::start(move |_| busy.take().unwrap_or_else(empty_snapshot));
    let desk = Desk::new();
    let _service = Server::start(&desk, &format!("serve {}", mock.url));
    assert!(eventually(|| mock.count("GET") >= 2));
    let requests = mock.requests.lock().unwrap();
    assert!(requests[1].1 - requests[0].1 >= Duration::from_secs(2));
}

#[test]
fn https_needs_a_trusted_certificate_and_carries_the_token() {
    let (mock, certificate) = Mock::start_tls(|_| empty_snapshot());
    let desk = Desk::new();
    desk.write("trusted.pem", certificate);
    desk.write("other.pem", Mock::start_tls(|_| String::new()).1);
    let build = |trust: &str| {
        let mut command = desk.command(&format!("build {}", mock.url));
        command
            .env("SSL_CERT_FILE", trust)
            .env_remove("SSL_CERT_DIR")
            .env("BABELTOP_TOKEN", "sesame")
            .output()
            .unwrap()
    };
    assert!(String::from_utf8_lossy(&build("other.pem").stderr).contains("certificate"));
    assert!(build("trusted.pem").status.success());
    assert_eq!((mock.count("GET"), mock.count("Bearer sesame")), (1, 1));
}

#[test]
fn a_devnet_with_a_token_refuses_a_client_without_it() {
    let desk = Desk::new();
    let mut command = desk.command(&format!("devnet {STILL} --listen 127.0.0.1:0"));
    let devnet = Server::spawn(&desk, command.env("BABELTOP_DEVNET_TOKEN", "sesame"));
    let build = format!("build {}", devnet.url);
    desk.fails(1, &build, "check BABELTOP_TOKEN");
    assert!(
        desk.command(&build)
            .env("BABELTOP_TOKEN", "sesame")
            .output()
            .unwrap()
            .status
            .success()
    );
}

#[test]
fn build_names_what_is_wrong_with_a_server_and_not_its_password() {
    let desk = Desk::new();
    let mock = Mock::start(|_| ok("<html>"));
    let with_secrets = format!(
        "build {}/?key=hunter2",
        mock.url.replace("://", "://user:hunter2@")
    );
    desk.fails(
        1,
        &with_secrets,
        &format!("{}: the answer is not of the live protocol", mock.url),
    );
    assert!(!String::from_utf8_lossy(&desk.run(&with_secrets).stderr).contains("hunter2"));
}
