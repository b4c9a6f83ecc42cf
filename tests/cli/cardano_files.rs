use std::collections::BTreeSet;
use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::mock_chain::{Chain, Ledger, Tx};
use crate::mock_wallets::{OPERATOR, hex_lines};
use crate::servers::Server;
use crate::support::Desk;

pub fn selected(block: &Value) -> BTreeSet<String> {
    block["selected"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|id| id.as_str().unwrap().into())
        .collect()
}

pub fn ids<'a>(txs: impl IntoIterator<Item = &'a Tx>) -> BTreeSet<String> {
    txs.into_iter().map(Tx::hex_id).collect()
}

/// The block's batches, as the mock chain reads them.
pub fn batches(block: &Value) -> Vec<Tx> {
    let all = block["transactions"].as_array().unwrap().iter();
    let all = all.map(|tx| Tx::read(&hex::decode(tx["cbor"].as_str().unwrap()).unwrap()));
    all.filter(|tx| !tx.subs.is_empty()).collect()
}

/// As `cardano-cli query protocol-parameters` writes them, less what is not read.
pub fn parameters(block_body: u64) -> String {
    let parameters = json!({
        "costModels": { "PlutusV3": vec![100_788; 2000] }, "maxBlockBodySize": block_body,
        "maxBlockExecutionUnits": { "memory": 62_000_000, "steps": 20_000_000_000_u64 },
        "maxTxSize": 16_384, "maxValueSize": 5000, "txFeeFixed": 200_000, "txFeePerByte": 50, "utxoCostPerByte": 4310,
    });
    format!("{parameters:#}")
}

/// As `cardano-cli query utxo --output-json` writes them.
fn outputs(ledger: &Ledger) -> String {
    let listed = ledger.unspent.iter().map(|((id, index), output)| {
        let mut value = output.tokens_json();
        value["lovelace"] = output.lovelace.into();
        let shown = json!({ "address": output.bech32(), "datum": null, "referenceScript": null, "value": value });
        (format!("{}#{index}", hex::encode(id)), shown)
    });
    format!("{:#}", Value::Object(listed.collect()))
}

fn payments() -> [Tx; 3] {
    let chain = Chain::new();
    [1, 2, 3].map(|user| chain.lock().pay(user))
}

#[test]
fn every_form_of_file_gives_the_same_block() {
    let (desk, txs) = (Desk::new(), payments());
    let each = |line: &dyn Fn(&Tx) -> String| txs.iter().map(line).collect::<String>().into_bytes();
    let envelope =
        |tx: &Tx| json!({ "type": "Tx ConwayEra", "description": "a } \" {", "cborHex": tx.hex() });
    let utf16 = format!("\u{feff}{}", hex_lines(&txs))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for contents in [
        hex_lines(&txs).into_bytes(),
        each(&|tx| {
            format!(
                "\u{feff}\r\n # a comment\r\n {} \r\n",
                tx.hex().to_uppercase()
            )
        }),
        each(&|tx| format!("\"0x{}\"\n", tx.hex())),
        each(&|tx| {
            format!(
                "{}\n",
                json!({ "about": "x".repeat(5000), "cbor": tx.hex() })
            )
        }),
        each(&|tx| format!("{:#}\n", envelope(tx))),
        txs.iter().flat_map(|tx| tx.bytes.clone()).collect(),
        hex_lines(&txs)
            .lines()
            .fold("sep=;\r\nPending\r\n;cbor\r\n".to_owned(), |rows, tx| {
                rows + "7;" + tx + ";\r\n"
            })
            .into_bytes(),
        format!("// saved from a chat\n```\n{}```\n", hex_lines(&txs)).into_bytes(),
        utf16,
    ] {
        desk.write("txs", &contents);
        assert_eq!(
            selected(&desk.json("build txs")),
            ids(&txs),
            "{}",
            String::from_utf8_lossy(&contents)
        );
    }
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    let (desk, [tx, ..]) = (Desk::new(), payments());
    let key = json!({ "type": "PaymentSigningKeyShelley_ed25519", "cborHex": "5820".repeat(17) })
        .to_string();
    for (second, complaint) in [
        ("84a3zz", "line 3: not hex: character 5 is 'z'"),
        ("84a", "line 3: an odd number of hex digits"),
        ("{\"id\": 1}", "line 3: this object has no `cbor`"),
        ("{\n\"cbor\": 84a3\n}", "line 4: not JSON"),
        ("{\"cbor\": \"84\"", "line 3: not JSON"),
        (
            "{\"txFeePerByte\": 44}",
            "line 3: `maxBlockExecutionUnits` is missing",
        ),
        (
            &key,
            "line 3: this text envelope holds a `PaymentSigningKeyShelley_ed25519`, not a transaction",
        ),
        (
            &hex::encode(tx.envelope(6)),
            "line 3: the envelope has era tag 6, not 7",
        ),
    ] {
        desk.write("txs", format!("{}\n\n{second}\n", tx.hex()));
        desk.fails(1, "build txs", &format!("txs: {complaint}"));
    }
    desk.ok("build txs --era-tag 6");
    desk.write("table", "      TxHash      TxIx    Amount\n------\n");
    desk.fails(
        1,
        "build table",
        "table: this list of outputs has no addresses",
    );
    desk.write("raw", [&tx.bytes[..], &tx.bytes[..40]].concat());
    desk.fails(
        1,
        "build raw",
        &format!("raw: the item at byte {}: it is not CBOR", tx.bytes.len()),
    );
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
}

#[test]
fn hex_that_is_no_transaction_is_counted_and_the_rest_is_used() {
    let (desk, txs) = (Desk::new(), payments());
    desk.write(
        "txs",
        format!("{}\n{}", &txs[0].hex()[..60], hex_lines(&txs)),
    );
    let output = desk.run("build txs");
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("1 of the transactions that arrived were refused")
    );
    assert_eq!(
        selected(&serde_json::from_slice(&output.stdout).unwrap()),
        ids(&txs)
    );
}

#[test]
fn a_batch_is_built_offline_from_files_in_any_order() {
    let (desk, chain) = (Desk::new(), Chain::new());
    let mut ledger = chain.lock();
    ledger.fund_operator(&desk, 1);
    let offers = [1, 2, 3].map(|user| ledger.offer(user));
    desk.write("bare", hex_lines(&offers[..1]));
    desk.write(
        "wrapped",
        [offers[1].envelope(7), offers[2].envelope(7)].concat(),
    );
    desk.write("utxo", outputs(&ledger));
    desk.write("params", parameters(50_000));
    let blocks = [
        "bare wrapped utxo params",
        "utxo params wrapped utxo bare",
        "wrapped bare utxo --protocol-parameters params",
    ]
    .map(|sources| desk.json(&format!("build {sources} {OPERATOR}")));
    for block in &blocks {
        assert_eq!(
            (selected(block), &block["block_size"]),
            (ids(&offers), &json!(50_000 - 1024))
        );
    }
    let [batch] = &batches(&blocks[0])[..] else {
        panic!("{}", blocks[0])
    };
    assert!(batch.fee > 200_000 + 50 * (batch.bytes.len() as u64 - 2));
    ledger.admit(batch.clone()).unwrap();
    desk.write("other", parameters(60_000));
    desk.fails(
        1,
        "build bare params other",
        "other: line 1: these parameters differ",
    );
}

#[test]
fn a_pipe_is_read_as_it_is_written() {
    let (desk, txs) = (Desk::new(), payments());
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(hex_lines(&txs[..1]).as_bytes()).unwrap();
    let service = Server::spawn(
        &desk,
        desk.command("serve - --listen 127.0.0.1:0")
            .stdin(Stdio::from(reader)),
    );
    service.wait_for("/v1/block", |block| selected(block) == ids(&txs[..1]));
    writer.write_all(hex_lines(&txs[1..]).as_bytes()).unwrap();
    service.wait_for("/v1/block", |block| selected(block) == ids(&txs));
}

#[test]
#[ignore = "needs the public data that BABELTOP_SHARED names"]
fn real_transactions_make_a_block_without_any_flag() {
    let shared = std::env::var_os("BABELTOP_SHARED")
        .expect("BABELTOP_SHARED must name the folder that holds the public data");
    let path = std::path::absolute(shared)
        .unwrap()
        .join("data/cardano/mainnet-txs.jsonl");
    let desk = Desk::new();
    desk.write("txs", std::fs::read(path).unwrap());
    let known: Vec<Value> = desk
        .read("txs")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let block = desk.json("build txs");
    let chosen = known
        .iter()
        .filter(|tx| selected(&block).contains(tx["id"].as_str().unwrap()));
    let size: u64 = chosen.map(|tx| tx["fee_size"].as_u64().unwrap() + 4).sum();
    assert!(
        (88_000..=89_088).contains(&size) && block["size"] == size,
        "{size} {}",
        block["size"]
    );
    desk.write("block.json", block.to_string());
    desk.ok("verify block.json --against txs");
}
