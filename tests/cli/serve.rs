//! The operator's routes, with and without a token, and the limit on the pool.

use serde_json::{Value, json};

use crate::servers::Server;
use crate::support::{Desk, amount, array, assert_contains, assert_lacks};

const BEARER: &str = "Authorization: Bearer sesame";

#[test]
fn without_a_token_the_service_can_be_read_and_not_changed() {
    let desk = Desk::new();
    desk.small_recording();
    let service = Server::start(&desk, "serve small.jsonl --paused");

    let block = service.wait_for("/v1/block", |block| block["certified"] == true);
    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against small.jsonl");
    assert_eq!(service.call("GET /health", &[], "").status, 200);

    let metrics = service.call("GET /metrics", &[], "").body;
    let size = &service.get("/v1/block?brief")["size"];
    assert_contains(&metrics, &format!("\nbabeltop_block_size_bytes {size}\n"));

    let change = service.call("PUT /v1/policy", &[BEARER], r#"{"reserve": "1ada"}"#);
    change.refuses(403, "read-only");
    let submission = service.call("POST /v1/submit", &[], "");
    submission.refuses(403, "read-only");

    for entry in service.log_entries() {
        assert!(entry["level"].is_string(), "{entry}");
    }

    desk.fails(1, "serve small.jsonl --listen 0.0.0.0:0", "--public");
    desk.fails(1, "serve small.jsonl --public", "needs a token");
}

#[test]
fn the_token_guards_the_policy_and_the_signed_block() {
    let desk = Desk::new();
    desk.small_recording();
    let mut serve = desk.command("serve small.jsonl --paused --listen 0");
    let service = Server::spawn(&desk, serve.env("BABELTOP_SERVE_TOKEN", "sesame"));

    for request in ["GET /v1/block", "PUT /v1/policy", "POST /v1/submit"] {
        let with_wrong_token = service.call(request, &["Authorization: Bearer sesam"], "{}");
        with_wrong_token.refuses(401, "token");
    }
    assert_eq!(service.call("GET /metrics", &[], "").status, 200);

    let set_reserve = |reserve: &str| {
        let policy = json!({"reserve": reserve});
        service.call("PUT /v1/policy", &[BEARER], &policy.to_string())
    };
    set_reserve("-1").refuses(400, "negative");
    let submission = service.call("POST /v1/submit", &[BEARER], "");
    submission.refuses(409, "--join");

    assert_eq!(set_reserve("1.5ada").json()["reserve"], "1500000");
    let block = service.call("GET /v1/block", &[BEARER], "").json();
    assert_eq!(amount(&block["reserve"]), 1_500_000);

    // Both the right token and the wrong one begin with this.
    assert_lacks(&service.log(), "sesam");
}

#[test]
fn a_small_pool_limit_keeps_the_most_valuable() {
    let desk = Desk::new();
    desk.small_recording();
    let build = "build small.jsonl --at 0 --block-size 3000";
    let whole = desk.json(&format!("{build} --pool-limit 1000000"));
    let limited = desk.json(&format!("{build} --pool-limit 12000"));

    // The limit drops over a third of what is left out, and costs at most 5% of the utility.
    let left_out = |block: &Value| array(&block["left_out"]).len();
    assert!(left_out(&limited) * 3 < left_out(&whole) * 2);
    assert!(amount(&limited["utility"]) * 100 >= amount(&whole["utility"]) * 95);
}
