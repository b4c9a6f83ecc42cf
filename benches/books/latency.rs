//! The time from an offer's POST until its batch is at the node.
//!
//! A run that submits cannot be without a store. On tmpfs the store never waits for a disk, but
//! its work on the CPU is on both sides of the ratio.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::servers::{Server, call};
use crate::shop::{Shop, wait_until};
use crate::{print_ratio, summarize};

const TARGET: f64 = 1.10;
const POLL: Duration = Duration::from_micros(50);
/// Longer than the engine's pause between valuations, which would hide the store's part.
const REST: Duration = Duration::from_millis(400);
/// Added to the rest in turn, so that the offers do not keep step with the service's polls.
const REST_STEP: Duration = Duration::from_millis(13);
const REST_STEPS: u8 = 20;

struct Side {
    wallets: Server,
    shop: Shop,
    until_answer: Vec<Duration>,
    until_batch: Vec<Duration>,
}

pub fn report(disk: &Path, memory: &Path, offers: u8) -> Result<()> {
    println!("From an offer's POST to its batch, median of {offers}:");
    let mut on_disk = Side::open(disk)?;
    let mut in_memory = Side::open(memory)?;
    for seller in 1..=offers {
        on_disk.time_offer(seller)?;
        in_memory.time_offer(seller)?;
    }

    let measured = summarize("store on disk", on_disk.until_batch);
    let baseline = summarize("store on tmpfs", in_memory.until_batch);
    print_ratio(measured, baseline, TARGET);

    // No poll of the node lies before the answer, so a sync shows here undiluted.
    println!("Of that, until the 202:");
    summarize("store on disk", on_disk.until_answer);
    summarize("store on tmpfs", in_memory.until_answer);
    Ok(())
}

impl Side {
    fn open(parent: &Path) -> Result<Self> {
        let shop = Shop::new(parent)?;
        Ok(Self {
            wallets: shop.serve()?.at_next_url(),
            shop,
            until_answer: Vec::new(),
            until_batch: Vec::new(),
        })
    }

    fn time_offer(&mut self, seller: u8) -> Result<()> {
        let chain = &self.shop.ogmios.chain;
        let offer = self.shop.funded_offer(seller);
        let envelope = offer.envelope();
        std::thread::sleep(REST + REST_STEP * u32::from(seller % REST_STEPS));

        let started = Instant::now();
        let headers = ["Content-Type: application/cbor"];
        let answer = call(self.wallets.address(), "POST /offers", &headers, &envelope);
        ensure!(answer.status == 202, "{}", answer.body);
        self.until_answer.push(started.elapsed());
        let has_batch = || !chain.lock().mempool.is_empty();
        wait_until(POLL, has_batch).with_context(|| self.wallets.log())?;
        self.until_batch.push(started.elapsed());

        chain.lock().make_block();
        let route = format!("/offers/{}", offer.id());
        self.wallets
            .wait_for(&route, |status| status["state"] == "confirmed");
        Ok(())
    }
}
