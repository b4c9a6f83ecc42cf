//! Rates that change while babeltop runs: from an edited config, and from a polled server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::mock::{Mock, ok};
use crate::pty::Console;
use crate::servers::{STILL, Server};
use crate::source_support::djed_price;
use crate::support::Desk;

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

/// A server that gives 0.125 DJED for an ada while `has_rate` is set, and otherwise no rate.
fn rate_server(has_rate: Arc<AtomicBool>) -> Mock {
    Mock::start(move |_| {
        if has_rate.load(Ordering::SeqCst) {
            ok(r#"{"data": [{"djed": "0.125"}]}"#)
        } else {
            ok("{}")
        }
    })
}

#[test]
fn a_polled_rate_is_used_until_it_is_stale_and_is_recorded() {
    let desk = Desk::new();
    let has_rate = Arc::new(AtomicBool::new(true));
    let rates = rate_server(Arc::clone(&has_rate));
    let config = format!(
        "[tokens.DJED]\nurl = '{}'\nper_ada_at = '/data/0/djed'\nevery = '200ms'\nmax_age = '3s'",
        rates.url
    );
    desk.write("c.toml", config);

    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let source = format!("{} --config c.toml", devnet.url);
    assert_eq!(djed_price(&desk.json(&format!("build {source}"))), 8);

    let service = Server::start(&desk, &format!("serve {source} --record run.jsonl"));
    let mut console = Console::open(&desk, &format!("watch {source}"));
    service.wait_for("/v1/block", |block| djed_price(block) == 8);
    console.expect("DJED");
    assert_eq!(djed_price(&desk.json("build run.jsonl")), 8);

    has_rate.store(false, Ordering::SeqCst);
    service.wait_for("/v1/block", |block| djed_price(block) == 0);
    service.wait_for_log("/data/0/djed is not in the answer");
    console.expect("stale rate, so not bought: DJED");
    console.press("5");
    console.expect("is not in the answer");
    assert_eq!(djed_price(&desk.json("build run.jsonl")), 0);
}
