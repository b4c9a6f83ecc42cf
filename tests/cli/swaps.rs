use serde_json::Value;

use crate::servers::{STILL, Server};
use crate::support::{Desk, amount};

struct Market {
    desk: Desk,
    devnet: Server,
}

impl Market {
    /// Each party is a key file, and what the faucet gives it.
    fn new(settings: &str, parties: &[(&str, &str)]) -> Self {
        let desk = Desk::new();
        let devnet = Server::start(&desk, &format!("devnet {settings}"));
        for (key, amounts) in parties {
            desk.ok(&format!("keygen --out {key}"));
            desk.ok(&format!(
                "faucet --from {} --key {key} {amounts}",
                devnet.url
            ));
        }
        Self { desk, devnet }
    }

    fn line(&self, command: &str) -> String {
        format!("{command} --from {}", self.devnet.url)
    }

    fn json(&self, command: &str) -> Value {
        self.desk.json(&self.line(&format!("{command} --json")))
    }

    fn balance(&self, key: &str) -> String {
        self.desk.ok(&self.line(&format!("balance --key {key}")))
    }

    fn listed(&self, swap: &Value) -> Option<Value> {
        self.json("swap list")
            .as_array()
            .unwrap()
            .iter()
            .find(|listed| listed["swap"] == *swap)
            .cloned()
    }
}

#[test]
fn two_wallets_without_ada_swap_tokens_on_either_ledger() {
    for ledger in ["paper", "account"] {
        let settings = format!("--ledger {ledger} --backlog 0 --load 0 --round 500ms");
        let market = Market::new(&settings, &[("maker", "DJED=20"), ("taker", "USDM=20")]);
        let made = market
            .json("swap make --key maker --give DJED=10 --want USDM=9 --coverage 100 --rounds 900");
        let swap = made["swap"].as_str().unwrap();
        assert!(market.listed(&made["swap"]).is_some());
        assert!(
            market
                .desk
                .ok(&market.line("swap list"))
                .contains(&swap[..20])
        );
        let taken = market.json(&format!(
            "swap take {} --key taker --fee-token USDM --coverage 100",
            &swap[..20]
        ));

        let holds = |key: &str, fee: &Value| {
            let mut tokens = market.json(&format!("balance --key {key}"))["tokens"]
                .as_object()
                .unwrap()
                .clone();
            let own = amount(&tokens.remove(fee["fee_asset"].as_str().unwrap()).unwrap());
            (
                own + amount(&fee["fee_quantity"]),
                amount(tokens.values().next().unwrap()),
            )
        };
        assert_eq!(
            [holds("maker", &made), holds("taker", &taken)],
            [(10_000_000, 9_000_000), (11_000_000, 10_000_000)]
        );
        assert_eq!(market.listed(&made["swap"]), None);
    }
}

#[test]
fn a_maker_cancels_a_swap_and_can_spend_again_on_either_ledger() {
    for ledger in ["paper", "account"] {
        let settings = format!("--ledger {ledger} --backlog 0 --load 0 --round 500ms");
        let market = Market::new(&settings, &[("maker", "DJED=20"), ("stranger", "ada=5")]);
        let make =
            "swap make --key maker --give DJED=10 --want USDM=900 --coverage 100 --rounds 900";
        let made = market.json(make);
        let cancel = format!(
            "swap cancel {} --coverage 100 --key",
            made["swap"].as_str().unwrap()
        );
        let said = market.desk.run(&market.line("balance --key maker")).stderr;
        assert!(String::from_utf8_lossy(&said).contains("tie up 20 DJED"));
        market.desk.fails(1, &market.line(make), "swap cancel");
        market.desk.fails(
            1,
            &market.line(&format!("{cancel} stranger")),
            "this key has no swap",
        );

        let cancelled = market.json(&format!("{cancel} maker"));
        assert_eq!(market.listed(&made["swap"]), None);
        let left =
            &market.json("balance --key maker")["tokens"][cancelled["fee_asset"].as_str().unwrap()];
        assert_eq!(
            amount(left),
            20_000_000 - amount(&cancelled["fee_quantity"])
        );
        market.json(make);
    }
}

#[test]
fn an_impossible_swap_is_refused_and_changes_nothing() {
    let market = Market::new(
        STILL,
        &[
            ("maker", "ada=5 DJED=20"),
            ("friend", "ada=5"),
            ("stranger", "ada=5 USDM=9"),
        ],
    );
    let friend = market.desk.ok("address --key friend");
    let made = market.json(&format!(
        "swap make --key maker --give DJED=10 --want USDM=9 --for {friend}"
    ));
    let (swap, before) = (
        made["swap"].as_str().unwrap(),
        market.devnet.get("/v1/mempool"),
    );
    for (status, command, complaint) in [
        (
            1,
            format!("swap take {swap} --key stranger"),
            "only the key of",
        ),
        (1, format!("swap take {swap} --key friend"), "9 USDM short"),
        (
            1,
            format!("swap take {} --key friend", "0".repeat(20)),
            "no swap",
        ),
        (
            1,
            format!("swap take {} --key friend", &swap[..8]),
            "20 digits",
        ),
        (
            1,
            "swap make --key friend --give ada=1 --want MILK=1".into(),
            "forbids a liability",
        ),
        (
            1,
            "swap make --key friend --give ada=1 --want ADA=2".into(),
            "two different assets",
        ),
        (
            1,
            "swap make --key friend --give ada=9 --want DJED=1".into(),
            "short",
        ),
        (
            1,
            "swap make --key friend --give ada=0 --want DJED=1".into(),
            "zero",
        ),
        (
            1,
            "swap make --key friend --give ada=1 --want DJDE=1".into(),
            "did you mean DJED",
        ),
        (2, "swap make --key friend --want DJED=1".into(), "--give"),
    ] {
        market.desk.fails(status, &market.line(&command), complaint);
    }
    assert_eq!(market.devnet.get("/v1/mempool"), before);
}

#[test]
fn the_oracles_price_is_consumed_by_paying_for_it() {
    let market = Market::new("--backlog 0 --load 1 --round 2s", &[("reader", "ada=5")]);
    let swaps = market.json("swap list");
    let reading = swaps
        .as_array()
        .unwrap()
        .iter()
        .rfind(|swap| swap["data"].is_string())
        .unwrap();
    assert!(
        market
            .desk
            .ok(&market.line("swap list"))
            .contains("data: DJED 2.")
    );
    let paid = market.json(&format!(
        "swap take {} --key reader",
        reading["swap"].as_str().unwrap()
    ));
    let left = amount(&market.json("balance --key reader")["primary"]);
    assert_eq!(
        left,
        5_000_000 - amount(&reading["wants"]["primary"]) - amount(&paid["fee"])
    );
}

#[test]
fn an_operator_who_sells_a_token_settles_a_swap_that_wants_it() {
    let settings = "--buyers 0 --backlog 0 --load 0 --round 2s";
    let market = Market::new(
        settings,
        &[("maker", "ada=5 DJED=10"), ("operator", "ada=50 USDM=30")],
    );
    market
        .desk
        .write("operator.toml", "[tokens.USDM]\nsell = 20");
    let line = format!(
        "serve {} --key operator --config operator.toml --submit",
        market.devnet.url
    );
    let _service = Server::start(&market.desk, &line);
    market.json("swap make --key maker --give DJED=10 --want USDM=8 --wait 90s");
    assert!(market.balance("maker").contains("8 USDM"));
    assert!(
        market.balance("operator").contains("22 USDM")
            && market.balance("operator").contains("10 DJED")
    );
}
