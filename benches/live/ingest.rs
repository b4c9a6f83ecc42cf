//! The rate of ingest against the rate at which the same cores check the same signatures and do nothing else.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use babeltop::asset::TxId;
use babeltop::chain::paper::{Transaction, Witness};
use ed25519_dalek::{Signature, VerifyingKey};
use rayon::prelude::*;

use crate::process::{Build, Cost, Server};
use crate::recording::{Recording, text_of, tick, transactions_of};
use crate::verdict;

const TARGET: f64 = 0.7;
const NO_LIMIT: usize = 1 << 40;
const PATIENCE: Duration = Duration::from_secs(600);

pub fn report(recording: &Recording, largest: usize) -> Result<()> {
    let arrivals = recording.between(0, largest);
    let (events, count) = (text_of(arrivals), transactions_of(arrivals).count());
    let signatures: Vec<(TxId, Witness)> = transactions_of(arrivals)
        .filter_map(|bytes| Transaction::decode(bytes).ok())
        .flat_map(|tx| std::iter::repeat(tx.id()).zip(tx.witnesses))
        .collect();
    println!(
        "\nIngest of {count} transactions with {} signatures. Target: {TARGET} or more by wall.\n",
        signatures.len()
    );
    println!(
        "| Way in | Tx/s | Wall s | CPU s | Bare wall s | Bare CPU s | Rate/bare, wall | Rate/bare, CPU | Target |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|---|");
    // The bare checks run on both sides of each way in, so that a change in the machine's load touches both.
    let mut before = check_bare(&signatures)?;
    let mut row = |name: &str, (cost, pending): (Cost, usize)| -> Result<()> {
        ensure!(
            pending >= count / 10 * 9,
            "{name} took only {pending} of {count} transactions"
        );
        let after = check_bare(&signatures)?;
        let (wall, cpu) = (
            (before.wall + after.wall) / 2.0,
            (before.cpu + after.cpu) / 2.0,
        );
        before = after;
        println!(
            "| {name} | {:.0} | {:.2} | {:.2} | {wall:.2} | {cpu:.2} | {:.2} | {:.2} | {} |",
            count as f64 / cost.wall,
            cost.wall,
            cost.cpu,
            wall / cost.wall,
            cpu / cost.cpu,
            verdict(wall / cost.wall >= TARGET),
        );
        Ok(())
    };
    row("`build -`", through_build(&recording.opening, &events)?)?;
    row(
        "`serve - --paused`",
        through_service(&["--paused"], &recording.opening, &events)?,
    )?;
    row(
        "`serve -`, solving meanwhile",
        through_service(&[], &recording.opening, &events)?,
    )
}

/// A key comes as 32 bytes with each signature, so making a point of it is part of the check.
fn check_bare(signatures: &[(TxId, Witness)]) -> Result<Cost> {
    let holds = |(id, witness): &&(TxId, Witness)| {
        let signature = Signature::from_bytes(&witness.signature.0);
        VerifyingKey::from_bytes(&witness.key.0)
            .is_ok_and(|key| key.verify_strict(&id.0, &signature).is_ok())
    };
    Cost::of(std::process::id(), || {
        let valid = signatures.par_iter().filter(holds).count();
        ensure!(
            valid >= signatures.len() / 100 * 99,
            "only {valid} of {} signatures hold",
            signatures.len()
        );
        Ok(())
    })
}

fn through_build(opening: &str, events: &str) -> Result<(Cost, usize)> {
    let mut build = Build::start(NO_LIMIT)?;
    build.feed(opening)?;
    Ok((build.feed(events)?, build.finish()?))
}

fn through_service(flags: &[&str], opening: &str, events: &str) -> Result<(Cost, usize)> {
    let limit = NO_LIMIT.to_string();
    let mut service = Server::start(
        &[&["serve", "-", "--pool-limit", &limit], flags].concat(),
        opening,
    )?;
    reach_tick(&mut service, 1)?;
    service.process.wait_until_idle()?;
    let cost = Cost::of(service.process.id(), || {
        service.process.write(events)?;
        reach_tick(&mut service, 2)
    })?;
    Ok((cost, service.metrics(["pool_transactions"])?[0] as usize))
}

/// Events are applied in order, so all that was written before is applied once the service shows this tick.
fn reach_tick(service: &mut Server, wanted: u64) -> Result<()> {
    service.process.write(&tick(wanted))?;
    let started = Instant::now();
    while service.metrics(["chain_tick"])? != [wanted] {
        ensure!(
            started.elapsed() < PATIENCE,
            "the service never reached tick {wanted}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}
