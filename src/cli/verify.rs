//! `babeltop verify`

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};

use super::options::SharedOptions;
use super::output::emit;
use crate::builder::{
    BadSelection, BlockLimits, ChainPosition, Claim, ExportFault, check_position, verify_on_chain,
    verify_selection,
};
use crate::chain::{BlockMaker, KnownState};
use crate::engine::{State, Step, Tuning, play};
use crate::feed::{Change, Events, Feed, FeedError, Source};
use crate::files::{read_text, read_text_from, shown};
use crate::mempool::Mempool;
use crate::text::without_wrapping;

const LARGEST_EXPORT: u64 = 1 << 30;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The exported block; - for standard input
    #[arg(value_name = "BLOCK")]
    block: PathBuf,
    /// The source that it was built from; repeat it for several
    #[arg(long, value_name = "SOURCE", required = true)]
    against: Vec<Source>,
    #[command(flatten)]
    shared: SharedOptions,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (settings, _) = args.shared.resolve()?;
    let claim = Claim::parse(&read_export(&args.block)?)
        .map_err(|cause| anyhow!("{}: {cause}", shown(&args.block)))?;
    let verdict = match Feed::open(&args.against, &settings.cardano)? {
        Feed::Table(table, _) => {
            let limits = (table.block_size, table.reserve);
            against_table(&claim, State::of_table(*table, settings), limits)
        }
        Feed::Recording(header, events) => {
            against_chain(&claim, State::of_recording(&header, settings), events)
        }
    };
    let verdict = verdict.with_context(|| format!("{} is refused", shown(&args.block)))?;
    emit(None, |out| writeln!(out, "valid: {verdict}"))
}

pub(super) fn read_export(path: &Path) -> anyhow::Result<String> {
    let text = if path == Path::new("-") {
        read_text_from(std::io::stdin(), LARGEST_EXPORT).context("standard input")?
    } else {
        read_text(path, LARGEST_EXPORT)?
    };
    match without_wrapping(&text) {
        Cow::Borrowed(_) => Ok(text),
        Cow::Owned(unwrapped) => Ok(unwrapped),
    }
}

/// A limit that neither a flag nor the table gives is taken from the block, and the verdict says which it was.
fn against_table(
    claim: &Claim,
    mut state: State,
    (block_size, reserve): (Option<u64>, Option<u64>),
) -> anyhow::Result<String> {
    ensure!(
        claim.position.is_none(),
        "it was built from signed transactions, and the source is a table"
    );
    let block_size = state
        .settings
        .tuning
        .block_size
        .or(block_size)
        .unwrap_or(claim.block_size);
    let reserve = state
        .settings
        .tuning
        .reserve
        .or(reserve)
        .unwrap_or(claim.reserve.0);
    state.settings.tuning.valuation = claim.valuation.0;
    verify_selection(
        claim,
        &*state.valued().context("the table is empty")??,
        BlockLimits {
            block_size,
            reserve,
        },
    )?;
    Ok(format!(
        "{} candidates worth {}, within size {block_size} and reserve {reserve}",
        claim.selected.len(),
        claim.utility.0
    ))
}

/// The export does not say how far into its tick it was made, so it is tried at each moment that it could be of.
fn against_chain(claim: &Claim, mut state: State, events: Events) -> anyhow::Result<String> {
    let position = claim.position.as_ref().ok_or(ExportFault::NoPosition)?;
    let mut verdict = None;
    let mut judge = |state: &State, reaches_tick: bool| {
        let pool = state
            .pool()
            .filter(|pool| reaches_tick && pool.chain().tip() == position.previous);
        let pool = pool.filter(|pool| {
            pool.chain().ledger().known_state() == KnownState::Whole
                || pool.tick() <= position.tick
                || verdict.is_none()
        });
        verdict = pool
            .map(|pool| at_moment(claim, position, pool, &state.settings.tuning))
            .or(verdict.take());
        matches!(verdict, Some(Ok(_)))
    };
    let mut is_valid = false;
    play::<FeedError>(&mut state, events, |state, next| {
        let removes = matches!(
            next.event.change,
            Change::Block { .. }
                | Change::Start(_)
                | Change::Rollback { .. }
                | Change::Settled { .. }
        );
        is_valid = removes && judge(state, next.event.tick >= position.tick);
        Ok(if is_valid { Step::Stop } else { Step::Apply })
    })?;
    if !is_valid {
        judge(
            &state,
            state
                .pool()
                .is_some_and(|pool| pool.tick() >= position.tick),
        );
    }
    verdict.with_context(|| {
        format!(
            "rule block-order: the source never has {} as its last block at tick {}",
            position.previous, position.tick
        )
    })?
}

fn at_moment(
    claim: &Claim,
    position: &ChainPosition,
    pool: &Mempool,
    tuning: &Tuning,
) -> anyhow::Result<String> {
    let chain = pool.chain();
    check_position(position, chain)?;
    let block_size = tuning.block_size.unwrap_or(chain.params().block_size);
    let txs = verify_on_chain(claim, pool, position.tick, block_size).map_err(|error| {
        match (claim.plan, claim.signed) {
            _ if claim.batches.is_empty() || matches!(error, ExportFault::Claim(_)) => error.into(),
            (true, _) => anyhow!("it is a plan, without fee transactions: {error}"),
            (false, Some(false)) => anyhow!("its batches are not signed: {error}"),
            (false, _) => error.into(),
        }
    })?;
    let is_within_reserve = tuning
        .reserve
        .is_none_or(|reserve| claim.reserve_used.0 <= reserve);
    ensure!(
        is_within_reserve,
        ExportFault::from(BadSelection::OverReserve {
            used: claim.reserve_used.0
        })
    );
    let what = if chain.ledger().block_maker() == BlockMaker::Node {
        "a projection".into()
    } else {
        format!("block {}", position.height)
    };
    let unchecked: String = chain
        .ledger()
        .unchecked()
        .iter()
        .map(|what| format!("\nnot checked: {what}"))
        .collect();
    let (tick, count, batches) = (position.tick, txs.len(), claim.batches.len());
    Ok(format!(
        "{what} at tick {tick}: {count} transactions, {batches} of them fee transactions, {} of {block_size} bytes{unchecked}",
        claim.size
    ))
}
