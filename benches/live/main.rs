//! Measures ingest, arrivals, memory and growth from outside the binary, on synthetic markets. docs/performance.md gives the method.

mod arrival;
mod growth;
mod ingest;
mod memory;
mod process;
mod recording;

use std::time::Duration;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use recording::Recording;

#[derive(Parser)]
struct Arguments {
    /// The parts to run.
    #[arg(value_enum, default_values = ["ingest", "arrival", "memory", "growth"])]
    parts: Vec<Part>,
    /// The largest pool of `ingest` and `arrival`.
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(5_000..=500_000))]
    transactions: u32,
    /// The rounds of `memory`.
    #[arg(long, default_value_t = 1_000, value_parser = clap::value_parser!(u64).range(100..))]
    rounds: u64,
    /// The devnet's pace. On a busy machine its rounds take longer.
    #[arg(long, default_value = "100ms", value_parser = humantime::parse_duration)]
    round: Duration,
    /// Passed by `cargo bench`, and not by `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// The rate of ingest against that of the bare signature checks.
    Ingest,
    /// The cost of an arrival in a large pool against that in a small one.
    Arrival,
    /// The resident size of a devnet and of a service that follows it, round by round.
    Memory,
    /// The time and memory of a whole `build`, at ten and a hundred times the usual size.
    Growth,
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let Arguments {
        parts,
        transactions,
        rounds,
        round,
        ..
    } = Arguments::parse();
    #[expect(
        deprecated,
        reason = "the client needs a provider, though it speaks only plain HTTP here"
    )]
    drop(rustls::crypto::ring::default_provider().install_default());
    println!("Synthetic markets, {} cores.", rayon::current_num_threads());
    if parts
        .iter()
        .any(|part| matches!(part, Part::Ingest | Part::Arrival))
    {
        // What is beyond the largest pool arrives while that pool is full.
        let (recording, largest) = (
            Recording::generate(transactions / 10 * 13)?,
            transactions as usize,
        );
        if parts.contains(&Part::Ingest) {
            ingest::report(&recording, largest)?;
        }
        if parts.contains(&Part::Arrival) {
            arrival::report(&recording, largest)?;
        }
    }
    if parts.contains(&Part::Memory) {
        memory::report(rounds, round)?;
    }
    if parts.contains(&Part::Growth) {
        growth::report()?;
    }
    Ok(())
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}
