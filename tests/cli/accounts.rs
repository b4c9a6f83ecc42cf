//! The paper's account ledger, from a recording and on the devnet.

use crate::pty::Console;
use crate::servers::Server;
use crate::support::{Desk, amount, string};

#[test]
fn a_recording_of_accounts_builds_verifies_and_backtests() {
    let desk = Desk::new();
    let market = "--ledger account --backlog 400 --load 60 --rounds 2 --rollbacks 50";
    desk.ok(&format!("generate {market} --out run.jsonl"));
    desk.ok("build run.jsonl --out block.json");
    desk.ok("verify block.json --against run.jsonl");

    let block = desk.json("build run.jsonl --block-size 9000");
    assert_eq!(block["ledger"], "account");
    assert_eq!(block["certified"], true);
    assert!(block["batches"][0]["id"].is_string());
    assert!(block["transactions"][0]["readable"]["nonce"].is_number());

    desk.ok("backtest run.jsonl --algorithms greedy");
}

#[test]
fn an_account_without_ada_pays_twice_while_the_console_watches() {
    let desk = Desk::new();
    let line = "devnet --ledger account --backlog 30 --load 10 --round 1s";
    let devnet = Server::start(&desk, line);
    let url = &devnet.url;
    desk.keygen("payer");
    let payee = desk.keygen("payee");
    desk.faucet(url, "payer", "DJED=10");
    let console = Console::open(&desk, &format!("watch {url}"));

    let pay = format!("pay --from {url} --key payer --to {payee} --token DJED --amount 4 --json");
    let first = desk.json(&pay);
    let second = desk.json(&pay);

    let djed = string(&first["fee_asset"]);
    let djed_of = |key: &str| amount(&desk.balance(url, key)["tokens"][djed]);
    let fees = amount(&first["fee_quantity"]) + amount(&second["fee_quantity"]);
    assert_eq!(djed_of("payer"), 2_000_000 - fees);
    assert_eq!(djed_of("payee"), 8_000_000);
    console.expect("DJED");

    let locked_swap =
        format!("swap make --from {url} --key payee --give DJED=1 --want ada=1 --for {payee}");
    desk.fails(1, &locked_swap, "cannot be locked to a key");
}
