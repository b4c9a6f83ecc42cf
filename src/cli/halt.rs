//! `babeltop halt` and `babeltop resume`: stop all spending, and let it go on.

use anyhow::bail;

use super::output::emit_line;
use super::stores::StoreChoice;
use crate::books::Halt;
use crate::store::{Identity, StateOptions, Store, shown_time, wall_clock};
use crate::text::clean;

const LONGEST_REASON: usize = 200;
const LONGEST_USER_NAME: usize = 32;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Why, for the log and the books
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    #[command(flatten)]
    store: StoreChoice,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (identity, store) = args.store.open()?;
    let reason = args.reason.as_deref().map(str::trim);
    let reason = reason.filter(|reason| !reason.is_empty());
    let asked = Halt {
        by: who_asks(),
        reason: reason.map(|reason| clean(reason, LONGEST_REASON)),
        at: wall_clock(),
    };
    store.set_halt(Some(&asked))?;

    match store.halt()? {
        Some(earlier) if earlier != asked => emit_line(format_args!(
            "{identity} was halted already. {}",
            described(&earlier)
        )),
        _ => emit_line(format_args!(
            "halted {identity}; batches that were already sent may still land"
        )),
    }
}

pub(super) fn resume(choice: &StoreChoice) -> anyhow::Result<()> {
    let (identity, store) = choice.open()?;
    let Some(halt) = store.halt()? else {
        return emit_line(format_args!("{identity} is not halted"));
    };
    store.set_halt(None)?;
    emit_line(format_args!("resumed {identity}. {}", described(&halt)))
}

/// A devnet does not tell its name to a command, so a halt of `operator` on any chain counts.
pub(super) fn refuse_if_halted(state: &StateOptions, operator: &str) -> anyhow::Result<()> {
    // Without a folder there are no books, and so there is no halt.
    let Ok(folder) = state.folder() else {
        return Ok(());
    };
    for identity in Identity::all_in(&folder)? {
        if identity.operator == operator
            && let Some(halt) = Store::open_existing(&folder, &identity)?.halt()?
        {
            let flags = identity.as_flags();
            bail!("{halt}; nothing was sent. To go on, run `babeltop resume {flags}`");
        }
    }
    Ok(())
}

/// When, by whom and why.
pub(super) fn described(halt: &Halt) -> String {
    format!("At {}, {halt}", shown_time(halt.at))
}

fn who_asks() -> String {
    match std::env::var("USER") {
        Ok(user) if !user.is_empty() => {
            format!("{} at the command line", clean(&user, LONGEST_USER_NAME))
        }
        _ => "the command line".into(),
    }
}
