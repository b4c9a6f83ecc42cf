//! Structured logs: a JSON object on each line of standard error.

use tracing::{Level, error, info, warn};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use crate::asset::Hash;
use crate::builder::BuiltBlock;
use crate::engine::{Snapshot, SourceStatus, Tuning, View};

pub(super) fn start() {
    let lines = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    // Only this program's own events: a library's could quote a header.
    let own_events = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO);
    let subscriber = tracing_subscriber::registry().with(lines).with(own_events);
    // It fails only if the process has a subscriber already, which then gets the events.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

pub(super) fn policy(tuning: &Tuning) {
    info!(
        reserve = tuning.reserve,
        epsilon = %tuning.epsilon,
        algorithm = %tuning.algorithm,
        valuation = %tuning.valuation,
        "policy"
    );
}

/// One line for each thing that has changed, and for the first block at each height.
pub(super) fn changes(old: &Snapshot, new: &Snapshot) {
    for status in new.changed_sources(old) {
        source(status);
    }
    for notice in new.notices.since(&old.notices) {
        if notice.is_failure {
            warn!("{}", notice.text);
        } else {
            info!("{}", notice.text);
        }
    }
    for note in &new.notes {
        if !old.notes.contains(note) {
            warn!("{note}");
        }
    }
    for ignored in new.ignored.new_since(&old.ignored) {
        warn!("{ignored}");
    }
    if let Some(fault) = &new.fault
        && new.fault != old.fault
    {
        error!("{fault}");
    }
    if let Some(view) = &new.view
        && is_worth_a_line(view, old.view.as_deref())
    {
        match &view.block {
            Ok(block) => built(block),
            Err(cause) => warn!(%cause, "no block"),
        }
    }
}

fn source(status: &SourceStatus) {
    let name = &*status.name;
    let state = status.state.name();
    let detail = status.detail.as_str();
    if detail.is_empty() || status.state.is_well() {
        info!(source = name, state, "source");
    } else {
        warn!(source = name, state, detail, "source");
    }
}

/// A block is built anew whenever the pool moves, which is too often to log.
fn is_worth_a_line(view: &View, before: Option<&View>) -> bool {
    let Some(before) = before else {
        return true;
    };
    tip(view) != tip(before)
        || view.block.is_ok() != before.block.is_ok()
        || view.tuning != before.tuning
}

/// A table has no chain, and so no tip.
fn tip(view: &View) -> Option<Hash<32>> {
    let ledger = view.valued.ledger.as_ref()?;
    Some(ledger.chain.tip())
}

fn built(block: &BuiltBlock) {
    let ledger = block.valued.ledger.as_ref();
    let height = ledger.map(|ledger| ledger.chain.height().saturating_add(1));
    info!(
        height,
        candidates = block.valued.bids.len(),
        chosen = block.selected().len(),
        size = block.size(),
        profit = %block.profit(),
        certified = block.is_certified(),
        plan = block.is_plan(),
        "built"
    );
}
