//! `babeltop swap`: makes, lists, takes and cancels swaps.

mod list;
mod make;
mod take;

use anyhow::Context;

use crate::chain::Settlement;
use crate::engine::{Settings, State, load};
use crate::feed::Source;
use crate::mempool::Mempool;

/// How much of its id names a swap: enough that nobody can grind a worse swap with the same start.
const ID_DIGITS: usize = 20;
/// How much of a swap's data is shown.
const DATA_CHARS: usize = 60;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Offer one asset, or some data, for another
    Make(make::MakeArgs),
    /// List the swaps and services on offer
    List(list::ListArgs),
    /// Pay what a swap wants, and get what it gives
    Take(take::OneSwapArgs),
    /// Withdraw your swap, by spending its input again
    Cancel(take::OneSwapArgs),
}

pub(super) fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Make(args) => make::make(args),
        Command::List(args) => list::list(args),
        Command::Take(args) => take::take(args),
        Command::Cancel(args) => take::cancel(args),
    }
}

fn state_of(source: Source) -> anyhow::Result<State> {
    Ok(load(&[source], None, Settings::default())?)
}

/// A swap output is spent by a later transaction, so only a ledger that chains offers has any.
fn pool_with_swaps(state: &State) -> anyhow::Result<&Mempool> {
    let chains_offers = |pool: &&Mempool| pool.chain().ledger().settlement() == Settlement::Chained;
    state
        .pool()
        .filter(chains_offers)
        .context("only the paper's ledgers have swap outputs")
}
