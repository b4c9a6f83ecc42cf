//! The books and the halt beside a running service, whose node is the mock Ogmios.

use std::fs;
use std::path::PathBuf;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use serde_json::Value;

use crate::following::Shop;
use crate::mock_chain::Ledger;
use crate::mock_tx::Output;
use crate::mock_wallets::{POLICY, TOKEN, hex_lines};
use crate::servers::Server;
use crate::support::{BINARY, amount, assert_contains, eventually, string};

const HALTED: &str = "command line: drill";

impl Shop {
    fn books(&self) -> Value {
        self.desk.json("books --json")
    }

    #[track_caller]
    fn wait_for_books(&self, condition: impl Fn(&Value) -> bool) -> Value {
        assert!(eventually(|| condition(&self.books())), "{}", self.books());
        self.books()
    }

    /// Has a service begin the books, and kills it.
    fn begin_books(&self) {
        let service = self.start_without_offers();
        service.wait_for("/health", |health| health["healthy"] == true);
    }

    fn start_with_offers(&self) -> Server {
        Server::start(&self.desk, &self.command_line("offers"))
    }

    fn store_file(&self) -> PathBuf {
        let books = self.books();
        let chain = string(&books["chain"]);
        let operator = string(&books["operator"]);
        self.desk
            .path(&format!("babeltop/{chain}/{operator}/books.sqlite"))
    }

    /// Waits until the service has the offers and this trouble, and expects that it sent nothing.
    #[track_caller]
    fn expect_stopped(&self, service: &Server, trouble: &str) {
        service.wait_for_health("troubles", trouble);
        service.wait_for_metric("pool_transactions", 3);
        // It has looked at the chain again since, and so has had its chance to send.
        for _ in 0..2 {
            let seen = self.ledger().snapshots;
            self.ledger().tip += 1;
            assert!(eventually(|| self.ledger().snapshots > seen));
        }
        assert_eq!(self.ledger().submitted.len(), 0, "{}", service.log());
    }
}

/// All that the chain has at this address.
fn holdings(ledger: &Ledger, address: &str) -> Output {
    let mut sum = Output::default();
    for output in ledger.unspent.values() {
        if output.bech32_address() == address {
            sum.add_value_of(output);
        }
    }
    sum
}

/// Past this size a write of the service fails, as it does on a full disk.
fn limit_file_size(service: &Server, bytes: Option<u64>) {
    let limit = Rlimit {
        current: bytes,
        ..getrlimit(Resource::Fsize)
    };
    let pid = Pid::from_child(&service.process.0);
    prlimit(Some(pid), Resource::Fsize, limit).unwrap();
}

#[test]
fn the_books_equal_the_chain_with_the_service_running_and_killed() {
    let shop = Shop::new();
    let service = shop.with_pending_batch();
    let pending = shop.books();
    assert_eq!(pending["pending"], 1);
    assert_eq!(pending["spent"], "0");
    let operator = string(&pending["operator"]);
    let before = holdings(&shop.ledger(), operator);

    shop.ledger().make_block();
    shop.wait_for_books(|books| books["landed"] == 1);
    drop(service);

    let more = [shop.ledger().offer(21)];
    shop.desk.write("offers", hex_lines(&more));
    let service = shop.start_with_offers();
    shop.expect_pending_offers(1, &service);
    shop.ledger().make_block();
    shop.wait_for_books(|books| books["landed"] == 2);
    shop.edit_config(|rates| rates.replace("price = \"1\"", "price = \"0.5\""));
    let books = shop.wait_for_books(|books| books["worth_now"] == "4000000");

    let after = holdings(&shop.ledger(), operator);
    let collected = after.tokens[&(POLICY.to_vec(), TOKEN.to_vec())];
    let spent = before.lovelace - after.lovelace;
    assert_eq!(amount(&books["spent"]), i128::from(spent));
    assert_eq!(amount(&books["tokens"][0]["quantity"]), collected.into());
    assert_eq!(books["worth_when_bought"], "8000000");

    drop(service);
    assert_eq!(shop.books(), books);
    let csv = shop.desk.ok("books --csv");
    assert_eq!(csv.lines().count(), 3, "{csv}");
    for batch in &shop.ledger().submitted {
        assert_contains(&csv, &batch.hex_id());
    }
}

#[test]
fn a_halt_reaches_the_running_service_and_outlives_a_kill() {
    let shop = Shop::new();
    let service = shop.start_without_offers();
    service.wait_for("/health", |health| health["healthy"] == true);
    shop.desk.ok("halt --reason drill");
    service.wait_for_health("troubles", HALTED);
    drop(service);

    let service = shop.start_with_offers();
    shop.expect_stopped(&service, HALTED);

    shop.desk.ok("resume");
    shop.expect_pending_offers(3, &service);
    service.wait_for_log("spending was resumed");
}

#[test]
fn a_damaged_store_stops_spending_until_it_is_restored() {
    let shop = Shop::new();
    shop.begin_books();
    let file = shop.store_file();
    let sound = fs::read(&file).unwrap();
    let damaged = &sound[..sound.len() / 2];
    fs::write(&file, damaged).unwrap();

    let service = shop.start_with_offers();
    shop.expect_stopped(&service, "books.sqlite is damaged");
    shop.desk.fails(1, "books", "books.sqlite is damaged");
    drop(service);
    assert!(fs::read(&file).unwrap() == damaged);

    fs::write(&file, sound).unwrap();
    shop.expect_pending_offers(3, &shop.start_with_offers());
}

#[test]
fn a_full_disk_stops_spending_until_there_is_room() {
    let shop = Shop::new();
    shop.begin_books();
    shop.desk.ok("halt --reason drill");
    let script = format!(
        "trap '' XFSZ; exec {BINARY} {}",
        shop.command_line("offers")
    );
    let mut bash = shop.desk.program("bash");
    let service = Server::spawn(&shop.desk, bash.args(["-c", &script]));
    service.wait_for_health("troubles", HALTED);

    limit_file_size(&service, Some(0));
    shop.desk.ok("resume");
    shop.expect_stopped(&service, "the disk may be full");
    assert_eq!(shop.books()["pending"], 0);

    limit_file_size(&service, getrlimit(Resource::Fsize).current);
    shop.expect_pending_offers(3, &service);
    assert_eq!(shop.books()["pending"], 1);
}
