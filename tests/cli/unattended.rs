//! A service that is left running: its books, its halt, its webhook, and what outlives a kill.

use std::process::Command;

use serde_json::{Value, json};

use crate::mock_chain::FIRST_SLOT;
use crate::mock_ogmios::Ogmios;
use crate::mock_webhook::{SECRET, Webhook};
use crate::offers_ogmios::{funded, ogmios_with_funded_operator};
use crate::offers_service::{OPERATOR, operators_files};
use crate::offers_wallet::Offer;
use crate::pty::Console;
use crate::servers::{Answer, Server, call};
use crate::support::{
    BINARY, Desk, amount, assert_contains, assert_lacks, eventually, string, with_full_disk,
};

struct Shop {
    desk: Desk,
    ogmios: Ogmios,
    /// The source, and the flags that name the operator's files.
    arguments: String,
}

/// Dropping it is `kill -9`.
struct Running {
    wallets: Server,
    operators_address: String,
}

impl Shop {
    fn new() -> Self {
        let desk = Desk::new();
        let ogmios = ogmios_with_funded_operator();
        let arguments = format!("{} {} --state state", ogmios.url, operators_files(&desk));
        Self {
            desk,
            ogmios,
            arguments,
        }
    }

    fn add_to_config(&self, section: &str) {
        let config = self.desk.read("rates.toml");
        self.desk.write("rates.toml", config + section);
    }

    fn serve_line(&self, flags: &str) -> String {
        let arguments = &self.arguments;
        format!("serve {arguments} --listen 0 --offers-listen 0 {flags}")
    }

    fn serve(&self, flags: &str) -> Running {
        self.spawn(&mut self.desk.command(&self.serve_line(flags)))
    }

    fn spawn(&self, command: &mut Command) -> Running {
        let server = Server::spawn(&self.desk, command.env("BABELTOP_SERVE_TOKEN", "sesame"));
        let running = Running {
            operators_address: server.address().to_owned(),
            wallets: server.at_next_url(),
        };
        let has_block = eventually(|| running.operator("GET /v1/block", "").status == 200);
        assert!(has_block, "{}", running.wallets.log());
        running
    }

    fn offer(&self, owner: u8) -> Offer {
        funded(Offer::by(owner), &self.ogmios)
    }

    fn make_block(&self) {
        self.ogmios.chain.lock().make_block();
    }
}

impl Running {
    fn operator(&self, request: &str, body: &str) -> Answer {
        let headers = ["Authorization: Bearer sesame"];
        call(&self.operators_address, request, &headers, body.as_bytes())
    }

    #[track_caller]
    fn ok(&self, request: &str, body: &str) -> Value {
        let answer = self.operator(request, body);
        assert_eq!(answer.status, 200, "{}", answer.body);
        answer.json()
    }

    #[track_caller]
    fn books_when(&self, key: &str, count: u64) -> Value {
        let mut books = Value::Null;
        let is_reached = eventually(|| {
            books = self.ok("GET /v1/books", "");
            books[key] == count
        });
        assert!(is_reached, "{books}");
        books
    }

    #[track_caller]
    fn expect_metric(&self, series: &str, value: impl std::fmt::Display) {
        let page = self.operator("GET /metrics", "").body;
        assert_contains(&page, &format!("\nbabeltop_{series} {value}\n"));
    }

    /// Its state at this moment.
    fn state_of(&self, offer: &Offer) -> Value {
        self.wallets.look_up(&offer.id()).json()["state"].clone()
    }
}

#[test]
fn the_same_command_goes_on_in_a_new_recording() {
    let shop = Shop::new();
    let flags = "--submit --record run.jsonl";
    drop(shop.serve(flags));
    let first = shop.desk.read("run.jsonl");

    for name in ["run.2.jsonl", "run.3.jsonl"] {
        let service = shop.serve(flags);
        service.wallets.wait_for_log(&format!("recorded in {name}"));
        assert_contains(&shop.desk.read(name), r#""type":"start""#);
    }
    assert_eq!(shop.desk.read("run.jsonl"), first);
}

#[test]
fn the_books_and_the_metrics_count_only_what_has_landed() {
    let shop = Shop::new();
    shop.add_to_config("[limits]\nper_day = '100ada'\nper_seller_per_day = '10ada'\n");
    let service = shop.serve("--submit");
    let offer = shop.offer(1).giving(4_000_000).needing(500_000);
    service.wallets.accepts(&offer);
    service.wallets.wait_until(&offer, "submitted");
    let spent = 500_000 + i128::from(shop.ogmios.chain.lock().submitted[0].fee);

    let books = service.books_when("pending", 1);
    assert_eq!(books["spent"], "0");
    service.expect_metric("spent_lovelace", 0);
    service.expect_metric("profit_when_bought_lovelace", 0);
    service.expect_metric(r#"batches{state="pending"}"#, 1);
    let per_day = r#"limit_room_lovelace{limit="per_day"}"#;
    service.expect_metric(per_day, 100_000_000 - spent);

    shop.make_block();
    service.books_when("landed", 1);
    let is_held = || service.ok("GET /v1/books", "")["tokens"][0]["held"] == "4000000";
    assert!(eventually(is_held));
    let books = service.books_when("pending", 0);
    assert_eq!(amount(&books["spent"]), spent);
    assert_eq!(amount(&books["profit_when_bought"]), 2_000_000 - spent);
    assert_eq!(books["tokens"][0]["quantity"], "4000000");
    assert_eq!(
        books["limits"][1],
        json!({"limit": "per_seller_per_day", "amount": "10000000", "room": "9500000"})
    );

    let asset = string(&books["tokens"][0]["asset"]);
    service.expect_metric(&format!(r#"token_position{{asset="{asset}"}}"#), 4_000_000);
    service.expect_metric("spent_lovelace", spent);
    service.expect_metric("profit_now_lovelace", 2_000_000 - spent);
    service.expect_metric(per_day, 100_000_000 - spent);
    assert!(amount(&books["locked"]) > 0);
    service.expect_metric("locked_lovelace", amount(&books["locked"]));
}

#[test]
fn a_halt_through_the_routes_outlives_a_kill_and_ends_with_a_resume() {
    let shop = Shop::new();
    let service = shop.serve("--submit");
    let without_token = call(&service.operators_address, "POST /v1/halt", &[], b"");
    without_token.refuses(401, "token");
    let misspelt = service.operator("POST /v1/halt", r#"{"reson": "x"}"#);
    misspelt.refuses(400, "reason");
    let halted = service.ok("POST /v1/halt", r#"{"reason": "odd prices"}"#);
    drop(service);
    assert_eq!(halted["halt"]["by"], "the operator's routes");
    assert_eq!(halted["halt"]["reason"], "odd prices");

    let service = shop.serve("--submit");
    service.expect_metric("halted", 1);
    assert_eq!(service.ok("POST /v1/halt", ""), halted);
    let offer = shop.offer(1);
    service.wallets.accepts(&offer);
    service.wallets.wait_until(&offer, "included-in-batch");
    assert!(shop.ogmios.chain.lock().submitted.is_empty());

    let resumed = service.ok("POST /v1/resume", "");
    assert_eq!(resumed, json!({"halted": false, "halt": null}));
    service.wallets.wait_until(&offer, "submitted");
}

#[test]
fn a_service_that_spends_nothing_does_not_claim_to_halt() {
    let shop = Shop::new();
    let answer = shop.serve("").operator("POST /v1/halt", "");
    answer.refuses(409, "spends nothing");
}

#[test]
fn the_webhook_is_told_of_each_change_once_and_its_url_is_never_logged() {
    let shop = Shop::new();
    let webhook = Webhook::start(&[503, 429]);
    shop.add_to_config("[webhook]\nurl_env = 'HOOK'\nname = 'shop'\nlow_funds = '120ada'\n");
    let line = shop.serve_line("--submit");
    shop.desk.fails(1, &line, "HOOK is not set");

    let service = shop.spawn(shop.desk.command(&line).env("HOOK", &webhook.url));
    service.ok("POST /v1/halt", r#"{"reason": "a test"}"#);
    service.ok("POST /v1/halt", "");
    service.ok("POST /v1/resume", "");
    webhook.expect(&["halt began", "halt ended"]);
    let text = "shop: spending was halted by the operator's routes: a test";
    assert_eq!(webhook.messages()[0]["text"], text);

    let spent_elsewhere = ([OPERATOR; 32], 0);
    shop.ogmios.chain.lock().unspent.remove(&spent_elsewhere);
    shop.make_block();
    webhook.expect(&["halt began", "halt ended", "low-funds began"]);

    let log = service.wallets.log();
    assert_eq!(log.matches("the webhook failed").count(), 1, "{log}");
    assert_contains(&log, "the webhook works again");
    assert_lacks(&log, SECRET);
}

#[test]
fn the_console_halts_and_resumes_and_tells_the_webhook() {
    let shop = Shop::new();
    let webhook = Webhook::start(&[]);
    shop.add_to_config(&format!("[webhook]\nurl = '{}'\n", webhook.url));
    let mut console = Console::open(&shop.desk, &format!("watch {} --submit", shop.arguments));
    console.expect("live");
    console.press("H");
    console.expect("halted by the console");
    console.press("U");
    console.expect("Resume spending?");
    console.press("y");
    console.expect("spending was resumed");
    webhook.expect(&["halt began", "halt ended"]);
}

#[test]
fn offers_and_their_states_outlive_a_kill() {
    let shop = Shop::new();
    let service = shop.serve("--submit");
    let bought = shop.offer(1);
    service.wallets.accepts(&bought);
    service.wallets.wait_until(&bought, "submitted");
    shop.make_block();
    service.wallets.wait_until(&bought, "confirmed");

    let [cheap, spent, expiring] = [2, 3, 4].map(|owner| shop.offer(owner).giving(1));
    let expiring = expiring.valid_until(FIRST_SLOT + 200);
    for offer in [&cheap, &spent, &expiring] {
        service.wallets.accepts(offer);
    }
    drop(service);
    shop.ogmios.chain.lock().unspent.remove(&([3; 32], 0));
    shop.ogmios.chain.lock().tip += 200;

    let service = shop.serve("--submit");
    assert_eq!(service.state_of(&bought), "confirmed");
    service.wallets.wait_until(&cheap, "verified");
    service.wallets.wait_until(&spent, "invalidated");
    service.wallets.wait_until(&expiring, "expired");
    let again = service.wallets.post_offer(&bought);
    again.has_code(409, "settled", "confirmed");
}

#[test]
fn an_offer_that_was_confirmed_while_the_process_was_down_says_so() {
    let shop = Shop::new();
    let service = shop.serve("--submit");
    let offer = shop.offer(1);
    service.wallets.accepts(&offer);
    service.wallets.wait_until(&offer, "submitted");
    drop(service);
    shop.make_block();

    let service = shop.serve("--submit");
    let route = format!("/offers/{}", offer.id());
    service.wallets.wait_for(&route, |status| {
        assert_ne!(status["state"], "invalidated");
        status["state"] == "confirmed"
    });
}

#[test]
fn a_rolled_back_offer_is_live_again_also_after_a_kill() {
    let shop = Shop::new();
    let service = shop.serve("--submit");
    let offer = shop.offer(1);
    service.wallets.accepts(&offer);
    service.wallets.wait_until(&offer, "submitted");
    let before = shop.ogmios.chain.lock().unspent.clone();
    shop.make_block();
    service.wallets.wait_until(&offer, "confirmed");

    service.ok("POST /v1/halt", "");
    shop.ogmios.chain.lock().unspent = before;
    shop.make_block();
    service.wallets.wait_until(&offer, "included-in-batch");
    drop(service);

    let service = shop.serve("--submit");
    service.ok("POST /v1/resume", "");
    service.wallets.wait_until(&offer, "submitted");
}

#[test]
fn an_offer_that_cannot_be_written_is_refused_and_the_others_are_kept() {
    let shop = Shop::new();
    let webhook = Webhook::start(&[]);
    shop.add_to_config(&format!("[webhook]\nurl = '{}'\n", webhook.url));
    let script = with_full_disk(256, &format!("exec {BINARY} {}", shop.serve_line("")));
    let mut bash = Command::new("bash");
    let service = shop.spawn(bash.current_dir(shop.desk.path("")).args(["-c", &script]));

    let mut accepted = Vec::new();
    let refused = loop {
        let offer = shop.offer(u8::try_from(accepted.len()).unwrap() + 1);
        let answer = service.wallets.post_offer(&offer);
        if answer.status != 202 {
            answer.has_code(503, "not-ready", "cannot be stored");
            break offer;
        }
        accepted.push(offer);
    };
    assert!(!accepted.is_empty());
    assert_lacks(&service.operator("GET /v1/block", "").body, &refused.id());
    webhook.expect(&["store-failed began"]);
    drop(service);

    let service = shop.serve("");
    for offer in &accepted {
        service.wallets.wait_until(offer, "included-in-batch");
    }
    assert_eq!(service.wallets.look_up(&refused.id()).status, 404);
}

#[test]
fn a_policy_from_the_routes_outlives_a_kill_until_a_flag_or_the_config_changes() {
    let shop = Shop::new();
    let service = shop.serve("--submit --reserve 20ada");
    let change = r#"{"reserve": "3ada", "epsilon": "2%", "algorithm": "greedy"}"#;
    let set = service.ok("PUT /v1/policy", change);
    drop(service);
    let keys = json!(["reserve", "epsilon", "algorithm"]);
    assert_eq!(set["saved"], keys);

    let service = shop.serve("--submit --reserve 20ada");
    let policy = service.ok("GET /v1/policy", "");
    assert_eq!(policy["reserve"], "3000000");
    assert_eq!(policy["restored"], keys);
    service.wallets.wait_for_log("is restored: reserve 3000000");
    drop(service);

    let config = shop.desk.read("rates.toml");
    shop.desk
        .write("rates.toml", format!("epsilon = '1%'\n{config}"));
    let service = shop.serve("--submit --reserve 30ada");
    let policy = service.ok("GET /v1/policy", "");
    assert_eq!(policy["reserve"], "30000000");
    assert_eq!(policy["epsilon"], "1%");
    assert_eq!(policy["algorithm"], "greedy");
    assert_eq!(policy["restored"], json!(["algorithm"]));
    service.wallets.wait_for_log("has changed: reserve 3000000");

    // A client may send back what it has read.
    service.ok("PUT /v1/policy", &policy.to_string());
}
