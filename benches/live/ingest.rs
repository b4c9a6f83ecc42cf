//! The rate of ingest against the rate at which the same cores check the same signatures and do
//! nothing else.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use babeltop::asset::TxId;
use babeltop::chain::paper::{Transaction, Witness};
use ed25519_dalek::{Signature, VerifyingKey};
use rayon::prelude::*;

use crate::cost::{Cost, wait_until_idle};
use crate::process::{Build, NO_POOL_LIMIT, Server};
use crate::recording::{Arrival, Recording, text_of, tick_event, transactions_of};
use crate::verdict;

const TARGET: f64 = 0.7;
const TIMEOUT: Duration = Duration::from_secs(600);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// A signature, with the id that it signs.
struct SignedId {
    id: TxId,
    witness: Witness,
}

/// What it took to feed all the arrivals in one way.
struct Ingested {
    cost: Cost,
    /// How many transactions the pool held afterwards.
    pending: usize,
}

/// Prints the table's rows. The bare checks run before and after each way in, so that a change in
/// the machine's load touches both sides of the ratio.
struct Table {
    tx_count: usize,
    signatures: Vec<SignedId>,
    latest_bare_cost: Cost,
}

pub fn report(recording: &Recording, largest: usize) -> Result<()> {
    let arrivals = recording.between(0, largest);
    let opening = &recording.opening;
    let events = &text_of(arrivals);
    let mut table = Table::start(arrivals)?;

    let by_build = through_build(opening, events)?;
    table.add_row("`build -`", by_build)?;

    let by_paused_service = through_service(&["--paused"], opening, events)?;
    table.add_row("`serve - --paused`", by_paused_service)?;

    let by_solving_service = through_service(&[], opening, events)?;
    table.add_row("`serve -`, solving meanwhile", by_solving_service)
}

impl Table {
    fn start(arrivals: &[Arrival]) -> Result<Self> {
        let tx_count = transactions_of(arrivals).count();
        let signatures = signatures_of(arrivals);
        println!(
            "\nIngest of {tx_count} transactions with {} signatures. \
             Target: {TARGET} or more by wall.\n",
            signatures.len()
        );
        println!(
            "| Way in | Tx/s | Wall s | CPU s | Bare wall s | Bare CPU s \
             | Rate/bare, wall | Rate/bare, CPU | Target |"
        );
        println!("|---|--:|--:|--:|--:|--:|--:|--:|---|");

        Ok(Self {
            tx_count,
            latest_bare_cost: check_bare(&signatures)?,
            signatures,
        })
    }

    fn add_row(&mut self, name: &str, ingested: Ingested) -> Result<()> {
        let Ingested { cost, pending } = ingested;
        let tx_count = self.tx_count;
        ensure!(
            pending >= tx_count / 10 * 9,
            "{name} took only {pending} of {tx_count} transactions"
        );

        let before = self.latest_bare_cost;
        let after = check_bare(&self.signatures)?;
        self.latest_bare_cost = after;
        let bare_wall = (before.wall + after.wall) / 2.0;
        let bare_cpu = (before.cpu + after.cpu) / 2.0;

        let Cost { wall, cpu, .. } = cost;
        let rate = tx_count as f64 / wall;
        let wall_ratio = bare_wall / wall;
        let cpu_ratio = bare_cpu / cpu;
        let target = verdict(wall_ratio >= TARGET);
        println!(
            "| {name} | {rate:.0} | {wall:.2} | {cpu:.2} | {bare_wall:.2} | {bare_cpu:.2} \
             | {wall_ratio:.2} | {cpu_ratio:.2} | {target} |"
        );
        Ok(())
    }
}

fn signatures_of(arrivals: &[Arrival]) -> Vec<SignedId> {
    let mut signatures = Vec::new();
    for bytes in transactions_of(arrivals) {
        // A transaction that cannot be decoded has no signature to check.
        let Ok(tx) = Transaction::decode(bytes) else {
            continue;
        };
        let id = tx.id();
        for witness in tx.witnesses {
            signatures.push(SignedId { id, witness });
        }
    }
    signatures
}

impl SignedId {
    /// A key comes as 32 bytes with each signature, so making a point of it is part of the check.
    fn is_valid(&self) -> bool {
        let Ok(key) = VerifyingKey::from_bytes(&self.witness.key.0) else {
            return false;
        };
        let signature = Signature::from_bytes(&self.witness.signature.0);
        key.verify_strict(&self.id.0, &signature).is_ok()
    }
}

/// The cost of checking the signatures on all cores, in this process.
fn check_bare(signatures: &[SignedId]) -> Result<Cost> {
    let total = signatures.len();
    Cost::of(std::process::id(), || {
        let valid = signatures
            .par_iter()
            .filter(|signature| signature.is_valid())
            .count();
        ensure!(
            valid >= total / 100 * 99,
            "only {valid} of {total} signatures hold"
        );
        Ok(())
    })
}

fn through_build(opening: &str, events: &str) -> Result<Ingested> {
    let mut build = Build::start(NO_POOL_LIMIT)?;
    build.feed(opening)?;
    let cost = build.feed(events)?;
    let pending = build.finish()?;
    Ok(Ingested { cost, pending })
}

fn through_service(flags: &[&str], opening: &str, events: &str) -> Result<Ingested> {
    let pool_limit = NO_POOL_LIMIT.to_string();
    let mut arguments = vec!["serve", "-", "--pool-limit", &pool_limit];
    arguments.extend(flags);
    let mut service = Server::start(&arguments, opening)?;
    let id = service.process.id();
    advance_to_tick(&mut service, 1)?;
    wait_until_idle(id)?;

    let cost = Cost::of(id, || {
        service.process.write(events)?;
        advance_to_tick(&mut service, 2)
    })?;
    let pending = service.metrics()?.get("pool_transactions") as usize;
    Ok(Ingested { cost, pending })
}

/// Events are applied in order, so once the service shows this tick it has applied all that was
/// written before.
fn advance_to_tick(service: &mut Server, tick: u64) -> Result<()> {
    service.process.write(&tick_event(tick))?;
    let started = Instant::now();
    while service.metrics()?.get("chain_tick") != tick {
        ensure!(
            started.elapsed() < TIMEOUT,
            "the service never reached tick {tick}"
        );
        std::thread::sleep(POLL_INTERVAL);
    }
    Ok(())
}
