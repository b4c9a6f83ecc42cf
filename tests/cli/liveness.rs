//! How long an offer waits when some block producers censor: simulated, quoted and on the devnet.

use crate::servers::Server;
use crate::support::{Desk, assert_contains};

#[test]
fn the_wait_is_given_as_json_a_table_and_a_chart() {
    let desk = Desk::new();
    let line = "liveness --adversary 0.3 --coverage 65 --seed 1 --buyers 10 --offers 2000";

    let waits = desk.json(&format!("{line} --json"));
    let mean = waits["mean_rounds"].as_f64().unwrap();
    let bound = waits["bound_rounds"].as_f64().unwrap();
    assert!((bound - 1.0 / 0.7).abs() < 1e-9, "{bound}");
    assert!((mean / bound - 1.0).abs() < 0.05, "{mean}");

    // Between these two rows, the coverage passes the censors' share.
    let only_censors = &waits["by_coverage"][2];
    let one_honest_buyer = &waits["by_coverage"][3];
    assert_eq!(only_censors["starved"], 2000);
    assert!(only_censors["mean_rounds"].is_null());
    assert_eq!(one_honest_buyer["starved"], 0);

    let table = desk.ok(line);
    let shown_mean = format!("{mean:.2}");
    let is_our_row = |row: &str| row.contains("65%") && row.contains(&shown_mean);
    assert!(table.lines().any(is_our_row), "{table}");

    let chart = desk.ok(&format!("{line} --chart"));
    assert_contains(&chart, &"#".repeat(50));

    desk.fails(2, "liveness --adversary 30", "write 0.3 or 30%");
}

#[test]
fn a_quote_gives_the_wait_and_says_when_only_censors_may_be_attracted() {
    let desk = Desk::new();
    let quote = |flags: &str| {
        let line = format!("quote --rates 1,2,3,4,5,6 --liability 1ada --json {flags}");
        desk.json(&line)
    };
    assert_eq!(quote("--coverage 50")["expected_rounds"], 2.0);

    let contested = quote("--coverage 50 --adversary 34%");
    assert_eq!(contested["expected_rounds"], 6.0);
    assert_eq!(contested["expected_rounds_relayed"], 1.5);

    assert!(quote("--coverage 30 --adversary 34%")["expected_rounds"].is_null());
}

#[test]
fn on_the_devnet_a_low_offer_starves_behind_censors_and_a_high_one_lands() {
    let desk = Desk::new();
    let line = "devnet --buyers 5 --adversary 40% --backlog 0 --load 0 --round 200ms";
    let devnet = Server::start(&desk, line);
    let url = &devnet.url;
    let payer = desk.keygen("payer");
    desk.faucet(url, "payer", "DJED=10");
    let pay = format!("pay --from {url} --key payer --to {payer} --token DJED --amount 1 --json");

    desk.fails(1, &format!("{pay} --coverage 40 --rounds 25"), "expired");

    let paid = desk.json(&format!("{pay} --coverage 100 --rounds 400"));
    assert!(paid["height"].is_number());
}
