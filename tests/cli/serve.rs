use serde_json::Value;

use crate::servers::Server;
use crate::support::{Desk, amount};

const BEARER: &str = "Authorization: Bearer sesame";

#[test]
fn without_a_token_the_service_can_be_read_and_not_changed() {
    let desk = Desk::new();
    desk.small_recording();
    let service = Server::start(&desk, "serve small.jsonl --paused");
    desk.write(
        "block.json",
        service
            .wait_for("/v1/block", |block| block["certified"] == true)
            .to_string(),
    );
    desk.ok("verify block.json --against small.jsonl");
    assert_eq!(service.call("GET /health", &[], "").status, 200);
    let metrics = service.call("GET /metrics", &[], "").body;
    assert!(
        metrics.contains(&format!(
            "\nbabeltop_block_size_bytes {}\n",
            service.get("/v1/block?brief")["size"]
        )),
        "{metrics}"
    );
    service
        .call("PUT /v1/policy", &[BEARER], r#"{"reserve": "1ada"}"#)
        .refuses(403, "read-only");
    service
        .call("POST /v1/submit", &[], "")
        .refuses(403, "read-only");
    assert!(
        service
            .log()
            .lines()
            .all(|line| serde_json::from_str::<Value>(line).unwrap()["level"].is_string())
    );
    desk.fails(1, "serve small.jsonl --listen 0.0.0.0:0", "--public");
    desk.fails(1, "serve small.jsonl --public", "needs a token");
}

#[test]
fn the_token_guards_the_policy_and_the_signed_block() {
    let desk = Desk::new();
    desk.small_recording();
    let service = Server::spawn(
        &desk,
        desk.command("serve small.jsonl --paused --listen 0")
            .env("BABELTOP_SERVE_TOKEN", "sesame"),
    );
    for request in ["GET /v1/block", "PUT /v1/policy", "POST /v1/submit"] {
        service
            .call(request, &["Authorization: Bearer sesam"], "{}")
            .refuses(401, "token");
    }
    assert_eq!(service.call("GET /metrics", &[], "").status, 200);
    service
        .call("PUT /v1/policy", &[BEARER], r#"{"reserve": "-1"}"#)
        .refuses(400, "negative");
    service
        .call("POST /v1/submit", &[BEARER], "")
        .refuses(409, "--join");
    assert_eq!(
        service
            .call("PUT /v1/policy", &[BEARER], r#"{"reserve": "1.5ada"}"#)
            .json()["reserve"],
        "1500000"
    );
    assert_eq!(
        amount(&service.call("GET /v1/block", &[BEARER], "").json()["reserve"]),
        1_500_000
    );
    assert!(!service.log().contains("sesam"));
}

#[test]
fn a_small_pool_limit_keeps_the_most_valuable() {
    let desk = Desk::new();
    desk.small_recording();
    let build = |limit| {
        desk.json(&format!(
            "build small.jsonl --at 0 --block-size 3000 --pool-limit {limit}"
        ))
    };
    let (whole, limited) = (build(1_000_000), build(12_000));
    assert!(
        limited["left_out"].as_array().unwrap().len() * 3
            < whole["left_out"].as_array().unwrap().len() * 2
    );
    assert!(amount(&limited["utility"]) * 100 >= amount(&whole["utility"]) * 95);
}
