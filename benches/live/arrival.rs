//! The cost of an arrival in a large pool against its cost in a small one.

use anyhow::{Result, ensure};

use crate::process::{Build, NO_POOL_LIMIT};
use crate::recording::{Arrival, Recording, text_of, transactions_of};
use crate::verdict;

/// A cost that grew with the pool would be a hundred times as high. This allows for the
/// processor's caches.
const TOLERANCE: f64 = 1.25;

/// The cost of one transaction in a pool of some size, in microseconds.
struct Row {
    pool_size: usize,
    wall: f64,
    cpu: f64,
    /// The processor time of the thread that keeps the pool.
    pool_cpu: f64,
}

pub fn report(recording: &Recording, largest: usize) -> Result<()> {
    println!(
        "\nThe cost of an arrival. \
         Target: at most {TOLERANCE} times the CPU time in the smallest pool.\n"
    );
    println!(
        "| Pool | Transactions | Wall µs | CPU µs | Against smallest \
         | Pool's CPU µs | Against smallest | Target |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|---|");
    let sizes = [largest / 100, largest / 10, largest];

    let growing = time_growing_pool(recording, sizes, largest / 50)?;
    print_rows("growing", &growing);

    let mut evicting = Vec::new();
    for size in sizes {
        evicting.push(time_full_pool(recording, size, largest / 5)?);
    }
    print_rows("full, evicting", &evicting);
    Ok(())
}

/// Times one pool over the `window` transactions around each size.
fn time_growing_pool(recording: &Recording, sizes: [usize; 3], window: usize) -> Result<Vec<Row>> {
    let mut build = Build::start(NO_POOL_LIMIT)?;
    build.feed(&recording.opening)?;

    let mut fed = 0;
    let mut rows = Vec::new();
    for size in sizes {
        let window_start = size.saturating_sub(window / 2);
        let window_end = window_start + window;
        build.feed(&text_of(recording.between(fed, window_start)))?;

        let timed = recording.between(window_start, window_end);
        rows.push(time_arrivals(&mut build, size, timed)?);
        fed = window_end;
    }

    let held = build.finish()?;
    ensure!(
        held >= fed / 10 * 9,
        "the pool took only {held} of {fed} transactions"
    );
    Ok(rows)
}

/// Times a pool whose limit is the bytes of `size` transactions, over `window` more once it is
/// full.
fn time_full_pool(recording: &Recording, size: usize, window: usize) -> Result<Row> {
    let fitting = transactions_of(recording.between(0, size));
    let pool_limit = fitting.map(<[u8]>::len).sum();
    let mut build = Build::start(pool_limit)?;
    build.feed(&recording.opening)?;

    // With 2% more than fits, the pool is sure to be evicting before it is timed.
    let full = size + size / 50;
    build.feed(&text_of(recording.between(0, full)))?;
    let row = time_arrivals(&mut build, size, recording.between(full, full + window))?;

    // The small transactions earn most for each byte, so a full pool comes to hold more of them.
    let held = build.finish()?;
    let plausible = size / 10 * 9..size + window / 10 * 9;
    ensure!(
        plausible.contains(&held),
        "a pool for {size} transactions held {held}"
    );
    Ok(row)
}

fn time_arrivals(build: &mut Build, pool_size: usize, arrivals: &[Arrival]) -> Result<Row> {
    let cost = build.feed(&text_of(arrivals))?;
    let tx_count = transactions_of(arrivals).count() as f64;
    let micros_each = |seconds: f64| seconds * 1e6 / tx_count;
    Ok(Row {
        pool_size,
        wall: micros_each(cost.wall),
        cpu: micros_each(cost.cpu),
        pool_cpu: micros_each(cost.main_cpu),
    })
}

/// Prints each row with its ratios to the first, which is that of the smallest pool.
fn print_rows(name: &str, rows: &[Row]) {
    let smallest = &rows[0];
    for (index, row) in rows.iter().enumerate() {
        let growth = row.cpu / smallest.cpu;
        let pool_growth = row.pool_cpu / smallest.pool_cpu;
        let target = if index == 0 {
            ""
        } else {
            verdict(growth <= TOLERANCE)
        };
        println!(
            "| {name} | {} | {:.1} | {:.1} | {growth:.2} | {:.1} | {pool_growth:.2} | {target} |",
            row.pool_size, row.wall, row.cpu, row.pool_cpu
        );
    }
}
