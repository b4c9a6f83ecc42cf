use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::Value;

use crate::mock::{Mock, ok};
use crate::pty::Console;
use crate::servers::{STILL, Server};
use crate::support::{Desk, amount};

/// The lovelace that one unit of DJED is taken to be worth; 0 if none is bought.
fn djed_price(block: &Value) -> i128 {
    let taken = block["tokens"]
        .as_array()
        .into_iter()
        .flatten()
        .find(|token| token["token"] == "DJED");
    taken.map_or(0, |taken| {
        amount(&taken["face"]) / amount(&taken["quantity"])
    })
}

#[test]
fn the_configs_rates_are_reloaded_and_a_broken_edit_keeps_the_old() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    desk.write("c.toml", "[tokens.DJED]\nprice = 7");
    let service = Server::start(&desk, &format!("serve {} --config c.toml", devnet.url));
    service.wait_for("/v1/block", |block| djed_price(block) == 7);
    desk.write("c.toml", "[tokens.DJED]\nper_ada = 0.05");
    service.wait_for("/v1/block", |block| djed_price(block) == 20);
    desk.write("c.toml", "[tokens.DJED]\nprize = 1");
    service.wait_for_log("the old rates stay: c.toml: line 2");
    assert_eq!(djed_price(&service.get("/v1/block")), 20);
}

#[test]
fn a_polled_rate_is_used_until_it_is_stale_and_is_recorded() {
    let is_up = Arc::new(AtomicBool::new(true));
    let up = Arc::clone(&is_up);
    let mock = Mock::start(move |_| {
        ok(if up.load(Ordering::SeqCst) {
            r#"{"data": [{"djed": "0.125"}]}"#
        } else {
            "{}"
        })
    });
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    desk.write(
        "c.toml",
        format!("[tokens.DJED]\nurl = '{}'\nper_ada_at = '/data/0/djed'\nevery = '200ms'\nmax_age = '3s'", mock.url),
    );
    assert_eq!(
        djed_price(&desk.json(&format!("build {} --config c.toml", devnet.url))),
        8
    );

    let service = Server::start(
        &desk,
        &format!("serve {} --config c.toml --record run.jsonl", devnet.url),
    );
    let mut console = Console::open(&desk, &format!("watch {} --config c.toml", devnet.url));
    service.wait_for("/v1/block", |block| djed_price(block) == 8);
    console.expect("DJED");
    assert_eq!(djed_price(&desk.json("build run.jsonl")), 8);

    is_up.store(false, Ordering::SeqCst);
    service.wait_for("/v1/block", |block| djed_price(block) == 0);
    service.wait_for_log("/data/0/djed is not in the answer");
    console.expect("stale rate, so not bought: DJED");
    console.press("5");
    console.expect("is not in the answer");
    assert_eq!(djed_price(&desk.json("build run.jsonl")), 0);
}
