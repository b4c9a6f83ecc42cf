//! The seller's commands that need no chain: quotes and keys.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Desk, amount};

#[test]
fn the_papers_worked_example() {
    let quote = Desk::new().json(
        "quote --rates 1.63,1.38,3.00,1.78,2.00,1.81 --liability 0.16ada --coverage 70 --json",
    );
    assert_eq!(quote["rate"], 2);
    assert_eq!(quote["amount"], 0.32);
    assert_eq!(quote["attracted"], 5);
}

#[test]
fn a_quote_rounds_up_and_says_when_a_coverage_is_unreachable() {
    let desk = Desk::new();
    let quote = "quote --liability 1ada";

    let flags = "--rates 1.5,inf --decimals 0 --coverage 50 --json";
    let rounded = desk.json(&format!("{quote} {flags}"));
    assert_eq!(amount(&rounded["quantity"]), 2);

    for (status, flags, complaint) in [
        (
            1,
            "--rates 1.5,inf --coverage 51",
            "unreachable: 1 of 2 buyers",
        ),
        (2, "--rates 1.5 --coverage 0.7", "ambiguous"),
        (2, "--rates 1.5 --coverage 101", "at most 100"),
    ] {
        desk.fails(status, &format!("{quote} {flags}"), complaint);
    }
}

#[test]
fn a_quote_from_a_market_grows_with_the_coverage() {
    let desk = Desk::new();
    desk.small_recording();
    let quote = "quote --from small.jsonl --token djed --liability 200000 --json";
    let quantity = |coverage: u32| {
        let quoted = desk.json(&format!("{quote} --coverage {coverage}"));
        amount(&quoted["quantity"])
    };
    assert!(quantity(10) < quantity(50));
    assert!(quantity(50) < quantity(100));
}

#[test]
fn a_key_is_private_new_each_time_and_never_overwritten() {
    let desk = Desk::new();
    let address = desk.ok("keygen --out one");
    let permissions = desk.path("one").metadata().unwrap().permissions();
    assert_eq!(permissions.mode() & 0o777, 0o600);

    desk.fails(1, "keygen --out one", "never overwritten");
    assert_eq!(desk.ok("address --key one"), address);
    assert_ne!(desk.ok("keygen --out two"), address);
}
