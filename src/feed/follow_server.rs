//! Follows a server of the live protocol: a snapshot, and then its numbered changes.

use std::time::Duration;

use reqwest::StatusCode;

use super::backoff::Backoff;
use super::protocol::Page;
use super::{Change, Client, Event, HttpError, Link, Outlet};

/// A source is stale after this long a silence, or after `SILENT_TICKS` if that is longer.
pub(super) const LEAST_PATIENCE: Duration = Duration::from_secs(5);
const SILENT_TICKS: u64 = 3;
/// So that a server which answers at once with nothing is not asked without pause.
const AFTER_EMPTY_PAGE: Duration = Duration::from_millis(250);

/// The last change that was taken.
struct PageCursor {
    epoch: String,
    sequence: u64,
}

struct Follower {
    client: Client,
    outlet: Outlet,
    /// `None` when the next page must be a snapshot.
    cursor: Option<PageCursor>,
    backoff: Backoff,
}

/// Goes on until its task is dropped.
pub(crate) async fn follow_server(client: Client, mut outlet: Outlet) {
    if !outlet.wait_for_chain().await {
        return;
    }
    let mut follower = Follower {
        client,
        outlet,
        cursor: None,
        backoff: Backoff::default(),
    };
    loop {
        if let Err(error) = follower.take_page().await {
            let delay = follower.backoff.next_delay(error.retry_after);
            follower.outlet.retry_after(delay, error.cause).await;
        }
    }
}

impl Follower {
    async fn take_page(&mut self) -> Result<(), HttpError> {
        let is_snapshot = self.cursor.is_none();
        let mut page = self.next_page().await?;
        name_the_chain(&mut page);
        let is_empty = page.events.is_empty();
        let events = self.client.locate(page.events);

        let verdict = if is_snapshot {
            let origin = self.client.origin();
            self.outlet.deliver_snapshot(origin, events).await
        } else {
            self.outlet.deliver(events).await
        };
        if let Err(misfit) = verdict {
            self.cursor = None;
            return Err(HttpError::new(misfit));
        }
        self.cursor = Some(PageCursor {
            epoch: page.epoch,
            sequence: page.sequence,
        });

        let silence = Duration::from_millis(page.tick_ms.saturating_mul(SILENT_TICKS));
        let patience = LEAST_PATIENCE.max(silence);
        self.outlet.report(Link::Connected { patience }).await;

        // Only changes show that all is well: a server may give snapshots and nothing after them.
        if !is_snapshot {
            self.backoff.reset();
        }
        if is_empty {
            tokio::time::sleep(AFTER_EMPTY_PAGE).await;
        }
        Ok(())
    }

    /// Forgets the cursor when the server cannot go on from it.
    async fn next_page(&mut self) -> Result<Page<Event>, HttpError> {
        let Some(cursor) = &self.cursor else {
            return self.client.snapshot().await;
        };
        match self.client.changes(&cursor.epoch, cursor.sequence).await {
            Ok(page) if cursor.is_followed_by(&page) => Ok(page),
            Err(error) if error.status != Some(StatusCode::GONE) => Err(error),
            _ => {
                self.cursor = None;
                Err(HttpError::new(
                    "the server restarted, or changes were missed; taking a new snapshot",
                ))
            }
        }
    }
}

/// The name goes into the `start` event, so that a recording keeps it.
fn name_the_chain(page: &mut Page<Event>) {
    for event in &mut page.events {
        if let Change::Start(start) = &mut event.change
            && start.chain.is_none()
        {
            start.chain.clone_from(&page.chain);
        }
    }
}

impl PageCursor {
    fn is_followed_by(&self, page: &Page<Event>) -> bool {
        let expected = self.sequence.checked_add(page.events.len() as u64);
        page.epoch == self.epoch && expected == Some(page.sequence)
    }
}
