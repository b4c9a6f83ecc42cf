//! Files as people and other programs save them, and what is said where something is assumed.

use serde_json::{Value, json};

use crate::servers::Server;
use crate::support::{Desk, amount, array, assert_contains, assert_lacks, stderr, string, utf16};

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// What a command that succeeds says on standard error.
#[track_caller]
fn notes(desk: &Desk, line: &str) -> String {
    let output = desk.run(line);
    assert!(output.status.success(), "{line}: {}", stderr(&output));
    stderr(&output)
}

#[track_caller]
fn selected(desk: &Desk, source: &str) -> Value {
    let block = desk.json(&format!("build {source}"));
    assert!(!array(&block["selected"]).is_empty(), "{source}");
    block["selected"].clone()
}

#[test]
fn a_bitcoin_mempool_is_built_in_satoshis_and_weight() {
    let desk = Desk::new();
    let [parent, child, other] = ["0d", "1e", "2f"].map(|digits| digits.repeat(32));
    // As a float, 0.00000057 times 10^8 is just under 57.
    let mempool = format!(
        r#"{{
          "{child}": {{"vsize": 126, "weight": 501, "depends": ["{parent}"],
                       "fees": {{"base": 0.00058000, "modified": 0.00058000}}}},
          "{other}": {{"vsize": 175, "weight": 700, "depends": [],
                       "fees": {{"base": 0.00009000, "modified": 1.00009000}}}},
          "{parent}": {{"vsize": 110, "weight": 437, "depends": [],
                        "fees": {{"base": 0.00000057, "modified": 0.00000057}}}}
        }}"#
    );
    desk.write("bare.json", &mempool);
    desk.write("powershell.json", utf16(&mempool));
    let reply = format!(r#"{{"result": {mempool}, "error": null, "id": 1}}"#);
    desk.write("reply.json", reply.replace('\n', ""));

    for name in ["bare.json", "powershell.json", "reply.json"] {
        let block = desk.json(&format!("build {name} --block-size 1300"));
        assert_eq!(block["selected"], json!([parent, child]), "{name}");
        assert_eq!(amount(&block["utility"]), 58_057, "{name}");
        assert_eq!(block["size"], 938, "{name}");
    }
}

#[test]
fn a_comment_changes_nothing_in_a_problem() {
    let desk = Desk::new();
    let problem = json!({
        "block_size": 50,
        "budgets": {"_comment": "from the node", "steps": 5},
        "tokens": {"//": "from the exchange", "MIN": {"depth": 300}},
        "candidates": [{
            "id": "offer", "size": 20, "value": 7,
            "tokens": {"_note": "a fair rate", "MIN": 100},
            "uses": {"#": "measured", "steps": 5},
        }],
    });
    desk.write("problem.json", problem.to_string());

    // A worth of 100 in a market of depth 300 brings 75.
    let block = desk.json("build problem.json");
    assert_eq!(amount(&block["utility"]), 82);
}

#[test]
fn a_bare_cr_ends_a_line_in_a_recording_and_in_a_list_of_hex() {
    let desk = Desk::new();
    let recording = desk.ok("generate --ledger cardano --backlog 12 --rounds 0");
    let mut hex_list = String::from("# pending\n");
    for line in recording.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        for tx in event["txs"].as_array().into_iter().flatten() {
            hex_list += string(tx);
            hex_list += "\n";
        }
    }
    let sheet = hex_list.replace("# pending", "cbor").replace('\n', ";\n");

    for text in [recording, hex_list, sheet] {
        desk.write("lf", &text);
        desk.write("cr", text.replace('\n', "\r"));
        assert_eq!(selected(&desk, "cr"), selected(&desk, "lf"));
    }
}

#[test]
fn a_bare_cr_ends_a_line_in_a_config_and_counts_in_an_error() {
    let desk = Desk::new();
    desk.write("table.csv", "id,fee,size\ra,5,10\rb,9,10\r");
    desk.write("mine.toml", "# one fits\rblock_size = 15\r");
    assert_eq!(
        selected(&desk, "table.csv --config mine.toml"),
        json!(["b"])
    );

    desk.write("bad.hex", format!("{0}\r\r{0}x\r", "84".repeat(20)));
    desk.fails(1, "build bad.hex", "line 3: not hex");
}

#[test]
fn an_output_named_zst_is_compressed_and_read_back() {
    let desk = Desk::new();
    let generate = "generate --backlog 15 --rounds 0";
    let plain = desk.ok(generate);
    desk.ok(&format!("{generate} --out market.jsonl.zst"));
    let compressed = std::fs::read(desk.path("market.jsonl.zst")).unwrap();
    assert_eq!(zstd::decode_all(&compressed[..]).unwrap(), plain.as_bytes());

    desk.ok("build market.jsonl.zst --out block.json.ZST");
    let export = std::fs::read(desk.path("block.json.ZST")).unwrap();
    assert!(export.starts_with(&ZSTD_MAGIC));
    desk.ok("verify block.json.ZST --against market.jsonl.zst");
}

#[test]
fn a_limit_that_a_table_lacks_is_named_until_it_is_given() {
    let desk = Desk::new();
    desk.write("plain.csv", "txid,fee,weight\na,3,70000\nb,4,70000\n");
    desk.write("mempool.json", r#"{"a": {"fee": 0.1, "weight": 4}}"#);
    desk.write("limit.toml", "block_size = 200000");
    for name in ["plain.csv", "mempool.json"] {
        let assumed = notes(&desk, &format!("build {name}"));
        assert_contains(&assumed, "90112 bytes are assumed; give --block-size");
        assert_lacks(&assumed, "--reserve");

        for given in ["--block-size 200000", "--config limit.toml"] {
            assert_lacks(&notes(&desk, &format!("build {name} {given}")), "assumed");
        }
    }

    desk.write("owing.csv", "id,fee,size,liability\na,9,1,4\n");
    let build = "build owing.csv --block-size 10";
    assert_contains(&notes(&desk, build), "is assumed; give --reserve");
    assert_lacks(&notes(&desk, &format!("{build} --reserve 5")), "--reserve");
}

#[test]
fn a_bare_amount_of_less_than_a_fee_is_pointed_out() {
    let desk = Desk::new();
    desk.small_recording();
    for (line, note) in [
        (
            "quote --rates 2 --liability 3",
            "the liability is 3 lovelace",
        ),
        (
            "backtest small.jsonl --algorithms greedy --reserves 30",
            "the reserve is 30 lovelace",
        ),
    ] {
        assert_contains(&notes(&desk, line), note);
    }
}

#[test]
fn a_wallet_that_adds_what_it_is_short_can_pay() {
    for ledger in ["paper", "account"] {
        let desk = Desk::new();
        let flags = format!("--ledger {ledger} --backlog 0 --load 0 --round 10h");
        let devnet = Server::start(&desk, &format!("devnet {flags}"));
        let url = &devnet.url;
        let payee = "cd".repeat(28);

        for token in ["USDM", "ada"] {
            desk.keygen(token);
            desk.faucet(url, token, &format!("{token}=7"));
            let wallet = format!("--from {url} --key {token}");
            let pay = format!("pay {wallet} --to {payee} --token {token} --amount 7 --wait 0s");

            let complaint = stderr(&desk.run(&pay));
            let (_, rest) = complaint.split_once("the wallet is ").expect(&complaint);
            let (missing, _) = rest.split_once(' ').unwrap();

            desk.faucet(url, token, &format!("{token}={missing}"));
            desk.ok(&pay);
        }
    }
}

#[test]
fn a_fence_or_a_comment_line_around_a_file_changes_nothing() {
    let desk = Desk::new();
    let recording = desk.ok("generate --backlog 12 --rounds 0");
    let problem = r#"{"block_size": 9, "candidates": [{"id": "a", "size": 5, "value": 7}]}"#;
    let mempool = r#"{"a": {"fee": 0.1, "weight": 4}}"#;
    let wrapped = |text: &str| {
        [
            format!("```json\n{text}\n```\n"),
            format!("// from Monday\n\n# and checked\n{text}"),
            format!("# from Monday\n{text}").replace('\n', "\r"),
        ]
    };

    for text in [problem, mempool, &recording] {
        desk.write("plain", text);
        let expected = selected(&desk, "plain");
        for text in wrapped(text) {
            desk.write("wrapped", text);
            assert_eq!(selected(&desk, "wrapped"), expected);
        }
    }
    desk.fails(1, "build plain --out wrapped", "is a recording");

    for export in wrapped(&desk.ok("build plain")) {
        desk.write("block.json", export);
        desk.ok("verify block.json --against plain");
    }

    desk.write(
        "table.csv",
        "# mine\n[draft]\nid,fee,size\na,5,10\nb,9,10\n",
    );
    desk.write("pasted.toml", "```toml\nblock_size = 15\n```\n");
    assert_eq!(
        selected(&desk, "table.csv --config pasted.toml"),
        json!(["b"])
    );
}

#[test]
fn an_error_below_a_comment_names_the_line_of_the_file() {
    let desk = Desk::new();
    desk.write(
        "problem.json",
        "// mine\n{\"candidates\": [],\n\"block_size\": \"x\"}",
    );
    desk.fails(
        1,
        "build problem.json",
        "line 3: block_size `x` is not a number",
    );

    desk.write("list.json", "// mine\n[{\"tick\": 0}]");
    desk.fails(1, "build list.json", "line 2: this is a list");
}

#[test]
fn a_whole_number_may_be_quoted_or_have_a_point() {
    let desk = Desk::new();
    desk.ok("generate --ledger cardano --backlog 12 --rounds 0 --out market.jsonl");
    let recording = desk.read("market.jsonl");
    let mut events = recording.lines().map(|line| line.parse::<Value>().unwrap());
    let arrival = events.find(|event| event["txs"].is_array()).unwrap();
    desk.write("tx.hex", string(&arrival["txs"][0]));
    desk.write("mine.toml", "[tokens.DJED]\ndecimals = \"6\"");

    let build_with_size = |size: &str| {
        let parameters = format!(
            r#"{{"txFeePerByte": "44", "txFeeFixed": 155381.0, "maxBlockBodySize": {size},
                 "maxTxSize": 16384, "utxoCostPerByte": 4310, "maxValueSize": 5000,
                 "maxBlockExecutionUnits": {{"memory": "62000000", "steps": 2e10}}}}"#
        );
        desk.write("parameters.json", parameters);
        "build tx.hex parameters.json --config mine.toml"
    };
    let expected = desk.json(build_with_size("70000"))["block_size"].clone();
    assert!(expected.as_u64().unwrap() <= 70_000);
    for size in ["70000.0", "\"70000\""] {
        assert_eq!(desk.json(build_with_size(size))["block_size"], expected);
    }
    desk.fails(1, build_with_size("70000.5"), "`maxBlockBodySize`");
}
