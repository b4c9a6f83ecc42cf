//! Measures what the store costs, from outside the binary, against the tests' mock node.
//! docs/books.md gives the method.

mod latency;
mod shop;
mod start;

// The tests' mocks find each other at the root of their crate. Much of them is not needed here.
#[allow(dead_code, clippy::unwrap_used)]
#[path = "../../tests/cli"]
mod mocks {
    pub mod mock_chain;
    pub mod mock_ogmios;
    pub mod mock_tx;
    pub mod mock_wallets;
    pub mod offers_wallet;
    pub mod servers;
    pub mod support;
}

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use mocks::{mock_chain, mock_ogmios, mock_tx, mock_wallets, offers_wallet, servers, support};

#[derive(Parser)]
struct Arguments {
    /// The parts to run.
    #[arg(value_enum, default_values = ["latency", "start"])]
    parts: Vec<Part>,
    /// The offers that `latency` times on each side.
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u8).range(1..=190))]
    offers: u8,
    /// The batches in the year's books of `start`.
    #[arg(long, default_value_t = 1_500_000, value_parser = clap::value_parser!(u32).range(1..))]
    batches: u32,
    /// The starts that `start` times on each side.
    #[arg(long, default_value_t = 21, value_parser = clap::value_parser!(u8).range(1..))]
    starts: u8,
    /// A folder on the disk that is to be measured.
    #[arg(long, default_value = env!("CARGO_TARGET_TMPDIR"))]
    disk: PathBuf,
    /// A folder on tmpfs.
    #[arg(long, default_value = "/dev/shm")]
    memory: PathBuf,
    /// Passed by `cargo bench`, and not by `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// From an offer's POST to its batch at the node, with the store on disk and in memory.
    Latency,
    /// From a start until healthy, with a year's books and with empty ones.
    Start,
}

fn main() -> Result<()> {
    // `cargo test --all-targets` also runs this, and does not pass the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    println!("A mock node, {} cores.", rayon::current_num_threads());

    if arguments.parts.contains(&Part::Latency) {
        latency::report(&arguments.disk, &arguments.memory, arguments.offers)?;
    }
    if arguments.parts.contains(&Part::Start) {
        start::report(&arguments.disk, arguments.batches, arguments.starts)?;
    }
    Ok(())
}

/// Prints the median and the range of `times`, and returns the median.
fn summarize(name: &str, mut times: Vec<Duration>) -> Duration {
    times.sort();
    let median = times[times.len() / 2];
    let least = times[0];
    let most = times[times.len() - 1];
    println!("  {name:<22} {median:>9.2?} ({least:.2?} to {most:.2?})");
    median
}

fn print_ratio(measured: Duration, baseline: Duration, target: f64) {
    let ratio = measured.div_duration_f64(baseline);
    let verdict = if ratio <= target { "met" } else { "MISSED" };
    println!("  ratio {ratio:.2}, target at most {target:.2}: {verdict}");
}
