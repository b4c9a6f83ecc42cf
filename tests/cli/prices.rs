//! Polled prices as real providers give them, and the keys that they are asked with.

use std::process::Output;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde_json::json;

use crate::mock::{Mock, ok};
use crate::servers::{STILL, Server};
use crate::source_support::{Events, djed_price};
use crate::support::{Desk, assert_contains, assert_lacks, eventually, stderr, stdout_json};

const KEY: &str = "k7Qw9ZpL2vXc4RtY8mNb3HsD";
const TWO_ADA: &str = r#"{"price": 2}"#;

/// Writes a config in which DJED's price is polled from `url`.
fn poll_djed(desk: &Desk, url: &str, keys: &str) {
    let section = format!("# Mine.\n[tokens.DJED]\nurl = '{url}'\nprice_at = '/price'\n{keys}\n");
    desk.write("c.toml", section);
}

/// One build of `market.jsonl`, with the key in `PRICE_KEY` as a file would hold it.
fn build(desk: &Desk) -> Output {
    let mut build = desk.command("build market.jsonl --config c.toml");
    build.env("PRICE_KEY", format!("{KEY}\n")).output().unwrap()
}

fn desk_with_market() -> Desk {
    let desk = Desk::new();
    Events::generate(&desk, "paper");
    desk
}

fn provider_of(price: &Arc<AtomicU64>) -> Mock {
    let price = Arc::clone(price);
    Mock::start(move |_| ok(json!({"price": price.load(Ordering::SeqCst)})))
}

fn refusal(status: &str, body: impl std::fmt::Display) -> String {
    ok(body).replace("200 OK", status)
}

fn redirect_to(url: &str) -> String {
    refusal(&format!("307 Moved\r\nLocation: {url}"), "")
}

#[test]
fn a_jump_is_held_and_recorded_until_the_operator_accepts_it() {
    let desk = Desk::new();
    let price = Arc::new(AtomicU64::new(8));
    let provider = provider_of(&price);
    poll_djed(&desk, &provider.url, "every = '100ms'\nmax_age = '1m'");
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let serve = format!("serve {} --config c.toml --record run.jsonl", devnet.url);
    let service = Server::start(&desk, &serve);
    service.wait_for("/v1/block", |block| djed_price(block) == 8);

    price.store(9, Ordering::SeqCst);
    service.wait_for("/v1/block", |block| djed_price(block) == 9);

    price.store(90, Ordering::SeqCst);
    let health = service.wait_for_health("held_prices", "`babeltop accept-price DJED 90`");
    assert_eq!(health["held_prices"][0]["token"], "DJED");
    service.wait_for("/v1/block", |block| djed_price(block) == 0);
    service.wait_for_metric("held_prices", 1);
    service.wait_for_log("DJED is not bought: its price jumped from 9 to 90 ada");
    assert_eq!(djed_price(&desk.json("build run.jsonl")), 0);

    desk.fails(1, "accept-price SNEK 90 --config c.toml", "only DJED");
    desk.fails(1, "accept-price DJED 0 --config c.toml", "above 0");
    desk.ok("accept-price djed 90 --config c.toml");
    assert_contains(&desk.read("c.toml"), "# Mine.");
    service.wait_for("/v1/block", |block| djed_price(block) == 90);
    service.wait_for_metric("held_prices", 0);
    assert_eq!(service.log().matches("jumped").count(), 1);
}

#[test]
fn a_restart_lets_no_jump_through() {
    let desk = Desk::new();
    let price = Arc::new(AtomicU64::new(8));
    let provider = provider_of(&price);
    poll_djed(&desk, &provider.url, "every = '1h'");
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    desk.keygen("operator");
    desk.faucet(&devnet.url, "operator", "ada=100");
    let serve = format!(
        "serve {} --key operator --config c.toml --submit",
        devnet.url
    );
    let service = Server::start(&desk, &serve);
    service.wait_for("/v1/block", |block| djed_price(block) == 8);
    drop(service);

    price.store(90, Ordering::SeqCst);
    let service = Server::start(&desk, &serve);
    service.wait_for_health("held_prices", "jumped from 8 to 90 ada");
    assert_eq!(djed_price(&service.get("/v1/block")), 0);

    desk.ok("accept-price DJED 90 --config c.toml");
    service.wait_for("/v1/block", |block| djed_price(block) == 90);
    assert_eq!(provider.count(""), 2);
}

#[test]
fn a_post_with_secret_headers_gives_a_price_in_dollars() {
    let desk = desk_with_market();
    let provider = Mock::start(|_| ok(r#"{"price": 2.04, "ada": 0.51}"#));
    let keys = "bearer_env = 'PRICE_KEY'\nheaders_env = { X-Api-Key = 'PRICE_KEY' }\n\
                body = '{}'\nada_price_at = '/ada'\nmargin = '25%'";
    poll_djed(&desk, &provider.url, keys);
    assert_eq!(djed_price(&stdout_json(&build(&desk))), 3);

    let head = provider.requests.lock().unwrap()[0].0.clone();
    for line in [
        "POST / HTTP/1.1",
        "content-type: application/json",
        "content-length: 2",
        &format!("authorization: Bearer {KEY}"),
        &format!("x-api-key: {KEY}"),
    ] {
        assert!(head.lines().any(|sent| sent == line), "{line} in {head}");
    }
}

#[test]
fn a_gzipped_answer_is_read_and_bounded_after_decompression() {
    let desk = desk_with_market();
    let build_with = |script: &str| {
        let head = "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Encoding: gzip\r\n\r\n";
        let packed = desk.shell(&format!("{script} | gzip")).stdout;
        let provider = Mock::start_binary(move |_| [head.as_bytes(), &packed].concat());
        poll_djed(&desk, &provider.url, "");
        build(&desk)
    };

    let small = build_with(&format!("echo '{TWO_ADA}'"));
    assert_eq!(djed_price(&stdout_json(&small)), 2);

    let huge = build_with("head -c 17000000 /dev/zero");
    assert_contains(&stderr(&huge), "the answer is larger than 16 MiB");
    assert_eq!(djed_price(&stdout_json(&huge)), 0);
}

#[test]
fn a_redirect_takes_no_key_to_another_server() {
    let desk = desk_with_market();
    let other = Mock::start(|_| ok(TWO_ADA));
    let elsewhere = other.url.clone();
    let provider = Mock::start(move |head| match head.split(' ').nth(1) {
        Some("/old") => redirect_to("/new"),
        Some("/new") => ok(TWO_ADA),
        _ => redirect_to(&elsewhere),
    });
    let header = "headers_env = { x-api-key = 'PRICE_KEY' }";

    poll_djed(&desk, &format!("{}/old", provider.url), header);
    assert_eq!(djed_price(&stdout_json(&build(&desk))), 2);

    poll_djed(&desk, &provider.url, header);
    assert_contains(&stderr(&build(&desk)), "a redirect to another server");
    assert_eq!(other.count(""), 0);

    let with_key = format!("{}/{KEY}?key={KEY}", provider.url);
    poll_djed(&desk, &with_key, "bearer_env = 'PRICE_KEY'");
    assert_eq!(djed_price(&stdout_json(&build(&desk))), 2);
    assert_eq!(other.count(KEY), 0);
}

#[test]
fn no_key_is_shown_though_a_provider_and_a_source_echo_it() {
    let desk = Desk::new();
    let echo = Mock::start(|head| refusal("403 Forbidden", json!({"error": head})));
    let url = echo.url.replace("://", &format!("://me:a{KEY}@"));
    let url = format!("{url}/v6/b{KEY}?key=c{KEY}");
    poll_djed(&desk, &url, "headers_env = { x-api-key = 'PRICE_KEY' }");

    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let flags = "--config c.toml --record run.jsonl --listen 127.0.0.1:0";
    let mut serve = desk.command(&format!("serve {} {url} {flags}", devnet.url));
    let service = Server::spawn(&desk, serve.env("PRICE_KEY", KEY));
    service.wait_for_health("notes", "/…: 403 Forbidden (for DJED)");
    let health = service.wait_for_health("sources", "GET /v6/…/v1/mempool?key=…");

    let mistyped = url.replace("http", "htp");
    for shown in [
        health.to_string(),
        service.call("GET /metrics", &[], "").body,
        service.log(),
        desk.read("run.jsonl"),
        stderr(&desk.run(&format!("build {url}"))),
        stderr(&desk.run(&format!("build {mistyped}"))),
        stderr(&desk.run(&url)),
    ] {
        assert_lacks(&shown, &KEY[..8]);
    }
}

#[test]
fn a_provider_that_refuses_is_asked_ever_more_rarely() {
    let desk = Desk::new();
    let provider = Mock::start(|_| refusal("429 Too Many Requests", ""));
    poll_djed(&desk, &provider.url, "every = '100ms'");
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let _service = Server::start(&desk, &format!("serve {} --config c.toml", devnet.url));

    assert!(eventually(|| provider.count("") >= 4));
    assert!(provider.time_between(2, 3) >= Duration::from_millis(800));
}
