use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::support::{Desk, amount};

#[test]
fn the_papers_worked_example() {
    let quote = Desk::new().json(
        "quote --rates 1.63,1.38,3.00,1.78,2.00,1.81 --liability 0.16ada --coverage 70 --json",
    );
    assert_eq!(
        (&quote["rate"], &quote["amount"], &quote["attracted"]),
        (&json!(2), &json!(0.32), &json!(5))
    );
}

#[test]
fn a_quote_rounds_up_and_says_when_a_coverage_is_unreachable() {
    let desk = Desk::new();
    assert_eq!(
        amount(
            &desk.json("quote --rates 1.5,inf --decimals 0 --liability 1ada --coverage 50 --json")
                ["quantity"]
        ),
        2
    );
    desk.fails(
        1,
        "quote --rates 1.5,inf --liability 1ada --coverage 51",
        "unreachable: 1 of 2 buyers",
    );
    desk.fails(
        2,
        "quote --rates 1.5 --liability 1ada --coverage 0.7",
        "ambiguous",
    );
    desk.fails(
        2,
        "quote --rates 1.5 --liability 1ada --coverage 101",
        "at most 100",
    );
}

#[test]
fn a_quote_from_a_market_grows_with_the_coverage() {
    let desk = Desk::new();
    desk.small_recording();
    let quantity = |coverage| {
        amount(
            &desk.json(&format!(
                "quote --from small.jsonl --token djed --liability 200000 --coverage {coverage} --json"
            ))["quantity"],
        )
    };
    assert!(quantity(10) < quantity(50) && quantity(50) < quantity(100));
}

#[test]
fn a_key_is_private_new_each_time_and_never_overwritten() {
    let desk = Desk::new();
    let address = desk.ok("keygen --out one");
    assert_eq!(
        desk.path("one").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    desk.fails(1, "keygen --out one", "never overwritten");
    assert_eq!(desk.ok("address --key one"), address);
    assert_ne!(desk.ok("keygen --out two"), address);
}
