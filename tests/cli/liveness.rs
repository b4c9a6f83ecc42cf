use crate::servers::Server;
use crate::support::Desk;

#[test]
fn the_wait_is_given_as_json_a_table_and_a_chart() {
    let desk = Desk::new();
    let line = "liveness --adversary 0.3 --coverage 65 --seed 1 --buyers 10 --offers 2000";
    let waits = desk.json(&format!("{line} --json"));
    let [mean, bound] = ["mean_rounds", "bound_rounds"].map(|key| waits[key].as_f64().unwrap());
    assert!(
        (bound - 1.0 / 0.7).abs() < 1e-9 && (mean / bound - 1.0).abs() < 0.05,
        "{mean}"
    );
    let starved = |row: usize| waits["by_coverage"][row]["starved"].as_u64().unwrap();
    assert_eq!(
        (
            starved(2),
            starved(3),
            waits["by_coverage"][2]["mean_rounds"].is_null()
        ),
        (2000, 0, true)
    );
    assert!(
        desk.ok(line)
            .lines()
            .any(|row| row.contains("65%") && row.contains(&format!("{mean:.2}")))
    );
    assert!(
        desk.ok(&format!("{line} --chart"))
            .contains(&"#".repeat(50))
    );
    desk.fails(2, "liveness --adversary 30", "write 0.3 or 30%");
}

#[test]
fn a_quote_gives_the_wait_and_says_when_only_censors_may_be_attracted() {
    let desk = Desk::new();
    let quote = |more: &str| {
        desk.json(&format!(
            "quote --rates 1,2,3,4,5,6 --liability 1ada --json {more}"
        ))
    };
    assert_eq!(quote("--coverage 50")["expected_rounds"], 2.0);
    let contested = quote("--coverage 50 --adversary 34%");
    assert_eq!(
        (
            contested["expected_rounds"].as_f64(),
            contested["expected_rounds_relayed"].as_f64()
        ),
        (Some(6.0), Some(1.5))
    );
    assert!(quote("--coverage 30 --adversary 34%")["expected_rounds"].is_null());
}

#[test]
fn on_the_devnet_a_low_offer_starves_behind_censors_and_a_high_one_lands() {
    let desk = Desk::new();
    let devnet = Server::start(
        &desk,
        "devnet --buyers 5 --adversary 40% --backlog 0 --load 0 --round 200ms",
    );
    let payee = desk.ok("keygen --out payer");
    desk.ok(&format!("faucet --from {} --key payer DJED=10", devnet.url));
    let pay = format!(
        "pay --from {} --key payer --to {payee} --token DJED --amount 1 --json",
        devnet.url
    );
    desk.fails(1, &format!("{pay} --coverage 40 --rounds 25"), "expired");
    assert!(desk.json(&format!("{pay} --coverage 100 --rounds 400"))["height"].is_number());
}
