//! Making, taking and cancelling swaps on the devnet.

use serde_json::Value;

use crate::servers::{STILL, Server};
use crate::support::{Desk, amount, array, assert_contains, stderr, string};

const LEDGERS: [&str; 2] = ["paper", "account"];

/// A devnet, and a folder of keys from which to run commands against it.
struct Market {
    desk: Desk,
    devnet: Server,
}

impl Market {
    fn start(flags: &str) -> Self {
        let desk = Desk::new();
        let devnet = Server::start(&desk, &format!("devnet {flags}"));
        Self { desk, devnet }
    }

    /// A market with short rounds, in which nobody else trades.
    fn empty(ledger: &str) -> Self {
        let flags = format!("--ledger {ledger} --backlog 0 --load 0 --round 500ms");
        Self::start(&flags)
    }

    /// Makes a key in the file `key`, and gives it `amounts`.
    fn add_party(&self, key: &str, amounts: &str) {
        self.desk.keygen(key);
        self.desk.faucet(&self.devnet.url, key, amounts);
    }

    /// The command, aimed at this devnet.
    fn line(&self, command: &str) -> String {
        format!("{command} --from {}", self.devnet.url)
    }

    fn ok(&self, command: &str) -> String {
        self.desk.ok(&self.line(command))
    }

    fn json(&self, command: &str) -> Value {
        self.desk.json(&self.line(&format!("{command} --json")))
    }

    #[track_caller]
    fn fails(&self, status: i32, command: &str, complaint: &str) {
        self.desk.fails(status, &self.line(command), complaint);
    }

    fn balance(&self, key: &str) -> Value {
        self.desk.balance(&self.devnet.url, key)
    }

    fn is_listed(&self, swap: &str) -> bool {
        let swaps = self.json("swap list");
        array(&swaps).iter().any(|listed| listed["swap"] == swap)
    }
}

/// What a party to a swap holds afterwards.
struct Holdings {
    /// Of the token that it gave, with the fee that it paid in that token added back.
    kept: i128,
    /// Of the other token.
    received: i128,
}

impl Holdings {
    fn of(market: &Market, key: &str, receipt: &Value) -> Self {
        let mut balance = market.balance(key);
        let tokens = balance["tokens"].as_object_mut().unwrap();
        let given = tokens.remove(string(&receipt["fee_asset"])).unwrap();
        let other = tokens.values().next().unwrap();
        Self {
            kept: amount(&given) + amount(&receipt["fee_quantity"]),
            received: amount(other),
        }
    }
}

#[test]
fn two_wallets_without_ada_swap_tokens_on_either_ledger() {
    for ledger in LEDGERS {
        let market = Market::empty(ledger);
        market.add_party("maker", "DJED=20");
        market.add_party("taker", "USDM=20");

        let make = "swap make --key maker --give DJED=10 --want USDM=9 --coverage 100 --rounds 900";
        let made = market.json(make);
        let swap = string(&made["swap"]);
        let short_id = &swap[..20];
        assert!(market.is_listed(swap));
        assert_contains(&market.ok("swap list"), short_id);

        let take = format!("swap take {short_id} --key taker --fee-token USDM --coverage 100");
        let taken = market.json(&take);

        let maker = Holdings::of(&market, "maker", &made);
        assert_eq!(maker.kept, 10_000_000);
        assert_eq!(maker.received, 9_000_000);
        let taker = Holdings::of(&market, "taker", &taken);
        assert_eq!(taker.kept, 11_000_000);
        assert_eq!(taker.received, 10_000_000);
        assert!(!market.is_listed(swap));
    }
}

#[test]
fn a_maker_cancels_a_swap_and_can_spend_again_on_either_ledger() {
    for ledger in LEDGERS {
        let market = Market::empty(ledger);
        market.add_party("maker", "DJED=20");
        market.add_party("stranger", "ada=5");

        let make =
            "swap make --key maker --give DJED=10 --want USDM=900 --coverage 100 --rounds 900";
        let made = market.json(make);
        let swap = string(&made["swap"]);
        let balance = market.desk.run(&market.line("balance --key maker"));
        assert_contains(&stderr(&balance), "tie up 20 DJED");
        market.fails(1, make, "swap cancel");

        let cancel_as = |key: &str| format!("swap cancel {swap} --coverage 100 --key {key}");
        market.fails(1, &cancel_as("stranger"), "this key has no swap");
        let cancelled = market.json(&cancel_as("maker"));
        assert!(!market.is_listed(swap));

        let djed = string(&cancelled["fee_asset"]);
        let left = amount(&market.balance("maker")["tokens"][djed]);
        assert_eq!(left, 20_000_000 - amount(&cancelled["fee_quantity"]));
        market.json(make);
    }
}

#[test]
fn an_impossible_swap_is_refused_and_changes_nothing() {
    let market = Market::start(STILL);
    market.add_party("maker", "ada=5 DJED=20");
    market.add_party("friend", "ada=5");
    market.add_party("stranger", "ada=5 USDM=9");

    let friend = market.desk.ok("address --key friend");
    let make = format!("swap make --key maker --give DJED=10 --want USDM=9 --for {friend}");
    let made = market.json(&make);
    let swap = string(&made["swap"]);
    let mempool_before = market.devnet.get("/v1/mempool");

    let unknown_id = "0".repeat(20);
    for (id, key, complaint) in [
        (swap, "stranger", "only the key of"),
        (swap, "friend", "9 USDM short"),
        (&unknown_id, "friend", "no swap"),
        (&swap[..8], "friend", "20 digits"),
    ] {
        market.fails(1, &format!("swap take {id} --key {key}"), complaint);
    }

    for (terms, complaint) in [
        ("--give ada=1 --want MILK=1", "forbids a liability"),
        ("--give ada=1 --want ADA=2", "two different assets"),
        ("--give ada=9 --want DJED=1", "short"),
        ("--give ada=0 --want DJED=1", "zero"),
        ("--give ada=1 --want DJDE=1", "did you mean DJED"),
    ] {
        market.fails(1, &format!("swap make --key friend {terms}"), complaint);
    }
    market.fails(2, "swap make --key friend --want DJED=1", "--give");

    assert_eq!(market.devnet.get("/v1/mempool"), mempool_before);
}

#[test]
fn the_oracles_price_is_consumed_by_paying_for_it() {
    let market = Market::start("--backlog 0 --load 1 --round 2s");
    market.add_party("reader", "ada=5");

    let swaps = market.json("swap list");
    let has_data = |swap: &&Value| swap["data"].is_string();
    let latest_reading = array(&swaps).iter().rfind(has_data).unwrap();
    assert_contains(&market.ok("swap list"), "data: DJED 2.");

    let id = string(&latest_reading["swap"]);
    let paid = market.json(&format!("swap take {id} --key reader"));
    let price = amount(&latest_reading["wants"]["primary"]);
    let left = amount(&market.balance("reader")["primary"]);
    assert_eq!(left, 5_000_000 - price - amount(&paid["fee"]));
}

#[test]
fn an_operator_who_sells_a_token_settles_a_swap_that_wants_it() {
    let market = Market::start("--buyers 0 --backlog 0 --load 0 --round 2s");
    market.add_party("maker", "ada=5 DJED=10");
    market.add_party("operator", "ada=50 USDM=30");

    let desk = &market.desk;
    let url = &market.devnet.url;
    desk.write("operator.toml", "[tokens.USDM]\nsell = 20");
    let serve = format!("serve {url} --key operator --config operator.toml --submit");
    let _service = Server::start(desk, &serve);

    market.json("swap make --key maker --give DJED=10 --want USDM=8 --wait 90s");
    assert_contains(&market.ok("balance --key maker"), "8 USDM");
    let operators_balance = market.ok("balance --key operator");
    assert_contains(&operators_balance, "22 USDM");
    assert_contains(&operators_balance, "10 DJED");
}
