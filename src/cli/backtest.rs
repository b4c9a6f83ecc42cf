//! `babeltop backtest`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressStyle};

use super::options::SharedOptions;
use super::output::{emit, say_notes};
use crate::asset::hint_if_meant_as_ada;
use crate::backtest::{self, BacktestReport, Grid, Method, Turns};
use crate::config::Amount;
use crate::engine::{State, Tuning};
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
    /// The operator's turns: all, a share such as 30%, or recorded, to repeat a run [default: all]
    #[arg(long, value_name = "WHICH")]
    turns: Option<Turns>,
    /// Draw the share of turns at random, with this seed [default: spread it evenly]
    #[arg(long, value_name = "N", requires = "turns")]
    seed: Option<u64>,
    /// Build each round from the recorded pool and wallet, whatever the policy took before
    #[arg(long, conflicts_with = "turns")]
    independent_rounds: bool,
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
    let source = &args.source;
    let out = args.out.as_deref();
    args.shared.check_out(out, std::slice::from_ref(source))?;
    let (settings, _) = args.shared.resolve()?;
    let grid = args.grid();
    point_out_tiny_reserves(&grid, &settings.tuning);

    let (header, events) = source.open(&settings.cardano)?.into_recording(source)?;
    let bar = progress_bar(source, &settings.cardano)?;
    let state = State::of_recording(&header, settings);
    let outcome = backtest::run(state, events, &grid, args.method(), |line| {
        bar.set_position(line);
    });
    bar.finish_and_clear();
    let report = outcome?;
    ensure!(
        report.recorded_rounds > 0,
        source.error("it has no block, so there is no round to test")
    );
    if report.is_empty() {
        say_notes(["the operator has no round that stayed on the chain".to_owned()]);
    }

    say_notes(report.notes.iter().cloned());
    emit(out, |out| args.write(&report, out))
}

impl Args {
    fn method(&self) -> Method {
        if self.independent_rounds {
            return Method::Independent;
        }
        Method::Carried {
            turns: self.turns.unwrap_or(Turns::ALL),
            seed: self.seed,
        }
    }

    /// A flag for one value, such as `--reserve`, stands for a list of one.
    fn grid(&self) -> Grid {
        let reserves = self.reserves.iter().chain(&self.shared.reserve);
        let mut grid = Grid {
            algorithms: self.algorithms.clone(),
            reserves: reserves.map(|amount| amount.0).collect(),
            epsilons: self.epsilons.clone(),
        };
        grid.algorithms.extend(self.shared.algorithm);
        grid.epsilons.extend(self.shared.epsilon);
        grid
    }

    fn write(&self, report: &BacktestReport, out: &mut dyn Write) -> io::Result<()> {
        if self.json {
            report.write_json(out)
        } else if self.csv {
            report.write_csv(out)
        } else {
            report.write_table(out)
        }
    }
}

fn point_out_tiny_reserves(grid: &Grid, tuning: &Tuning) {
    let reserves = match &grid.reserves[..] {
        [] => tuning.reserve.as_slice(),
        listed => listed,
    };
    for &reserve in reserves {
        say_notes(hint_if_meant_as_ada("the reserve", reserve));
    }
}

/// A file is read twice, the first time to count its events.
fn progress_bar(source: &Source, options: &CardanoOptions) -> anyhow::Result<ProgressBar> {
    if !io::stderr().is_terminal() {
        return Ok(ProgressBar::hidden());
    }
    let can_be_read_twice = matches!(source, Source::File(_)) && source.is_stored();
    if !can_be_read_twice {
        let style = ProgressStyle::with_template("{spinner} {pos} events")?;
        return Ok(ProgressBar::no_length().with_style(style));
    }

    let (_, events) = source.open(options)?.into_recording(source)?;
    // The header takes a line too.
    let lines = events.count() as u64 + 1;
    let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")?;
    Ok(ProgressBar::new(lines).with_style(style))
}
