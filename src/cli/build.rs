//! `babeltop build`

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use super::options::SharedOptions;
use super::output::{emit, say, say_notes};
use crate::builder::{BuiltBlock, Detail};
use crate::chain::cardano::text_envelope;
use crate::chain::{BlockMaker, Settlement, Tick};
use crate::engine::load;
use crate::feed::Source;
use crate::files::shown;
use crate::mempool::Journal;

/// The console lists them all.
const REFUSALS_SHOWN: usize = 3;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording, a table, Cardano files, the URL of a devnet or of Ogmios, or `node`; - for
    /// standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<Source>,
    /// Build from the pool as it stood at the end of this tick [default: the last]
    #[arg(long, value_name = "TICK")]
    at: Option<Tick>,
    /// Write here, whole or not at all [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also write each batch into this folder, as a text envelope for cardano-cli
    #[arg(long, value_name = "FOLDER", help_heading = "Cardano")]
    envelopes: Option<PathBuf>,
    /// Do not list why each other candidate was left out
    #[arg(long)]
    brief: bool,
    #[command(flatten)]
    shared: SharedOptions,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    args.shared.check_out(args.out.as_deref(), &args.sources)?;
    let (settings, _) = args.shared.resolve()?;
    let mut state = load(&args.sources, args.at, settings)?;
    state.outlasts_turn = matches!(args.sources[0], Source::Url(_));
    say_notes(state.all_notes());
    if let Some(pool) = state.pool() {
        say_refusals(pool.journal());
    }

    let block = state.build()?;
    if let Some(folder) = &args.envelopes {
        write_envelopes(&block, folder)?;
    }
    let detail = if args.brief {
        Detail::Brief
    } else {
        Detail::Full
    };
    emit(args.out.as_deref(), |out| block.write_export(out, detail))?;
    say_notes(block.notes());
    say(summary(&block));
    Ok(())
}

/// A file is named by its batch's id, so it can only ever replace the same batch.
fn write_envelopes(block: &BuiltBlock, folder: &Path) -> anyhow::Result<()> {
    ensure!(
        block.valued.settlement() == Some(Settlement::Nested),
        "--envelopes is for Cardano sources"
    );
    if let Some(why) = block.plan()
        && !block.fee_txs().is_empty()
    {
        bail!("there are no envelopes to write: {why}; give --key or --address");
    }
    std::fs::create_dir_all(folder).with_context(|| format!("cannot write {}", shown(folder)))?;
    let ending = if block.is_signed() {
        "signed"
    } else {
        "unsigned"
    };
    for batch in block.fee_txs() {
        let path = folder.join(format!("{}.{ending}", batch.tx.id()));
        let envelope = text_envelope(batch.tx.bytes(), block.is_signed());
        emit(Some(&path), |out| writeln!(out, "{envelope:#}"))?;
        say(format_args!("wrote {}", shown(&path)));
    }
    Ok(())
}

fn say_refusals(journal: &Journal) {
    if journal.refused == 0 {
        return;
    }
    say(format_args!(
        "note: {} of the transactions that arrived were refused; the latest:",
        journal.refused
    ));
    for refusal in journal.refusals.iter().rev().take(REFUSALS_SHOWN) {
        let id = refusal.tx.map_or_else(|| "(no id)".into(), |id| id.short());
        say(format_args!(
            "  tick {} {id}: {}",
            refusal.tick, refusal.reason
        ));
    }
}

fn summary(block: &BuiltBlock) -> String {
    let verdict = if block.is_certified() {
        "certified"
    } else {
        "not certified, but"
    };
    format!(
        "chose {} of {} candidates in {} of {} bytes: {}, {verdict} within {:.4}% of the best",
        block.selected().len(),
        block.valued.bids.len(),
        block.size(),
        block.block_size,
        earnings(block),
        block.gap() * 100.0,
    )
}

fn earnings(block: &BuiltBlock) -> String {
    let show = |amount: i128| block.valued.unit.show(amount);
    let profit = show(block.profit());
    if block.valued.block_maker() == BlockMaker::Operator {
        return format!("profit {profit}");
    }

    let fees = show(block.earnings().others_fees);
    match block.node_choice() {
        Some(node) => {
            let oldest_first = show(node.fees.0);
            format!("fees {fees} (oldest first: {oldest_first}), margin {profit}")
        }
        None => format!("fees {fees}, margin {profit}"),
    }
}
