//! Follows a pipe as it is written, or a file beside a source that goes on.

use tokio::sync::mpsc;

use super::follow_server::LEAST_PATIENCE;
use super::{Events, FeedError, Item, Link, Outlet};
use crate::tasks;

/// The most events that are delivered at once.
pub(crate) const LARGEST_BATCH: usize = 1024;

pub(crate) async fn follow_pipe(events: Events, mut outlet: Outlet) {
    if !outlet.wait_for_chain().await {
        return;
    }
    let patience = LEAST_PATIENCE;
    outlet.report(Link::Connected { patience }).await;

    let end = match deliver_all(read_ahead(events), &mut outlet).await {
        Ok(()) => Link::Ended,
        Err(error) => Link::Failed(error.to_string()),
    };
    outlet.report(end).await;
}

/// A read from a pipe cannot be cancelled, so it has a thread. That ends at the first line which
/// nobody wants.
fn read_ahead(events: Events) -> mpsc::Receiver<Result<Item, FeedError>> {
    let (sender, items) = mpsc::channel(LARGEST_BATCH);
    tasks::thread("pipe reader", move || {
        for item in events {
            if sender.blocking_send(item).is_err() {
                return;
            }
        }
    });
    items
}

/// Delivers events as they come, and several at once when they come fast.
async fn deliver_all(
    mut items: mpsc::Receiver<Result<Item, FeedError>>,
    outlet: &mut Outlet,
) -> Result<(), FeedError> {
    let mut waiting = Vec::new();
    while items.recv_many(&mut waiting, LARGEST_BATCH).await > 0 {
        let mut events = Vec::with_capacity(waiting.len());
        for item in waiting.drain(..) {
            match item {
                Ok(Item::Event(located)) => events.push(*located),
                Ok(Item::Note(note)) => outlet.note(note).await,
                Err(fault) => {
                    outlet.deliver(events).await?;
                    return Err(fault);
                }
            }
        }
        outlet.send(events).await?;

        // The pipe may now be silent for long, and a misfit must not go unnoticed meanwhile.
        if items.is_empty() {
            outlet.verdict().await?;
        }
    }
    outlet.verdict().await
}
