//! A config that is edited while the service runs.

use std::sync::mpsc;

use rustix::process::Signal;
use serde_json::json;

use crate::mock::{Mock, ok};
use crate::mock_feed::MockFeed;
use crate::servers::Server;
use crate::source_support::{Events, djed_price};
use crate::support::{Desk, TIMEOUT, assert_contains};

/// A service that follows a still market. The feed must be kept for as long as the service.
fn serve(desk: &Desk, flags: &str) -> (Server, MockFeed) {
    let Events(events) = Events::generate(desk, "paper");
    let feed = MockFeed::start(events);
    let service = Server::start(desk, &format!("serve {} {flags}", feed.url()));
    service.wait_for("/health", |health| health["healthy"] == true);
    (service, feed)
}

#[test]
fn each_edited_key_is_applied_or_named() {
    let desk = Desk::new();
    desk.write("c.toml", "reserve = '15ada'");
    let (service, _feed) = serve(&desk, "--config c.toml --epsilon 0.01");

    let edited = "reserve = '9ada'\nepsilon = 0.2\nmouse = false\n[tokens.DJED]\nprice = 7";
    desk.write("c.toml", edited);
    let block = service.wait_for("/v1/block", |block| block["reserve"] == "9000000");
    assert_eq!(djed_price(&block), 7);
    assert_eq!(service.get("/v1/policy")["epsilon"], "1%");
    service.wait_for_log("the config was reloaded: reserve, tokens");
    service.wait_for_log("not applied, since a flag beats it: epsilon");
    let health = service.wait_for_health("notes", "needs a restart: mouse");
    assert_eq!(health["healthy"], true);

    desk.write("c.toml", edited.replace("mouse = false", ""));
    service.wait_for("/health", |health| {
        !health["notes"].to_string().contains("restart")
    });
}

#[test]
fn a_config_with_an_error_changes_nothing_until_it_is_mended() {
    let desk = Desk::new();
    desk.write("c.toml", "reserve = '15ada'");
    let (service, _feed) = serve(&desk, "--config c.toml");

    desk.write("c.toml", "reserve = '9ada'\n[tokens.DJED]\nprize = 7");
    service.wait_for_health("notes", "c.toml: line 3");
    assert_eq!(service.get("/v1/block")["reserve"], "15000000");

    desk.write("c.toml", "reserve = '9ada'");
    service.wait_for("/v1/block", |block| block["reserve"] == "9000000");
    assert!(!service.get("/health").to_string().contains("line 3"));
}

#[test]
fn a_hang_up_reloads_the_config_and_ends_nothing() {
    let desk = Desk::new();
    desk.write("c.toml", "reserve = '15ada'");
    let (service, _feed) = serve(&desk, "--config c.toml");
    service.process.signal(Signal::HUP);
    service.wait_for_log("the config was reloaded, with nothing to apply");
    assert_eq!(service.get("/v1/block")["reserve"], "15000000");

    let (without_config, _feed) = serve(&desk, "");
    without_config.process.signal(Signal::HUP);
    without_config.wait_for_log("there is no config to reload");
    assert_eq!(without_config.get("/health")["healthy"], true);
}

#[test]
fn the_late_answer_to_a_poll_that_the_config_no_longer_has_is_not_used() {
    let desk = Desk::new();
    let (asked, was_asked) = mpsc::channel();
    let (release, released) = mpsc::channel();
    let slow = Mock::start(move |_| {
        asked.send(()).unwrap();
        released.recv().unwrap_or(());
        ok(json!({"price": 50}))
    });
    let polled = format!("[tokens.DJED]\nurl = '{}'\nprice_at = '/price'", slow.url);
    desk.write("c.toml", polled);
    let (service, feed) = serve(&desk, "--config c.toml --record run.jsonl");
    was_asked.recv_timeout(TIMEOUT).unwrap();

    desk.write("c.toml", "reserve = '9ada'");
    service.wait_for("/v1/block", |block| djed_price(block) == 2);
    release.send(()).unwrap();

    // By the time that two ticks have come, so would the answer.
    for tick in 1..=2 {
        feed.publish(json!({"tick": tick, "ms": 0, "type": "tick"}));
        service.wait_for("/v1/block", |block| block["tick"] == tick);
    }
    assert_eq!(djed_price(&service.get("/v1/block")), 2);
    assert_contains(&service.log(), "the config was reloaded: reserve, tokens");
    assert!(!desk.read("run.jsonl").contains("polled"));
}
