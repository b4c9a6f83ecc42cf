use serde_json::{Value, json};

use crate::pty::Console;
use crate::servers::{QUICK, STILL, Server};
use crate::support::{Desk, amount, eventually};

fn balance(desk: &Desk, url: &str, key: &str) -> Value {
    desk.json(&format!("balance --from {url} --key {key} --json"))
}

#[test]
fn a_wallet_without_ada_pays_and_the_operators_block_settles_it() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 0 --load 0 --round 2s");
    let url = &devnet.url;
    let [_, payee, operator] = ["payer", "payee", "operator"]
        .map(|key| desk.ok(&format!("keygen --out {key}")).trim().to_owned());
    desk.ok(&format!("faucet --from {url} --key payer DJED=10"));
    desk.ok(&format!("faucet --from {url} --key operator ada=100"));
    let pay = format!("pay --from {url} --key payer --to {payee} --token DJED --amount 4 --json");
    desk.fails(1, &pay, "no buyer has published rates");

    desk.write("operator.toml", "[tokens.DJED]\nper_ada = 2");
    let service = Server::start(
        &desk,
        &format!("serve {url} --key operator --config operator.toml --submit"),
    );
    devnet.wait_for("/v1/rates", |rates| {
        rates["buyers"][0]["address"] == operator
    });
    let paid = desk.json(&pay);

    let (fee, djed) = (amount(&paid["fee"]), paid["fee_asset"].as_str().unwrap());
    assert_eq!(amount(&paid["fee_quantity"]), 2 * fee);
    let holding = |ada: i128, tokens: i128| json!({"primary": ada.to_string(), "tokens": {djed: tokens.to_string()}});
    assert_eq!(
        balance(&desk, url, "payer"),
        holding(0, 6_000_000 - 2 * fee)
    );
    assert_eq!(balance(&desk, url, "payee"), holding(0, 4_000_000));
    // It paid the liability and its own fee, and as the issuer it kept both fees.
    assert_eq!(
        balance(&desk, url, "operator"),
        holding(100_000_000, 2 * fee)
    );
    let block = devnet.get(&format!("/v1/blocks/{}", paid["height"]));
    assert_eq!(
        (&block["issuer"], &block["transactions"], &block["ids"][0]),
        (&json!(operator), &json!(2), &paid["id"])
    );

    service.wait_for_log("was adopted");
    let secret = serde_json::from_str::<Value>(&desk.read("operator")).unwrap()["secret"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(
        !service.log().contains(&secret) && !service.get("/v1/block").to_string().contains(&secret)
    );
}

#[test]
fn the_console_submits_only_after_asking() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 40 --load 10 --round 6s");
    desk.ok("keygen --out operator");
    desk.ok(&format!(
        "faucet --from {} --key operator ada=100",
        devnet.url
    ));
    let mut console = Console::open(
        &desk,
        &format!("watch {} --key operator --join", devnet.url),
    );
    console.expect("your turn");
    console.press("S");
    console.expect("y for yes");
    assert_eq!(devnet.get("/v1/parameters")["height"], 1);
    console.press("y");
    console.expect("block 2 was adopted");
}

#[test]
fn a_block_built_on_a_turn_leaves_out_what_expires_within_it() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 600 --load 0 --round 4s");
    desk.ok("keygen --out operator");
    desk.ok(&format!(
        "faucet --from {} --key operator ada=100",
        devnet.url
    ));
    let _joined = Server::start(
        &desk,
        &format!("serve {} --key operator --join", devnet.url),
    );
    let mut block = Value::Null;
    assert!(eventually(|| {
        block = desk.json(&format!("build {} --key operator", devnet.url));
        block["left_out"]
            .as_array()
            .unwrap()
            .iter()
            .any(|left| left["reason"] == "expiring")
    }));
    let turn_ends = (block["tick"].as_u64().unwrap() / 20 + 1) * 20;
    let ends = block["transactions"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|tx| tx["readable"]["validity"]["until"].as_u64());
    assert!(ends.min().unwrap() >= turn_ends);
}

#[test]
fn the_console_does_not_offer_to_submit_a_plan() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 40 --load 0");
    desk.ok("keygen --out operator");
    let mut console = Console::open(
        &desk,
        &format!("watch {} --key operator --join", devnet.url),
    );
    console.expect("(synthetic) plan");
    console.press("S");
    console.expect("cannot be submitted");
}

#[test]
fn built_in_buyers_settle_a_payment_and_a_refused_one_says_why() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    let (url, payee) = (&devnet.url, "ab".repeat(28));
    desk.ok("keygen --out payer");
    desk.ok(&format!("faucet --from {url} --key payer DJED=1"));
    let pay = |rest: &str| format!("pay --from {url} --key payer --to {payee} --token DJED {rest}");
    desk.fails(1, &pay("--amount 1"), "DJED short, the fee included");
    desk.fails(1, &pay("--amount 0.5 --max-fee 0.001"), "over --max-fee");
    desk.fails(1, &pay("--amount 0.0000001"), "more than 6 decimal places");
    desk.fails(
        1,
        &pay("--amount 0.5 --fee-token DJAD"),
        "did you mean DJED?",
    );
    assert!(
        desk.ok(&pay("--amount 0.5 --coverage 100"))
            .contains("is in block")
    );
    assert_eq!(
        desk.ok(&format!("balance --from {url} --address {payee}")),
        "0 ada\n0.5 DJED\n"
    );
}

#[test]
fn a_seed_gives_one_backlog_from_the_first_moment() {
    let desk = Desk::new();
    let events = |seed| {
        Server::start(&desk, &format!("devnet {STILL} --seed {seed}")).get("/v1/mempool")["events"]
            .clone()
    };
    let first = events(3);
    assert!(
        first
            .as_array()
            .unwrap()
            .iter()
            .filter(|event| event["type"] == "arrival")
            .count()
            > 20
    );
    assert!(first == events(3) && first != events(4));
}

#[test]
fn a_block_out_of_turn_or_unsigned_is_refused() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let url = &devnet.url;
    desk.ok("keygen --out operator");
    desk.ok(&format!("faucet --from {url} --key operator ada=100"));
    desk.ok(&format!("build {url} --key operator --out block.json"));
    desk.ok(&format!("verify block.json --against {url}"));
    desk.fails(
        1,
        &format!("submit block.json --to {url} --key operator"),
        "403 Forbidden: it is not the turn of",
    );
    devnet
        .call("POST /v1/blocks", &[], &desk.read("block.json"))
        .refuses(403, "babeltop-signature");
    devnet
        .call(
            "POST /v1/buyers",
            &[&format!("Babeltop-Signature: {}", "00".repeat(96))],
            "{}",
        )
        .refuses(403, "does not verify");
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    devnet
        .call("POST /v1/transactions", &[], "{")
        .refuses(400, "EOF");
    devnet
        .call("POST /v1/transactions", &[], r#"{"txs": ["00"]}"#)
        .refuses(422, "rule well-formed");
    devnet
        .call("POST /v1/transactions", &[], &" ".repeat((4 << 20) + 1))
        .refuses(413, "at most 4194304 bytes");
    devnet
        .call(
            "POST /v1/faucet",
            &[],
            r#"{"address": "ab", "amounts": {"ada": 1}}"#,
        )
        .refuses(422, "28 bytes");
    devnet
        .call(
            "POST /v1/faucet",
            &[],
            r#"{"address": "ab", "amounts": {"ada": 2000000}}"#,
        )
        .refuses(422, "at most 1000000 ada");
    devnet
        .call("GET /v1/outputs/xyz", &[], "")
        .refuses(400, "not an address");
    devnet
        .call("GET /v1/changes?epoch=other&after=0", &[], "")
        .refuses(410, "new snapshot");
    devnet
        .call("GET /v1/blocks/7", &[], "")
        .refuses(404, "block 7");
    devnet
        .call("GET /nothing", &[], "")
        .refuses(404, "no such route");
    devnet
        .call("GET /v1/rates", &["Host: rebound.example"], "")
        .refuses(403, "localhost");
    assert_eq!(
        devnet.get(&format!("/v1/transactions/{}", "00".repeat(32)))["status"],
        "unknown"
    );
    desk.fails(1, "devnet --listen 0.0.0.0:0", "--public");
    desk.fails(
        1,
        &format!("devnet --listen {}", devnet.address()),
        "cannot listen",
    );
}

#[test]
fn too_many_requests_are_told_when_to_return() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL} --rate-limit 1"));
    let refused = (0..200)
        .map(|_| devnet.call("GET /v1/parameters", &[], ""))
        .find(|answer| answer.status != 200)
        .unwrap();
    refused.refuses(429, "more than 1 requests a second");
    assert!(refused.head.contains("retry-after: 1"));
}
