use crate::pty::Console;
use crate::servers::Server;
use crate::support::{Desk, amount};

#[test]
fn a_recording_of_accounts_builds_verifies_and_backtests() {
    let desk = Desk::new();
    desk.ok("generate --ledger account --backlog 400 --load 60 --rounds 2 --rollbacks 50 --out run.jsonl");
    desk.ok("build run.jsonl --out block.json");
    desk.ok("verify block.json --against run.jsonl");
    let block = desk.json("build run.jsonl --block-size 9000");
    assert!(
        block["ledger"] == "account"
            && block["certified"] == true
            && block["batches"][0]["id"].is_string()
    );
    assert!(block["transactions"][0]["readable"]["nonce"].is_number());
    desk.ok("backtest run.jsonl --algorithms greedy");
}

#[test]
fn an_account_without_ada_pays_twice_while_the_console_watches() {
    let desk = Desk::new();
    let devnet = Server::start(
        &desk,
        "devnet --ledger account --backlog 30 --load 10 --round 1s",
    );
    let url = &devnet.url;
    let [_, payee] = ["payer", "payee"].map(|key| desk.ok(&format!("keygen --out {key}")));
    desk.ok(&format!("faucet --from {url} --key payer DJED=10"));
    let console = Console::open(&desk, &format!("watch {url}"));
    let pay = || {
        desk.json(&format!(
            "pay --from {url} --key payer --to {payee} --token DJED --amount 4 --json"
        ))
    };
    let (first, second) = (pay(), pay());
    let holds = |key: &str| {
        amount(
            &desk.json(&format!("balance --from {url} --key {key} --json"))["tokens"]
                [first["fee_asset"].as_str().unwrap()],
        )
    };
    let fees = amount(&first["fee_quantity"]) + amount(&second["fee_quantity"]);
    assert_eq!(
        (holds("payer"), holds("payee")),
        (2_000_000 - fees, 8_000_000)
    );
    console.expect("DJED");
    let locked =
        format!("swap make --from {url} --key payee --give DJED=1 --want ada=1 --for {payee}");
    desk.fails(1, &locked, "cannot be locked to a key");
}
