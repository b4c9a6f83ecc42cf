//! The cost of an arrival in a large pool against its cost in a small one.

use anyhow::{Result, ensure};

use crate::process::Build;
use crate::recording::{Arrival, Recording, text_of, transactions_of};
use crate::verdict;

/// A cost that grew with the pool would be a hundred times as high. This allows for the processor's caches.
const TOLERANCE: f64 = 1.25;

/// Microseconds for each transaction.
struct Row {
    pool: usize,
    wall: f64,
    cpu: f64,
    pool_cpu: f64,
}

pub fn report(recording: &Recording, largest: usize) -> Result<()> {
    println!(
        "\nThe cost of an arrival. Target: at most {TOLERANCE} times the CPU time in the smallest pool.\n"
    );
    println!(
        "| Pool | Transactions | Wall µs | CPU µs | Against smallest | Pool's CPU µs | Against smallest | Target |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|---|");
    let sizes = [largest / 100, largest / 10, largest];
    print("growing", &growing(recording, sizes, largest / 50)?);
    let evicting = sizes
        .iter()
        .map(|size| evicting(recording, *size, largest / 5));
    print("full, evicting", &evicting.collect::<Result<Vec<_>>>()?);
    Ok(())
}

/// One pool, timed over the `window` transactions around each size.
fn growing(recording: &Recording, sizes: [usize; 3], window: usize) -> Result<Vec<Row>> {
    let (mut build, mut fed, mut rows) = (Build::start(1 << 40)?, 0, Vec::new());
    build.feed(&recording.opening)?;
    for size in sizes {
        let from = size.saturating_sub(window / 2);
        build.feed(&text_of(recording.between(fed, from)))?;
        fed = from + window;
        rows.push(time(&mut build, size, recording.between(from, fed))?);
    }
    let held = build.finish()?;
    ensure!(
        held >= fed / 10 * 9,
        "the pool took only {held} of {fed} transactions"
    );
    Ok(rows)
}

/// A pool whose limit is the bytes of `size` transactions, timed over `window` more once it is full.
fn evicting(recording: &Recording, size: usize, window: usize) -> Result<Row> {
    let mut build = Build::start(
        transactions_of(recording.between(0, size))
            .map(<[u8]>::len)
            .sum(),
    )?;
    let full = size + size / 50;
    build.feed(&recording.opening)?;
    build.feed(&text_of(recording.between(0, full)))?;
    let row = time(&mut build, size, recording.between(full, full + window))?;
    // The small transactions earn most for each byte, so a full pool comes to hold more of them.
    let held = build.finish()?;
    ensure!(
        (size / 10 * 9..size + window / 10 * 9).contains(&held),
        "a pool for {size} transactions held {held}"
    );
    Ok(row)
}

fn time(build: &mut Build, pool: usize, arrivals: &[Arrival]) -> Result<Row> {
    let (cost, scale) = (
        build.feed(&text_of(arrivals))?,
        1e6 / transactions_of(arrivals).count() as f64,
    );
    Ok(Row {
        pool,
        wall: cost.wall * scale,
        cpu: cost.cpu * scale,
        pool_cpu: cost.main_cpu * scale,
    })
}

fn print(name: &str, rows: &[Row]) {
    for (
        at,
        Row {
            pool,
            wall,
            cpu,
            pool_cpu,
        },
    ) in rows.iter().enumerate()
    {
        let (growth, pool_growth) = (cpu / rows[0].cpu, pool_cpu / rows[0].pool_cpu);
        let target = if at == 0 {
            ""
        } else {
            verdict(growth <= TOLERANCE)
        };
        println!(
            "| {name} | {pool} | {wall:.1} | {cpu:.1} | {growth:.2} | {pool_cpu:.1} | {pool_growth:.2} | {target} |"
        );
    }
}
