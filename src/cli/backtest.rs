//! `babeltop backtest`

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressStyle};

use super::options::SharedOptions;
use super::output::{emit, say_notes};
use crate::asset::hint_if_meant_as_ada;
use crate::backtest::{self, Grid, Report};
use crate::config::Amount;
use crate::engine::State;
use crate::feed::{CardanoOptions, Source};
use crate::select::{Algorithm, Epsilon};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording with blocks in it
    #[arg(value_name = "RECORDING")]
    source: Source,
    /// The algorithms to compare [default: all five]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        conflicts_with = "algorithm"
    )]
    algorithms: Vec<Algorithm>,
    /// The reserves to compare [default: the usual one, its half and its double]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        conflicts_with = "reserve"
    )]
    reserves: Vec<Amount>,
    /// The epsilons to compare [default: the usual one and 1%]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        conflicts_with = "epsilon"
    )]
    epsilons: Vec<Epsilon>,
    /// Write totals and every round as JSON
    #[arg(long)]
    json: bool,
    /// Write a row for each round and policy as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write here [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    shared: SharedOptions,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    args.shared
        .check_out(args.out.as_deref(), std::slice::from_ref(&args.source))?;
    let (settings, _) = args.shared.resolve()?;
    let grid = Grid {
        algorithms: args
            .algorithms
            .iter()
            .copied()
            .chain(args.shared.algorithm)
            .collect(),
        reserves: args
            .reserves
            .iter()
            .copied()
            .chain(args.shared.reserve)
            .map(|amount| amount.0)
            .collect(),
        epsilons: args
            .epsilons
            .iter()
            .copied()
            .chain(args.shared.epsilon)
            .collect(),
    };
    let reserves = match &grid.reserves[..] {
        [] => settings.tuning.reserve.as_slice(),
        listed => listed,
    };
    for &reserve in reserves {
        say_notes(hint_if_meant_as_ada("the reserve", reserve));
    }
    let (header, events) = args
        .source
        .open(&settings.cardano)?
        .into_recording(&args.source)?;
    let bar = progress_bar(&args.source, &settings.cardano)?;
    let report = backtest::run(
        State::of_recording(&header, settings),
        events,
        &grid,
        |line| bar.set_position(line),
    );
    bar.finish_and_clear();
    let report = report?;
    ensure!(
        !report.is_empty(),
        args.source
            .error("it has no block, so there is no round to test")
    );
    say_notes(report.notes.iter().cloned());
    let write = match (args.json, args.csv) {
        (true, _) => Report::write_json,
        (_, true) => Report::write_csv,
        _ => Report::write_table,
    };
    emit(args.out.as_deref(), |out| write(&report, out))
}

/// A file is read twice, the first time to count its events.
fn progress_bar(source: &Source, options: &CardanoOptions) -> anyhow::Result<ProgressBar> {
    if !std::io::stderr().is_terminal() {
        return Ok(ProgressBar::hidden());
    }
    if !matches!(source, Source::File(_)) || !source.is_stored() {
        return Ok(ProgressBar::no_length()
            .with_style(ProgressStyle::with_template("{spinner} {pos} events")?));
    }
    let events = source.open(options)?.into_recording(source)?.1.count();
    Ok(
        ProgressBar::new(events as u64 + 1).with_style(ProgressStyle::with_template(
            "{wide_bar} {percent}%, {eta} left",
        )?),
    )
}
