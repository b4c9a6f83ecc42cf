//! `books`, `halt` and `resume` on the stored books of `tests/formats`, with no service running.

use std::fs;
use std::path::PathBuf;

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::formats::Schema;
use crate::servers::{STILL, Server};
use crate::support::{BINARY, Desk, amount, array, assert_contains, stderr};

const STORE: &[u8] = include_bytes!("../formats/store-1.sqlite");
const REPORT: &str = include_str!("../formats/books-1.json");
const STORED_FILE: &str = "babeltop/cardano-42/addr_test1operator/books.sqlite";

/// Puts a copy of the stored books in the desk's state folder, as those of this operator.
fn add_store(desk: &Desk, chain: &str, operator: &str) -> PathBuf {
    let folder = desk.path(&format!("babeltop/{chain}/{operator}"));
    fs::create_dir_all(&folder).unwrap();
    let file = folder.join("books.sqlite");
    fs::write(&file, STORE).unwrap();

    let rename = "UPDATE identity SET chain = ?, operator = ?";
    let connection = Connection::open(&file).unwrap();
    connection.execute(rename, [chain, operator]).unwrap();
    file
}

fn desk_with_books() -> Desk {
    let desk = Desk::new();
    add_store(&desk, "cardano-42", "addr_test1operator");
    desk
}

fn run_sql(desk: &Desk, sql: &str) {
    let connection = Connection::open(desk.path(STORED_FILE)).unwrap();
    connection.execute_batch(sql).unwrap();
}

fn sum_of(items: &Value, key: &str) -> i128 {
    array(items).iter().map(|item| amount(&item[key])).sum()
}

#[test]
fn the_json_keeps_every_stored_key_and_obeys_its_schema() {
    let mut books = desk_with_books().json("books --json");
    let stored: Value = serde_json::from_str(REPORT).unwrap();
    for (key, value) in stored.as_object().unwrap() {
        assert_eq!(books[key], *value, "{key}");
    }

    let schema = Schema::named("books-1");
    assert_eq!(schema.complaint(&books), None);
    books["days"][0]["tokens"][0]["spent"] = json!(5);
    assert!(schema.complaint(&books).is_some());
}

#[test]
fn the_days_and_the_tokens_add_up_to_the_totals() {
    let books = desk_with_books().json("books --json");
    assert_eq!(books["landed"], 3);
    assert_eq!(books["spent"], "850000");
    // One token has a saved worth of an ada. The other keeps the 0.8 that it was bought for.
    assert_eq!(books["worth_now"], "1800000");
    assert_eq!(books["days"][0]["worth_now"], "333333");

    for key in ["spent", "worth_when_bought", "worth_now", "profit_now"] {
        assert_eq!(sum_of(&books["days"], key), amount(&books[key]), "{key}");
    }
    let by_token = sum_of(&books["tokens"], "spent") + amount(&books["other_spent"]);
    assert_eq!(by_token, amount(&books["spent"]));
}

#[test]
fn the_tables_are_those_in_the_docs() {
    let tables = desk_with_books().ok("books");
    assert_contains(&tables, "3 landed, 1 pending, 1 lost, 1 rolled back");
    assert_contains(include_str!("../../docs/books.md"), &tables);
}

#[test]
fn the_csv_has_a_row_for_each_batch_and_token_and_no_formula() {
    let text = desk_with_books().ok("books --csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let headings = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let column = |name| -> Vec<&str> {
        let index = headings.iter().position(|each| each == name).unwrap();
        rows.iter().map(|row| &row[index]).collect()
    };

    let states = "final,final,final,landed,lost,rolled back,pending";
    assert_eq!(column("state").join(","), states);
    assert_eq!(column("token").join(","), "DJED,DJED,'=1+1,,DJED,DJED,DJED");
    assert_eq!(column("quantity").join(","), "150,300,7,0,0,0,0");
    assert_eq!(
        column("spent").join(","),
        "500000,300000,300000,-250000,0,0,0"
    );
    assert_eq!(
        column("profit_when_bought").join(","),
        "300000,500000,500000,250000,0,0,0"
    );
    assert_eq!(column("landed_at")[0], "2025-01-01T12:00:00Z");
}

#[test]
fn a_long_csv_may_be_cut_short_by_its_reader() {
    let desk = desk_with_books();
    run_sql(
        &desk,
        "WITH RECURSIVE copies (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies LIMIT 5000)
         INSERT INTO batches
         SELECT NULL, randomblob(32), kind, state, written_at, landed_at, changed_at,
                spent, outlay, offers, sellers, purchases, trace
         FROM copies, batches WHERE number = 1",
    );
    let output = desk.shell(&format!("set -o pipefail; {BINARY} books --csv | head -1"));
    assert!(output.status.success(), "{}", stderr(&output));
    assert!(output.stdout.starts_with(b"batch,kind,state,"));
}

#[test]
fn a_halt_keeps_its_first_cause_until_it_is_resumed() {
    let desk = desk_with_books();
    let again = desk.ok("halt --reason later");
    assert_contains(&again, "halted already");
    assert_contains(&again, "by the console: a drill");

    assert_contains(&desk.ok("resume"), "resumed addr_test1operator");
    assert_contains(&desk.ok("resume"), "is not halted");
    assert_eq!(desk.json("books --json")["halt"], Value::Null);

    let mut halt = desk.command("halt --reason prices\u{1b}[2J");
    assert!(halt.env("USER", "ana").output().unwrap().status.success());
    let halt = &desk.json("books --json")["halt"];
    assert_eq!(halt["by"], "ana at the command line");
    assert_eq!(halt["reason"], "prices\\u{1b}[2J");
}

#[test]
fn among_several_stores_the_flags_choose() {
    let desk = Desk::new();
    add_store(&desk, "cardano-1", "addr1ana");
    add_store(&desk, "cardano-12", "addr1ana");
    add_store(&desk, "cardano-12", "addr1ben");

    for command in ["books", "halt", "resume"] {
        desk.fails(1, command, "\n  --chain cardano-12 --operator addr1ben");
    }
    desk.fails(1, "resume --operator addr1a", "choose one");
    desk.fails(1, "resume --chain paper", "match; it has:");

    desk.ok("resume --operator addr1b");
    let of_ben = desk.json("books --json --chain cardano-12 --operator addr1ben");
    assert_eq!(of_ben["halt"], Value::Null);
    let of_ana = desk.json("books --json --chain cardano-1");
    assert_eq!(of_ana["halt"]["by"], "the console");
}

#[test]
fn a_folder_without_books_is_named_and_not_made() {
    let desk = desk_with_books();
    for command in ["books", "halt", "resume"] {
        let line = format!("{command} --state elsewhere");
        desk.fails(1, &line, "there are no books in elsewhere");
    }
    assert!(!desk.path("elsewhere").exists());
    desk.fails(2, "books --json --csv", "cannot be used with");
}

#[test]
fn without_xdg_state_home_the_books_are_under_the_home_folder() {
    let desk = desk_with_books();
    fs::create_dir_all(desk.path(".local/state")).unwrap();
    fs::rename(desk.path("babeltop"), desk.path(".local/state/babeltop")).unwrap();

    let mut books = desk.command("books");
    books.env_remove("XDG_STATE_HOME");
    let output = books.env("HOME", desk.path("")).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
}

#[test]
fn a_later_or_damaged_store_is_refused_as_such() {
    let desk = desk_with_books();
    run_sql(&desk, "UPDATE batches SET spent = '?' WHERE number = 3");
    let csv = desk.run("books --csv");
    assert_eq!(csv.status.code(), Some(1));
    assert_contains(&stderr(&csv), "books.sqlite is damaged");

    run_sql(&desk, "PRAGMA user_version = 99");
    desk.fails(1, "resume", "has version 99");

    desk.write(STORED_FILE, "");
    desk.fails(1, "halt", "books.sqlite is damaged: it is empty");
    assert_eq!(desk.read(STORED_FILE), "");
}

#[test]
fn submit_sends_nothing_while_its_operator_is_halted() {
    let desk = desk_with_books();
    let operator = desk.keygen("operator");
    let devnet = Server::start(&desk, &format!("devnet {STILL}"));
    let url = &devnet.url;
    desk.faucet(url, "operator", "ada=100");
    desk.ok(&format!("build {url} --key operator --out block.json"));
    add_store(&desk, "paper-1f3a", &operator);

    let submit = format!("submit block.json --to {url} --key operator");
    desk.fails(1, &submit, "by the console: a drill; nothing was sent");

    // Another operator's halt stays, and the block reaches the devnet.
    desk.ok("resume --chain paper");
    desk.fails(1, &submit, "it is not the turn of");
}
