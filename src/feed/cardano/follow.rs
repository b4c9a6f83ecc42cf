//! Follows a node for as long as the engine runs.

use std::time::Duration;

use tokio::time::Instant;

use super::Mirror;
use crate::feed::backoff::Backoff;
use crate::feed::{Change, FeedError, Interest, Link, Located, Outlet};

/// The longest that a new offer, or a new block, goes unnoticed.
const STEP: Duration = Duration::from_millis(250);
/// A busy mempool is listed no more often than this.
const SHORTEST_STEP: Duration = Duration::from_millis(100);
/// A mempool may rest for minutes. The node is well as long as it says where its tip is.
const SIGN_OF_LIFE: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(10);

struct NodeFollower {
    mirror: Mirror,
    outlet: Outlet,
    backoff: Backoff,
    /// When events were last delivered. `None` while there is no connection.
    delivered_at: Option<Instant>,
    has_noted_failed_search: bool,
}

/// `interest` asks the engine what to look up, and gives `None` once the engine has stopped.
pub(crate) async fn follow_node<Answer>(
    mirror: Mirror,
    interest: impl Fn() -> Answer,
    outlet: Outlet,
) where
    Answer: Future<Output = Option<Interest>>,
{
    let mut follower = NodeFollower {
        mirror,
        outlet,
        backoff: Backoff::default(),
        delivered_at: None,
        has_noted_failed_search: false,
    };
    while let Some(interest) = interest().await {
        let began = Instant::now();
        if let Err(misfit) = follower.step(&interest).await {
            let failed = Link::Failed(misfit.to_string());
            return follower.outlet.report(failed).await;
        }
        tokio::time::sleep_until(began + SHORTEST_STEP).await;
    }
}

impl NodeFollower {
    /// An error is the engine's: it refused what the node said, and asking again would not help.
    async fn step(&mut self, interest: &Interest) -> Result<(), FeedError> {
        if let Err(error) = self.mirror.keep_searching_for_funds(interest).await
            && !self.has_noted_failed_search
        {
            self.has_noted_failed_search = true;
            self.outlet.note(error.to_string()).await;
        }

        match self.mirror.step(interest, STEP).await {
            Ok(events) if !events.is_empty() => self.deliver(events).await,
            Ok(_) => self.give_sign_of_life().await,
            Err(error) => {
                self.delivered_at = None;
                let delay = self.backoff.next_delay(None);
                let cause = self.mirror.reason(&error);
                self.outlet.retry_after(delay, cause).await;
                Ok(())
            }
        }
    }

    async fn give_sign_of_life(&mut self) -> Result<(), FeedError> {
        let is_due = self
            .delivered_at
            .is_none_or(|then| then.elapsed() > SIGN_OF_LIFE);
        if is_due {
            let tick = self.mirror.locate(vec![Change::Tick]);
            self.deliver(tick).await?;
        }
        Ok(())
    }

    async fn deliver(&mut self, events: Vec<Located>) -> Result<(), FeedError> {
        self.outlet.deliver(events).await?;
        if self.delivered_at.is_some() {
            self.backoff.reset();
        } else {
            let patience = PATIENCE;
            self.outlet.report(Link::Connected { patience }).await;
        }
        self.delivered_at = Some(Instant::now());
        Ok(())
    }
}
