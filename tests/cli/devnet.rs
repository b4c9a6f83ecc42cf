//! The local chain: payments and blocks on it, and the requests that it refuses.

use serde_json::{Value, json};

use crate::pty::Console;
use crate::servers::{QUICK, STILL, Server};
use crate::support::{Desk, amount, array, assert_contains, assert_lacks, eventually, string};

const TICKS_PER_ROUND: u64 = 20;

/// Starts a devnet, and gives 100 ada to a new key in the file `operator`.
fn devnet_with_operator(desk: &Desk, flags: &str) -> Server {
    let devnet = Server::start(desk, &format!("devnet {flags}"));
    desk.keygen("operator");
    desk.faucet(&devnet.url, "operator", "ada=100");
    devnet
}

fn join_in_console(desk: &Desk, devnet: &Server) -> Console {
    Console::open(desk, &format!("watch {} --key operator --join", devnet.url))
}

#[test]
fn an_automatic_block_waits_for_the_second_half_of_its_turn() {
    let desk = Desk::new();
    let devnet = devnet_with_operator(&desk, "--buyers 0 --backlog 0 --load 0 --round 8s");
    let url = &devnet.url;
    let service = Server::start(&desk, &format!("serve {url} --key operator --submit"));
    service.wait_for_log("was adopted");

    let blocks = devnet.get("/v1/blocks");
    let tick = array(&blocks).last().unwrap()["tick"].as_u64().unwrap();
    assert!(tick % TICKS_PER_ROUND >= TICKS_PER_ROUND / 2, "{tick}");

    devnet.wait_for("/v1/parameters", |now| {
        now["tick"].as_u64() > Some(tick + 2)
    });
    assert_lacks(&service.log(), "not the turn");
}

#[test]
fn a_wallet_without_ada_pays_and_the_operators_block_settles_it() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 0 --load 0 --round 2s");
    let url = &devnet.url;
    desk.keygen("payer");
    let payee = desk.keygen("payee");
    let operator = desk.keygen("operator");
    desk.faucet(url, "payer", "DJED=10");
    desk.faucet(url, "operator", "ada=100");

    let pay = format!("pay --from {url} --key payer --to {payee} --token DJED --amount 4 --json");
    desk.fails(1, &pay, "no buyer has published rates");

    desk.write("operator.toml", "[tokens.DJED]\nper_ada = 2");
    let serve = format!("serve {url} --key operator --config operator.toml --submit");
    let service = Server::start(&desk, &serve);
    devnet.wait_for("/v1/rates", |rates| {
        rates["buyers"][0]["address"] == operator
    });
    let paid = desk.json(&pay);
    let fee_in_djed = 2 * amount(&paid["fee"]);
    assert_eq!(amount(&paid["fee_quantity"]), fee_in_djed);

    let djed = string(&paid["fee_asset"]);
    let assert_holds = |key: &str, lovelace: i128, tokens: i128| {
        let expected = json!({
            "primary": lovelace.to_string(),
            "tokens": {djed: tokens.to_string()},
        });
        assert_eq!(desk.balance(url, key), expected, "{key}");
    };
    assert_holds("payer", 0, 6_000_000 - fee_in_djed);
    assert_holds("payee", 0, 4_000_000);
    // The operator paid the liability and its own fee, and as the issuer it kept both fees.
    assert_holds("operator", 100_000_000, fee_in_djed);

    let block = devnet.get(&format!("/v1/blocks/{}", paid["height"]));
    assert_eq!(block["issuer"], operator);
    assert_eq!(block["transactions"], 2);
    assert_eq!(block["ids"][0], paid["id"]);

    service.wait_for_log("was adopted");
    let key_file = desk.read_json("operator");
    let secret = string(&key_file["secret"]);
    assert_lacks(&service.log(), secret);
    assert_lacks(&service.get("/v1/block").to_string(), secret);
}

#[test]
fn the_console_submits_only_after_asking() {
    let desk = Desk::new();
    let devnet = devnet_with_operator(&desk, "--buyers 0 --backlog 40 --load 10 --round 6s");
    let mut console = join_in_console(&desk, &devnet);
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
    let devnet = devnet_with_operator(&desk, "--buyers 0 --backlog 600 --load 0 --round 4s");
    let url = &devnet.url;
    let _joined = Server::start(&desk, &format!("serve {url} --key operator --join"));

    let mut block = Value::Null;
    let has_left_out_an_expiring_tx = eventually(|| {
        block = desk.json(&format!("build {url} --key operator"));
        let left_out = array(&block["left_out"]);
        left_out.iter().any(|tx| tx["reason"] == "expiring")
    });
    assert!(has_left_out_an_expiring_tx);

    let round = block["tick"].as_u64().unwrap() / TICKS_PER_ROUND;
    let end_of_turn = (round + 1) * TICKS_PER_ROUND;
    let first_expiry = array(&block["transactions"])
        .iter()
        .filter_map(|tx| tx["readable"]["validity"]["until"].as_u64())
        .min()
        .unwrap();
    assert!(first_expiry >= end_of_turn);
}

#[test]
fn the_console_does_not_offer_to_submit_a_plan() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, "devnet --buyers 0 --backlog 40 --load 0");
    // This key has no funds, so its block is only a plan.
    desk.keygen("operator");
    let mut console = join_in_console(&desk, &devnet);
    console.expect("(synthetic) plan");

    console.press("S");
    console.expect("cannot be submitted");
}

#[test]
fn built_in_buyers_settle_a_payment_and_a_refused_one_says_why() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {QUICK}"));
    let url = &devnet.url;
    let payee = "ab".repeat(28);
    desk.keygen("payer");
    desk.faucet(url, "payer", "DJED=1");
    let pay = format!("pay --from {url} --key payer --to {payee} --token DJED");

    for (flags, complaint) in [
        ("--amount 1", "DJED short, the fee included"),
        ("--amount 0.5 --max-fee 0.001", "over --max-fee"),
        ("--amount 0.0000001", "more than 6 decimal places"),
        ("--amount 0.5 --fee-token DJAD", "did you mean DJED?"),
    ] {
        desk.fails(1, &format!("{pay} {flags}"), complaint);
    }

    let receipt = desk.ok(&format!("{pay} --amount 0.5 --coverage 100"));
    assert_contains(&receipt, "is in block");
    let balance = desk.ok(&format!("balance --from {url} --address {payee}"));
    assert_eq!(balance, "0 ada\n0.5 DJED\n");
}

#[test]
fn a_seed_gives_one_backlog_from_the_first_moment() {
    let desk = Desk::new();
    let events_of = |seed: u64| {
        let devnet = Server::start(&desk, &format!("devnet {STILL} --seed {seed}"));
        devnet.get("/v1/mempool")["events"].clone()
    };

    let events = events_of(3);
    let is_arrival = |event: &&Value| event["type"] == "arrival";
    assert!(array(&events).iter().filter(is_arrival).count() > 20);
    assert!(events == events_of(3));
    assert!(events != events_of(4));
}

#[test]
fn a_block_out_of_turn_or_unsigned_is_refused() {
    let desk = Desk::new();
    let devnet = devnet_with_operator(&desk, STILL);
    let url = &devnet.url;
    desk.ok(&format!("build {url} --key operator --out block.json"));
    desk.ok(&format!("verify block.json --against {url}"));

    let submit = format!("submit block.json --to {url} --key operator");
    desk.fails(1, &submit, "403 Forbidden: it is not the turn of");

    let unsigned = devnet.call("POST /v1/blocks", &[], &desk.read("block.json"));
    unsigned.refuses(403, "babeltop-signature");

    let signature = format!("Babeltop-Signature: {}", "00".repeat(96));
    let forged = devnet.call("POST /v1/buyers", &[&signature], "{}");
    forged.refuses(403, "does not verify");
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));

    let post_txs = |body: &str| devnet.call("POST /v1/transactions", &[], body);
    post_txs("{").refuses(400, "EOF");
    post_txs(r#"{"txs": ["00"]}"#).refuses(422, "rule well-formed");
    post_txs(&" ".repeat((4 << 20) + 1)).refuses(413, "at most 4194304 bytes");

    let ask_faucet = |ada: u64| {
        let body = json!({"address": "ab", "amounts": {"ada": ada}});
        devnet.call("POST /v1/faucet", &[], &body.to_string())
    };
    ask_faucet(1).refuses(422, "28 bytes");
    ask_faucet(2_000_000).refuses(422, "at most 1000000 ada");

    let get = |route: &str| devnet.call(&format!("GET {route}"), &[], "");
    get("/v1/outputs/xyz").refuses(400, "not an address");
    get("/v1/changes?epoch=other&after=0").refuses(410, "new snapshot");
    get("/v1/blocks/7").refuses(404, "block 7");
    get("/nothing").refuses(404, "no such route");

    let rebound = devnet.call("GET /v1/rates", &["Host: rebound.example"], "");
    rebound.refuses(403, "localhost");

    let unknown = devnet.get(&format!("/v1/transactions/{}", "00".repeat(32)));
    assert_eq!(unknown["status"], "unknown");

    desk.fails(1, "devnet --listen 0.0.0.0:0", "--public");
    let on_the_same_port = format!("devnet --listen {}", devnet.address());
    desk.fails(1, &on_the_same_port, "cannot listen");
}

#[test]
fn too_many_requests_are_told_when_to_return() {
    let desk = Desk::new();
    let devnet = Server::start(&desk, &format!("devnet {STILL} --rate-limit 1"));

    let mut answers = (0..200).map(|_| devnet.call("GET /v1/parameters", &[], ""));
    let refused = answers.find(|answer| answer.status != 200).unwrap();
    refused.refuses(429, "more than 1 requests a second");
    assert_contains(&refused.head, "retry-after: 1");
}
