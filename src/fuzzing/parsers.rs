//! Each parser under seeded mutation.

use super::samples::{self, LEDGERS, pool_of, stored, stored_recording, stored_state};
use super::targets::{self, with_file};
use super::{fuzz, is_ok};
use crate::asset::{AssetId, Decimal, parse_amount};
use crate::builder::{Claim, verify_on_chain};
use crate::chain::cardano::parse_address;
use crate::config::{Config, Span};
use crate::market::Share;
use crate::select::Epsilon;
use crate::seller::Coverage;

const BLOCK_SIZE: u64 = 90_112;

#[test]
fn transactions_of_the_papers_ledgers() {
    fuzz(6000, &samples::paper_cbor(), targets::paper_cbor);
}

#[test]
fn cardanos_transactions_and_envelopes() {
    fuzz(10_000, &samples::cardano_cbor(), targets::cardano_cbor);
}

#[test]
fn a_nodes_answers() {
    fuzz(1000, &samples::socket(), targets::socket);
}

#[test]
fn whole_recordings() {
    fuzz(150, &LEDGERS.map(stored_recording), targets::source_file);
}

#[test]
fn each_type_of_event() {
    fuzz(500, &samples::recordings(), targets::source_file);
}

#[test]
fn tables_and_lists_of_hex() {
    fuzz(1500, &samples::tables(), targets::source_file);
}

#[test]
fn exports() {
    for ledger in LEDGERS {
        let state = stored_state(ledger);
        let pool = pool_of(&state);
        let export = stored(&format!("block-1-{ledger}.json"));

        fuzz(200, &[export], |bytes| {
            match Claim::parse(&String::from_utf8_lossy(bytes)) {
                Ok(claim) => is_ok(verify_on_chain(&claim, pool, pool.tick(), BLOCK_SIZE)),
                refused => is_ok(refused),
            }
        });
    }
}

#[test]
fn configs() {
    fuzz(1500, &[stored("config-1.toml")], |bytes| {
        let config = with_file(bytes, Config::read);
        is_ok(config.map(|config| config.rates()))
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

        let verdicts = [
            is_ok(parse_amount(&text)),
            is_ok(text.parse::<Epsilon>()),
            is_ok(text.parse::<Share>()),
            is_ok(text.parse::<Coverage>()),
            is_ok(text.parse::<Span>()),
            is_ok(text.parse::<AssetId>()),
            is_ok(parse_address(&text)),
        ];
        verdicts.contains(&true)
    });
}
