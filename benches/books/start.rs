//! The time from a start until the service is healthy.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rusqlite::Connection;
use serde_json::Value;

use crate::shop::Shop;
use crate::{print_ratio, summarize};

const TARGET: f64 = 2.0;

pub fn report(disk: &Path, batches: u32, starts: u8) -> Result<()> {
    println!("From a start until healthy, median of {starts}:");
    let empty = Shop::new(disk)?;
    let aged = Shop::new(disk)?;
    // The first start makes the store, and is not timed.
    time_start(&empty)?;
    time_start(&aged)?;
    let file = store_file(&aged)?;
    add_a_year(&file, batches)?;

    let mut with_none = Vec::new();
    let mut with_a_year = Vec::new();
    for _ in 0..starts {
        with_none.push(time_start(&empty)?);
        with_a_year.push(time_start(&aged)?);
    }
    let measured = summarize(&format!("{batches} batches"), with_a_year);
    let baseline = summarize("no batches", with_none);
    print_ratio(measured, baseline, TARGET);

    let mebibytes = file.metadata()?.len() >> 20;
    let reporting = time_report(&aged, batches)?;
    println!("  the file has {mebibytes} MiB, and `books --json` takes {reporting:.2?}");
    Ok(())
}

fn time_start(shop: &Shop) -> Result<Duration> {
    let started = Instant::now();
    let _service = shop.serve()?;
    Ok(started.elapsed())
}

/// It also shows that the binary takes the synthetic books for its own.
fn time_report(shop: &Shop, batches: u32) -> Result<Duration> {
    let started = Instant::now();
    let output = shop.command("books --json").output()?;
    let time = started.elapsed();

    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{complaint}");
    let books: Value = serde_json::from_slice(&output.stdout)?;
    ensure!(books["landed"] == batches, "{} landed", books["landed"]);
    Ok(time)
}

fn store_file(shop: &Shop) -> Result<PathBuf> {
    let only_entry = |folder: &Path| -> Result<PathBuf> {
        let entry = folder.read_dir()?.next().context("no store was made")?;
        Ok(entry?.path())
    };
    let chain_folder = only_entry(shop.state.path())?;
    Ok(only_entry(&chain_folder)?.join("books.sqlite"))
}

fn add_a_year(file: &Path, batches: u32) -> Result<()> {
    let connection = Connection::open(file)?;
    connection.execute("CREATE TEMP TABLE size AS SELECT ? AS batches", [batches])?;
    connection.execute_batch(include_str!("year.sql"))?;
    Ok(())
}
