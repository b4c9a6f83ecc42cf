//! Measures selection on synthetic pools, and prints the tables of docs/selection.md.

mod families;
mod highs;
mod measure;
mod tables;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use babeltop::select::Epsilon;
use clap::{Parser, ValueEnum};
use measure::Solvers;

#[derive(Parser)]
struct Arguments {
    /// The tables to print.
    #[arg(value_enum, default_values = ["algorithms", "speed", "scale"])]
    tables: Vec<Table>,
    /// The pool sizes of the speed table.
    #[arg(long, value_delimiter = ',', default_value = "200,2000,20000,100000")]
    sizes: Vec<usize>,
    /// How many pools of each family and size the speed and scale tables average.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    #[arg(long, default_value = "0.1%")]
    epsilon: Epsilon,
    /// A Python that has highspy. Without it HiGHS is left out.
    #[arg(long, value_name = "PYTHON")]
    highs: Option<PathBuf>,
    /// The time limit of every solve. A HiGHS run that reaches it counts as taking this long.
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    time_limit: Duration,
    /// Passed by `cargo bench`, and not by `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    /// Value and time of each algorithm at 2,000 candidates.
    Algorithms,
    /// The certified algorithm against HiGHS.
    Speed,
    /// Large pools against one sort, cold and warm.
    Scale,
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    let solvers = Solvers {
        epsilon: arguments.epsilon,
        time_limit: arguments.time_limit,
        python: arguments.highs,
    };

    for table in arguments.tables {
        match table {
            Table::Algorithms => tables::algorithms(&solvers)?,
            Table::Speed => tables::speed(&solvers, &arguments.sizes, arguments.seeds)?,
            Table::Scale => tables::scale(&solvers, arguments.seeds)?,
        }
    }
    Ok(())
}
