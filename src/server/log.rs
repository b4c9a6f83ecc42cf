//! Structured logs: a JSON object on each line of standard error.

use tracing::{Level, error, info, warn};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use crate::engine::{Snapshot, Tuning};

pub(super) fn start() {
    let lines = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    // Only this program's own events: a library's could quote a header.
    let own = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO);
    drop(tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(lines).with(own),
    ));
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
    for source in new.changed_sources(old) {
        let (name, state, detail) = (&*source.name, source.state.name(), source.detail.as_str());
        match source.detail.is_empty() || source.state.is_well() {
            true => info!(source = name, state, "source"),
            false => warn!(source = name, state, detail, "source"),
        }
    }
    for notice in new.notices.since(&old.notices) {
        match notice.is_failure {
            true => warn!("{}", notice.text),
            false => info!("{}", notice.text),
        }
    }
    new.notes
        .iter()
        .filter(|note| !old.notes.contains(note))
        .for_each(|note| warn!("{note}"));
    for source in new.ignored.new_since(&old.ignored) {
        warn!("{source}");
    }
    new.fault
        .iter()
        .filter(|_| new.fault != old.fault)
        .for_each(|fault| error!("{fault}"));
    let place = |snapshot: &Snapshot| {
        let view = snapshot.view.as_ref()?;
        Some((
            view.valued.ledger.as_ref().map(|on| on.chain.tip()),
            view.block.is_ok(),
            view.tuning.clone(),
        ))
    };
    match new
        .view
        .as_ref()
        .filter(|_| place(old) != place(new))
        .map(|view| &view.block)
    {
        Some(Ok(block)) => info!(
            height = block.valued.ledger.as_ref().map(|on| on.chain.height().saturating_add(1)),
            candidates = block.valued.bids.len(),
            chosen = block.selected().len(),
            size = block.size(),
            profit = %block.profit(),
            certified = block.is_certified(),
            plan = block.is_plan(),
            "built"
        ),
        Some(Err(cause)) => warn!(%cause, "no block"),
        None => {}
    }
}
