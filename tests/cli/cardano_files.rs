//! Cardano's transactions, outputs and parameters, read from files and pipes.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::cardano_support::{ids, only_batch, parameters, selected};
use crate::mock_chain::{Chain, Ledger};
use crate::mock_tx::{DIJKSTRA, Tx};
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::{Desk, assert_contains, stderr, stdout_json, string, utf16};

/// The unspent outputs as `cardano-cli query utxo --output-json` writes them.
fn utxo_json(ledger: &Ledger) -> String {
    let mut utxo = json!({});
    for ((id, index), output) in &ledger.unspent {
        let mut value = output.tokens_json();
        value["lovelace"] = output.lovelace.into();
        utxo[format!("{}#{index}", hex::encode(id))] = json!({
            "address": output.bech32_address(),
            "datum": null,
            "referenceScript": null,
            "value": value,
        });
    }
    format!("{utxo:#}")
}

fn payments() -> [Tx; 3] {
    let chain = Chain::new();
    [1, 2, 3].map(|user| chain.lock().pay(user))
}

/// The same transactions, in each form in which a tool or a person may have saved them.
fn every_form_of(txs: &[Tx]) -> Vec<Vec<u8>> {
    let each = |entry: fn(&Tx) -> String| txs.iter().map(entry).collect::<String>();

    let plain = hex_lines(txs);
    let untidy = each(|tx| {
        let upper_case = tx.hex().to_uppercase();
        format!("\u{feff}\r\n # a comment\r\n {upper_case} \r\n")
    });
    let quoted = each(|tx| format!("\"0x{}\"\n", tx.hex()));
    let json_lines = each(|tx| {
        let object = json!({ "about": "x".repeat(5000), "cbor": tx.hex() });
        format!("{object}\n")
    });
    let text_envelopes = each(|tx| {
        let envelope = json!({
            "type": "Tx ConwayEra",
            "description": "a } \" {",
            "cborHex": tx.hex(),
        });
        format!("{envelope:#}\n")
    });
    let rows = each(|tx| format!("7;{};\r\n", tx.hex()));
    let spreadsheet = format!("sep=;\r\nPending\r\n;cbor\r\n{rows}");
    let chat = format!("// saved from a chat\n```\n{plain}```\n");
    let raw_cbor = txs.iter().flat_map(|tx| tx.bytes.clone()).collect();

    vec![
        utf16(&plain),
        plain.into(),
        untidy.into(),
        quoted.into(),
        json_lines.into(),
        text_envelopes.into(),
        spreadsheet.into(),
        chat.into(),
        raw_cbor,
    ]
}

#[test]
fn every_form_of_file_gives_the_same_block() {
    let desk = Desk::new();
    let txs = payments();
    for contents in every_form_of(&txs) {
        desk.write("txs", &contents);
        let block = desk.json("build txs");
        let shown = String::from_utf8_lossy(&contents);
        assert_eq!(selected(&block), ids(&txs), "{shown}");
    }
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let desk = Desk::new();
    let [tx, ..] = payments();
    let fails_on = |third_line: &str, complaint: &str| {
        desk.write("txs", format!("{}\n\n{third_line}\n", tx.hex()));
        desk.fails(1, "build txs", &format!("txs: {complaint}"));
    };

    fails_on("84a3zz", "line 3: not hex: character 5 is 'z'");
    fails_on("84a", "line 3: an odd number of hex digits");
    fails_on("{\"id\": 1}", "line 3: this object has no `cbor`");
    fails_on("{\n\"cbor\": 84a3\n}", "line 4: not JSON");
    fails_on("{\"cbor\": \"84\"", "line 3: not JSON");
    fails_on(
        "{\"txFeePerByte\": 44}",
        "line 3: `maxBlockExecutionUnits` is missing",
    );
    let key = json!({ "type": "PaymentSigningKeyShelley_ed25519", "cborHex": "5820".repeat(17) });
    fails_on(
        &key.to_string(),
        "line 3: this text envelope holds a `PaymentSigningKeyShelley_ed25519`, not a transaction",
    );
    fails_on(
        &hex::encode(tx.envelope(6)),
        "line 3: the envelope has era tag 6, not 7",
    );

    // With the flag, that last file is sound, and can only be given in the wrong place.
    desk.ok("build txs --era-tag 6");
    desk.fails(
        1,
        "build txs --era-tag 6 --protocol-parameters txs",
        "txs: this is not what `cardano-cli query",
    );
    desk.fails(
        1,
        "build SAMPLE txs --era-tag 6",
        "txs: Cardano's files cannot be added to a source of another ledger",
    );

    desk.write("table", "      TxHash      TxIx    Amount\n------\n");
    let complaint = "table: this list of outputs has no addresses";
    desk.fails(1, "build table", complaint);

    desk.write("raw", [&tx.bytes[..], &tx.bytes[..40]].concat());
    let complaint = format!("raw: the item at byte {}: it is not CBOR", tx.bytes.len());
    desk.fails(1, "build raw", &complaint);
}

#[test]
fn hex_that_is_no_transaction_is_counted_and_the_rest_is_used() {
    let desk = Desk::new();
    let txs = payments();
    let cut_short = &txs[0].hex()[..60];
    desk.write("txs", format!("{cut_short}\n{}", hex_lines(&txs)));

    let output = desk.run("build txs");
    let warning = "1 of the transactions that arrived were refused";
    assert_contains(&stderr(&output), warning);
    assert_eq!(selected(&stdout_json(&output)), ids(&txs));
}

#[test]
fn a_batch_is_built_offline_from_files_in_any_order() {
    let desk = Desk::new();
    let chain = Chain::new();
    let mut ledger = chain.lock();
    ledger.fund_operator(&desk, 1);
    let offers = [1, 2, 3].map(|user| ledger.offer(user));
    let envelopes = [offers[1].envelope(DIJKSTRA), offers[2].envelope(DIJKSTRA)];
    desk.write("bare", hex_lines(&offers[..1]));
    desk.write("wrapped", envelopes.concat());
    desk.write("utxo", utxo_json(&ledger));
    desk.write("params", parameters(50_000));

    let orders = [
        "bare wrapped utxo params",
        "utxo params wrapped utxo bare",
        "wrapped bare utxo --protocol-parameters params",
    ];
    let blocks = orders.map(|sources| desk.json(&format!("build {sources} {OPERATOR}")));
    for block in &blocks {
        assert_eq!(selected(block), ids(&offers));
        assert_eq!(block["block_size"], 50_000 - 1024);
    }

    let batch = only_batch(&blocks[0]);
    assert!(batch.fee > 200_000 + 50 * (batch.bytes.len() as u64 - 2));
    ledger.admit(batch).unwrap();

    desk.write("other", parameters(60_000));
    let complaint = "other: line 1: these parameters differ";
    desk.fails(1, "build bare params other", complaint);
}

#[test]
fn a_pipe_is_read_as_it_is_written() {
    let desk = Desk::new();
    let txs = payments();
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(hex_lines(&txs[..1]).as_bytes()).unwrap();

    let mut serve = desk.command("serve - --listen 127.0.0.1:0");
    let service = Server::spawn(&desk, serve.stdin(reader));
    service.wait_for("/v1/block", |block| selected(block) == ids(&txs[..1]));

    writer.write_all(hex_lines(&txs[1..]).as_bytes()).unwrap();
    service.wait_for("/v1/block", |block| selected(block) == ids(&txs));
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn real_transactions_make_a_block_without_any_flag() {
    let shared = std::env::var_os("BABELTOP_SHARED")
        .expect("BABELTOP_SHARED must name the folder that holds the public data");
    let path = Path::new(&shared).join("data/cardano/mainnet-txs.jsonl");
    let lines = std::fs::read_to_string(path).unwrap();
    let desk = Desk::new();
    desk.write("txs", &lines);

    let block = desk.json("build txs");
    let chosen = selected(&block);
    let mut size = 0;
    for line in lines.lines() {
        let known: Value = serde_json::from_str(line).unwrap();
        if chosen.contains(string(&known["id"])) {
            // A transaction is counted as four bytes more in a block than for its fee.
            size += known["fee_size"].as_u64().unwrap() + 4;
        }
    }
    assert!((88_000..=89_088).contains(&size), "{size}");
    assert_eq!(block["size"], size);

    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against txs");
}
