//! `babeltop books`: what was bought, spent and earned.

mod report;
mod spreadsheet;
mod tables;

use report::BooksReport;

use super::output::emit;
use super::stores::StoreChoice;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Write CSV, with a row for each batch and token
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    store: StoreChoice,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (identity, store) = args.store.open()?;
    if args.csv {
        return spreadsheet::emit_csv(&store);
    }

    let report = BooksReport::new(identity, &store.summary()?);
    if !args.json {
        return emit(None, |out| tables::write(&report, out));
    }
    emit(None, |out| {
        serde_json::to_writer_pretty(&mut *out, &report)?;
        writeln!(out)
    })
}
