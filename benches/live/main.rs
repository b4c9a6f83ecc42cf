//! Measures ingest, arrivals, memory and growth from outside the binary, on synthetic markets.
//! docs/performance.md gives the method.

mod arrival;
mod cost;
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
    #[arg(long, default_value_t = 100_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(5_000..=500_000))]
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
    // `cargo test --all-targets` also runs this, and does not pass the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    let runs = |part: Part| arguments.parts.contains(&part);
    install_tls_provider();
    println!("Synthetic markets, {} cores.", rayon::current_num_threads());

    if runs(Part::Ingest) || runs(Part::Arrival) {
        // The recording has 30% more than the largest pool, to arrive while that pool is full.
        let recording = Recording::generate(arguments.transactions / 10 * 13)?;
        let largest = arguments.transactions as usize;
        if runs(Part::Ingest) {
            ingest::report(&recording, largest)?;
        }
        if runs(Part::Arrival) {
            arrival::report(&recording, largest)?;
        }
    }
    if runs(Part::Memory) {
        memory::report(arguments.rounds, arguments.round)?;
    }
    if runs(Part::Growth) {
        growth::report()?;
    }
    Ok(())
}

#[expect(
    deprecated,
    reason = "the client needs a provider, though it speaks only plain HTTP here"
)]
fn install_tls_provider() {
    // This fails only if there is one already.
    let _ = rustls::crypto::ring::default_provider().install_default();
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}
