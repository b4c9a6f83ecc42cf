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
use crate::chain::{BlockMaker, Chain, KnownState};
use crate::engine::{Settings, State, Step, Tuning, play};
use crate::feed::table::Table;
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
    let json = read_export(&args.block)?;
    let claim = Claim::parse(&json).map_err(|cause| anyhow!("{}: {cause}", shown(&args.block)))?;
    // An export can be large, and its source larger.
    drop(json);

    let verdict = match Feed::open(&args.against, &settings.cardano)? {
        Feed::Table(table, _) => against_table(&claim, *table, settings),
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

/// A limit that neither a flag nor the table gives is taken from the block, and the verdict says
/// which it was.
fn against_table(claim: &Claim, table: Table, mut settings: Settings) -> anyhow::Result<String> {
    ensure!(
        claim.position.is_none(),
        "it was built from signed transactions, and the source is a table"
    );
    let given_size = settings.tuning.block_size.or(table.block_size);
    let given_reserve = settings.tuning.reserve.or(table.reserve);
    let limits = BlockLimits {
        block_size: given_size.unwrap_or(claim.block_size),
        reserve: given_reserve.unwrap_or(claim.reserve.0),
    };

    settings.tuning.valuation = claim.valuation.0;
    let state = State::of_table(table, settings);
    let valued = state.valued().context("the table is empty")??;
    verify_selection(claim, &valued, limits)?;
    Ok(format!(
        "{} candidates worth {}, within size {} and reserve {}",
        claim.selected.len(),
        claim.utility.0,
        limits.block_size,
        limits.reserve
    ))
}

/// The export does not say how far into its tick it was made. So it is tried whenever the pool is
/// about to lose transactions, and at the end of the source, until it passes.
fn against_chain(claim: &Claim, mut state: State, events: Events) -> anyhow::Result<String> {
    let position = claim.position.as_ref().ok_or(ExportFault::NoPosition)?;
    let mut attempts = Attempts {
        claim,
        position,
        latest: None,
    };
    play::<FeedError>(&mut state, events, |state, next| {
        if takes_from_pool(&next.event.change) && next.event.tick >= position.tick {
            attempts.try_at(state);
        }
        if attempts.has_passed() {
            Ok(Step::Stop)
        } else {
            Ok(Step::Apply)
        }
    })?;

    let last_tick = state.pool().map(Mempool::tick);
    if !attempts.has_passed() && last_tick.is_some_and(|tick| tick >= position.tick) {
        attempts.try_at(&state);
    }
    attempts.latest.with_context(|| {
        format!(
            "rule block-order: the source never has {} as its last block at tick {}",
            position.previous, position.tick
        )
    })?
}

fn takes_from_pool(change: &Change) -> bool {
    matches!(
        change,
        Change::Block { .. } | Change::Start(_) | Change::Rollback { .. } | Change::Settled { .. }
    )
}

/// The attempts to verify one export at different moments of its source.
struct Attempts<'a> {
    claim: &'a Claim,
    position: &'a ChainPosition,
    /// The verdict of the latest, if there has been one.
    latest: Option<anyhow::Result<String>>,
}

impl Attempts<'_> {
    fn has_passed(&self) -> bool {
        matches!(self.latest, Some(Ok(_)))
    }

    /// Does nothing if the block cannot have been built on the chain of `state`.
    fn try_at(&mut self, state: &State) {
        let Some(pool) = state.pool() else { return };
        if pool.chain().tip() != self.position.previous {
            return;
        }
        // Outputs that are only looked up come and go under one tip. A moment past the block's tick
        // then says less about it than an earlier one, and is tried only for want of one.
        let is_whole = pool.chain().ledger().known_state() == KnownState::Whole;
        let is_past = pool.tick() > self.position.tick;
        if !is_whole && is_past && self.latest.is_some() {
            return;
        }
        self.latest = Some(self.verify(pool, &state.settings.tuning));
    }

    fn verify(&self, pool: &Mempool, tuning: &Tuning) -> anyhow::Result<String> {
        let chain = pool.chain();
        check_position(self.position, chain)?;
        let block_size = tuning.block_size.unwrap_or(chain.params().block_size);
        let txs = verify_on_chain(self.claim, pool, self.position.tick, block_size)
            .map_err(|fault| with_likely_cause(fault, self.claim))?;

        let used = self.claim.reserve_used.0;
        if tuning.reserve.is_some_and(|reserve| used > reserve) {
            return Err(ExportFault::from(BadSelection::OverReserve { used }).into());
        }
        Ok(self.describe(chain, txs.len(), block_size))
    }

    fn describe(&self, chain: &Chain, tx_count: usize, block_size: u64) -> String {
        let ledger = chain.ledger();
        let what = match ledger.block_maker() {
            BlockMaker::Node => "a projection".to_owned(),
            BlockMaker::Operator => format!("block {}", self.position.height),
        };
        let tick = self.position.tick;
        let fee_tx_count = self.claim.batches.len();
        let size = self.claim.size;

        let mut lines = vec![format!(
            "{what} at tick {tick}: {tx_count} transactions, {fee_tx_count} of them fee \
             transactions, {size} of {block_size} bytes"
        )];
        for unchecked in ledger.unchecked() {
            lines.push(format!("not checked: {unchecked}"));
        }
        lines.join("\n")
    }
}

/// A block whose batches are missing or unsigned is bound to break a rule, and the rule alone would
/// not say why.
fn with_likely_cause(fault: ExportFault, claim: &Claim) -> anyhow::Error {
    if claim.batches.is_empty() || matches!(fault, ExportFault::Claim(_)) {
        fault.into()
    } else if claim.plan {
        anyhow!("it is a plan, without fee transactions: {fault}")
    } else if claim.signed == Some(false) {
        anyhow!("its batches are not signed: {fault}")
    } else {
        fault.into()
    }
}
