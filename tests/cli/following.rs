//! A batch is followed from before it is sent until it is final, lost or rolled back, also across
//! a kill. The node is the mock Ogmios.

use std::sync::MutexGuard;

use crate::cardano_support::three_offers;
use crate::mock_chain::Ledger;
use crate::mock_ogmios::Ogmios;
use crate::mock_wallets::OPERATOR;
use crate::servers::Server;
use crate::support::{Desk, amount, assert_contains, eventually, stderr};

/// An operator with three offers in a file, each of two tokens that are worth an ada.
pub struct Shop {
    pub desk: Desk,
    ogmios: Ogmios,
}

impl Shop {
    pub fn new() -> Self {
        let desk = Desk::new();
        let ogmios = Ogmios::start();
        three_offers(&desk, &ogmios.chain);
        Self { desk, ogmios }
    }

    pub fn command_line(&self, offers: &str) -> String {
        let url = &self.ogmios.url;
        format!("serve {url} {offers} {OPERATOR} --submit --listen 127.0.0.1:0")
    }

    /// Starts the service, and waits until the node holds its batch.
    pub fn with_pending_batch(&self) -> Server {
        let service = Server::start(&self.desk, &self.command_line("offers"));
        service.wait_for_log("was accepted");
        assert_eq!(self.ledger().mempool.len(), 1);
        service
    }

    /// Without the file, so that only the books know of the offers.
    fn restart(&self, service: Server) -> Server {
        drop(service);
        self.start_without_offers()
    }

    pub fn start_without_offers(&self) -> Server {
        Server::start(&self.desk, &self.command_line(""))
    }

    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ogmios.chain.lock()
    }

    pub fn edit_config(&self, edit: impl FnOnce(String) -> String) {
        self.desk
            .write("rates.toml", edit(self.desk.read("rates.toml")));
    }

    #[track_caller]
    pub fn expect_pending_offers(&self, count: usize, service: &Server) {
        let pending = || {
            let ledger = self.ledger();
            let carried = ledger.mempool.iter().map(|batch| batch.subs.len());
            carried.sum::<usize>()
        };
        assert!(eventually(|| pending() == count), "{}", service.log());
    }
}

#[test]
fn a_batch_counts_once_it_has_landed_and_no_longer_once_it_is_rolled_back() {
    let shop = Shop::new();
    let service = shop.with_pending_batch();
    assert_eq!(service.metric("blocks_adopted_total"), Some(0));

    let before = shop.ledger().unspent.clone();
    shop.ledger().make_block();
    service.wait_for_log("landed: spent");
    service.wait_for_metric("blocks_adopted_total", 1);

    let mut ledger = shop.ledger();
    ledger.unspent = before;
    ledger.tip += 1;
    drop(ledger);
    service.wait_for_log("was rolled back");
    service.wait_for_metric("blocks_adopted_total", 0);
    shop.expect_pending_offers(3, &service);
}

#[test]
fn a_batch_that_lands_while_the_process_is_down_is_in_the_books() {
    let shop = Shop::new();
    drop(shop.with_pending_batch());
    shop.ledger().make_block();

    let service = shop.start_without_offers();
    service.wait_for_log("landed: spent");
    service.wait_for_metric("blocks_adopted_total", 1);
    assert_eq!(shop.ledger().submitted.len(), 1);
}

#[test]
fn a_batch_that_is_lost_while_the_process_is_down_frees_its_offers() {
    let shop = Shop::new();
    drop(shop.with_pending_batch());
    shop.ledger().mempool.clear();

    let service = shop.start_without_offers();
    service.wait_for_log("was lost");
    shop.expect_pending_offers(3, &service);
    assert_eq!(service.metric("blocks_adopted_total"), Some(0));
}

#[test]
fn a_batch_that_is_still_pending_after_a_kill_is_followed_and_not_sent_again() {
    let shop = Shop::new();
    let service = shop.restart(shop.with_pending_batch());
    service.wait_for_metric("pool_transactions", 1);

    shop.ledger().make_block();
    service.wait_for_metric("blocks_adopted_total", 1);
    assert_eq!(shop.ledger().submitted.len(), 1);
    assert!(!service.log().contains("was lost"));
}

#[test]
fn a_second_process_is_refused_and_the_first_is_named() {
    let shop = Shop::new();
    let first = shop.with_pending_batch();
    let second = shop.desk.run(&shop.command_line("offers"));
    assert_eq!(second.status.code(), Some(1));
    assert_contains(&stderr(&second), &first.process.0.id().to_string());
    assert_eq!(shop.ledger().submitted.len(), 1);
}

#[test]
fn a_fall_in_the_price_halts_spending_at_the_loss_and_the_halt_outlives_a_kill() {
    let shop = Shop::new();
    shop.edit_config(|rates| rates + "[limits]\nmax_loss = '2ada'\n");
    let service = shop.with_pending_batch();
    shop.ledger().make_block();
    service.wait_for_metric("blocks_adopted_total", 1);

    // The six tokens lose 1.2 ada, and then 3.
    shop.edit_config(|rates| rates.replace("price = \"1\"", "price = \"0.8\""));
    service.wait_for_log("the config was reloaded");
    assert_eq!(service.get("/health")["healthy"], true);
    shop.edit_config(|rates| rates.replace("0.8", "0.50"));
    let cause = "halted by the limit max_loss: the profit has fallen by 3";
    service.wait_for_health("troubles", cause);

    shop.restart(service).wait_for_health("troubles", cause);
}

#[test]
fn max_held_keeps_out_the_offer_that_would_pass_it_also_after_a_kill() {
    let shop = Shop::new();
    shop.edit_config(|rates| rates + "max_held = 5\n");
    let service = shop.with_pending_batch();
    shop.expect_pending_offers(2, &service);
    service.wait_for("/v1/block", |block| {
        let mut left_out = block["left_out"].as_array().into_iter().flatten();
        block["positions"][0]["held"] == "4000000" && left_out.any(|it| it["limit"] == "max_held")
    });
    drop(service);
    shop.ledger().make_block();

    // The batch's outputs are found before the rest of the wallet, and must not pass for all of it.
    shop.ogmios.behaviour().stalls_searches = true;
    let service = Server::start(&shop.desk, &shop.command_line("offers"));
    service.wait_for_metric("blocks_adopted_total", 1);
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(service.get("/v1/block")["plan"], true);

    shop.ogmios.behaviour().stalls_searches = false;
    service.wait_for("/v1/block", |block| {
        block["positions"][0]["room"] == "1000000"
    });
    assert_eq!(shop.ledger().submitted.len(), 1);
}

#[test]
fn the_age_of_the_position_outlives_a_kill() {
    let position_in = |block: &serde_json::Value| {
        let position = &block["positions"][0];
        let is_held = position["held"] == "6000000";
        is_held.then(|| amount(&position["position"]))
    };
    let is_mostly_refilled = |block: &_| position_in(block).is_some_and(|left| left < 3_000_000);

    let shop = Shop::new();
    shop.edit_config(|rates| rates + "depth = '100ada'\nrefill = '2s'\n");
    let service = shop.with_pending_batch();
    shop.ledger().make_block();
    service.wait_for("/v1/block", is_mostly_refilled);

    let service = shop.restart(service);
    let first_with_wallet = service.wait_for("/v1/block", |block| position_in(block).is_some());
    assert!(
        is_mostly_refilled(&first_with_wallet),
        "{first_with_wallet}"
    );
}
