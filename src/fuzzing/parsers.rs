use std::path::Path;

use super::{fuzz, is_ok};
use crate::asset::{AssetId, Decimal, SecretKey, parse_amount};
use crate::builder::{Claim, verify_on_chain};
use crate::chain::cardano::{Envelope, parse_address};
use crate::chain::paper::Transaction;
use crate::config::{Config, Span};
use crate::engine::{Settings, State, load};
use crate::feed::Source;
use crate::market::Share;
use crate::select::Epsilon;
use crate::seller::Coverage;

const LEDGERS: [&str; 3] = ["paper", "account", "cardano"];

fn stored(name: &str) -> String {
    std::fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/formats")
            .join(name),
    )
    .unwrap()
}

fn with_file<T>(bytes: &[u8], read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(file.path())
}

fn state_of(bytes: &[u8]) -> anyhow::Result<State> {
    let mut settings = Settings::default();
    settings.tuning.time_limit = std::time::Duration::from_millis(200);
    with_file(bytes, |path| {
        Ok(load(&[Source::File(path.into())], None, settings)?)
    })
}

/// Whatever is read must give a valid block, or a refusal to look for one.
fn builds(bytes: &[u8]) -> bool {
    let exported =
        state_of(bytes).and_then(|state| Ok(state.build()?.write_json(std::io::sink())?));
    let complaint = exported
        .as_ref()
        .err()
        .map(ToString::to_string)
        .unwrap_or_default();
    assert!(
        !complaint.starts_with("the block is not valid")
            && !complaint.starts_with("the selection is not"),
        "{complaint}"
    );
    is_ok(exported)
}

fn recording(ledger: &str) -> String {
    stored(&format!("recording-1-{ledger}.jsonl"))
}

fn pending_in(state: &State) -> Vec<Vec<u8>> {
    state
        .pool()
        .unwrap()
        .entries()
        .flat_map(|entry| &entry.txs)
        .map(|tx| tx.bytes().to_vec())
        .collect()
}

#[test]
fn transactions_of_the_papers_ledgers() {
    for ledger in &LEDGERS[..2] {
        let state = state_of(recording(ledger).as_bytes()).unwrap();
        let (pool, keys) = (
            state.pool().unwrap(),
            (0..400).map(|at| format!("seller {}.{}", at / 20, at % 20)),
        );
        let keys: Vec<SecretKey> = keys.map(|name| SecretKey::well_known(&name)).collect();
        fuzz(3000, &pending_in(&state), |bytes| {
            let Ok(transaction) = Transaction::decode(bytes) else {
                return false;
            };
            assert_eq!(transaction.encode(), bytes);
            // Signed again, the mutant gets past the signatures to the other rules.
            let signs = |key: &&SecretKey| {
                transaction
                    .body
                    .inputs
                    .iter()
                    .any(|input| input.key == Some(key.public()))
            };
            let signed = transaction
                .body
                .clone()
                .sign(&keys.iter().filter(signs).collect::<Vec<_>>());
            if let Ok(tx) = pool.chain().decode(&signed.encode()) {
                is_ok(
                    pool.chain()
                        .check_batch(std::slice::from_ref(&tx), pool.tick()),
                );
                pool.chain().debt(std::slice::from_ref(&tx));
                pool.chain().ledger().describe(&tx);
            }
            true
        });
    }
}

#[test]
fn cardanos_transactions_and_envelopes() {
    let state = state_of(recording("cardano").as_bytes()).unwrap();
    let (chain, mut samples) = (state.pool().unwrap().chain(), pending_in(&state));
    samples.extend(
        state
            .build()
            .unwrap()
            .fee_txs()
            .iter()
            .map(|batch| batch.tx.bytes().to_vec()),
    );
    samples.push(
        Envelope {
            version: 1,
            era_tag: 7,
            sub_tx: samples[0].clone(),
        }
        .write(),
    );
    fuzz(10_000, &samples, |bytes| {
        let audited = chain.decode(bytes).map(|tx| {
            (
                chain.ledger().describe(&tx),
                is_ok(chain.audit(&tx, 0, true)),
            )
        });
        is_ok(Envelope::read(bytes)) | is_ok(audited)
    });
}

#[test]
fn recordings() {
    fuzz(150, &LEDGERS.map(recording), builds);
}

#[test]
fn tables_and_lists_of_hex() {
    let hex: Vec<String> = pending_in(&state_of(recording("cardano").as_bytes()).unwrap())
        .iter()
        .map(hex::encode)
        .collect();
    let samples = [
        "id,fee,size,parents,token,worth,liability\na,900,100,,,,\nb,700,50,a,T,400,-30\nc,1.5e3,70,a;b,T,90,20\n"
            .into(),
        "sep=;\nTitle\n\n TxID ;Fee (sat);Weight\n\"x\";900.0;400\n".into(),
        stored("problem-1.json"),
        hex[..3].join("\n"),
        format!("{{\"cbor\": \"{}\"}}\n", hex[0]),
    ];
    fuzz(1500, &samples, builds);
}

#[test]
fn exports() {
    for ledger in LEDGERS {
        let state = state_of(recording(ledger).as_bytes()).unwrap();
        let pool = state.pool().unwrap();
        fuzz(200, &[stored(&format!("block-1-{ledger}.json"))], |bytes| {
            let claim = Claim::parse(&String::from_utf8_lossy(bytes));
            is_ok(
                claim
                    .map_err(Into::into)
                    .and_then(|claim| verify_on_chain(&claim, pool, pool.tick(), 90_112)),
            )
        });
    }
}

#[test]
fn configs() {
    fuzz(1500, &[stored("config-1.toml")], |bytes| {
        is_ok(with_file(bytes, Config::read).map(|config| config.rates()))
    });
}

#[test]
fn amounts_and_names() {
    let samples = [
        "25000000",
        "2.5 ADA",
        "0.1%",
        "4.5E+16",
        "1h 30m",
        "7eae28af2208be856f7a119668ae52a49b73725e326dc16579dcc373.504154415445",
        "addr1vx2fxv2umyhttkxyxp8x0dlpdt3k6cwng5pxj3jhsydzers66hrl8",
    ];
    fuzz(20_000, &samples, |bytes| {
        let text = String::from_utf8_lossy(bytes);
        if let Ok(number) = text.parse::<Decimal>() {
            assert_eq!(number.to_string().parse(), Ok(number));
        }
        is_ok(parse_amount(&text))
            | is_ok(text.parse::<Epsilon>())
            | is_ok(text.parse::<Share>())
            | is_ok(text.parse::<Coverage>())
            | is_ok(text.parse::<Span>())
            | is_ok(text.parse::<AssetId>())
            | is_ok(parse_address(&text))
    });
}
