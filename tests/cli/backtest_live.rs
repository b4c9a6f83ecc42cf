//! A backtest of a run's own policy agrees with that run's books.

use std::io::Write;

use rustix::process::Signal;
use serde_json::Value;

use crate::cardano_support::three_offers;
use crate::mock_ogmios::Ogmios;
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::{Desk, amount, array, eventually, string};

const POLICY: &str = "--algorithm certified --reserve 8ada --epsilon 0.1% --time-limit 10m";

#[track_caller]
fn wait_for_books(desk: &Desk, service: &Server, condition: impl Fn(&Value) -> bool) {
    let is_met = eventually(|| {
        let books = serde_json::from_slice(&desk.run("books --json").stdout);
        books.is_ok_and(|books| condition(&books))
    });
    assert!(is_met, "{}", service.log());
}

/// Stops the service, and holds the backtest of its recording against its books.
#[track_caller]
fn assert_agreement(desk: &Desk, mut service: Server, operator: &str) {
    service.process.signal(Signal::TERM);
    assert!(service.process.0.wait().unwrap().success());
    let books = desk.json("books --json");
    let line = format!("backtest run.jsonl {operator} {POLICY} --turns recorded --json");
    let totals = &desk.json(&line)["totals"][1];

    let assert_near = |tested: &Value, booked: &Value| {
        let difference = amount(tested).abs_diff(amount(booked));
        let allowed = amount(booked).unsigned_abs() / 1000;
        assert!(difference <= allowed, "{totals:#}\n{books:#}");
    };
    assert!(amount(&books["profit_when_bought"]) > 0, "{books:#}");
    assert_near(&totals["profit"], &books["profit_when_bought"]);
    assert_near(&totals["spent"], &books["spent"]);
    assert!(!array(&books["tokens"]).is_empty());
    for token in array(&books["tokens"]) {
        let tested = &totals["tokens"][string(&token["asset"])];
        assert_near(tested, &token["quantity"]);
    }
}

#[test]
fn on_the_devnet_beside_another_buyer_whose_blocks_are_rolled_back() {
    let desk = Desk::new();
    let market = "--buyers 1 --rollbacks 50 --backlog 80 --load 60 --round 2s";
    let devnet = Server::start(&desk, &format!("devnet {market}"));
    let url = &devnet.url;
    desk.keygen("operator");
    desk.faucet(url, "operator", "ada=100");

    let line = format!("serve {url} --key operator {POLICY} --submit --record run.jsonl");
    let service = Server::start(&desk, &line);
    wait_for_books(&desk, &service, |books| books["landed"].as_u64() >= Some(2));
    desk.faucet(url, "operator", "ada=5");
    wait_for_books(&desk, &service, |books| books["landed"].as_u64() >= Some(5));

    assert_agreement(&desk, service, "--key operator");
}

#[test]
fn through_ogmios_with_a_batch_that_is_lost_and_one_that_is_rolled_back() {
    let desk = Desk::new();
    let ogmios = Ogmios::start();
    let ledger = || ogmios.chain.lock();
    let offers = three_offers(&desk, &ogmios.chain);
    let thin_market = desk.read("rates.toml") + "depth = '60ada'\nrefill = '30s'\n";
    desk.write("rates.toml", thin_market);

    // A source is known by its content, so the pipe must hold something from the start.
    let (reader, mut pipe) = std::io::pipe().unwrap();
    pipe.write_all(hex_lines(&offers).as_bytes()).unwrap();
    let url = &ogmios.url;
    let line = format!(
        "serve {url} - {OPERATOR} {POLICY} --submit --record run.jsonl --listen 127.0.0.1:0"
    );
    let service = Server::spawn(&desk, desk.command(&line).stdin(reader));

    let mut add_offer = |user: u8| {
        let offer = ledger().offer(user);
        writeln!(pipe, "{}", offer.hex()).unwrap();
    };
    let wait_for_pending = |count: usize| {
        let carried = || {
            ledger()
                .mempool
                .iter()
                .map(|tx| tx.subs.len())
                .sum::<usize>()
        };
        assert!(eventually(|| carried() == count), "{}", service.log());
    };
    let land = || {
        ledger().make_block();
        wait_for_books(&desk, &service, |books| books["pending"] == 0);
    };

    wait_for_pending(3);
    land();

    // Two batches are pending at once.
    add_offer(4);
    wait_for_pending(1);
    add_offer(5);
    wait_for_pending(2);
    land();

    add_offer(6);
    wait_for_pending(1);
    ledger().mempool.clear();
    service.wait_for_log("was lost");
    wait_for_pending(1);

    let before_the_block = ledger().unspent.clone();
    land();
    let mut fork = ledger();
    fork.unspent = before_the_block;
    fork.tip += 1;
    drop(fork);
    service.wait_for_log("was rolled back");
    wait_for_pending(1);
    land();

    assert_agreement(&desk, service, OPERATOR);
}
