//! The node, as the clock and the requests share it.

use std::sync::{Mutex, PoisonError};

use tokio::sync::watch;

use super::node::DevnetNode;
use crate::web::Workers;

pub(super) struct SharedNode {
    node: Mutex<DevnetNode>,
    /// The number of the last change.
    sequence: watch::Sender<u64>,
    /// Requests wait for the lock on these, and never on the runtime.
    pub workers: Workers,
}

impl SharedNode {
    pub(super) fn new(node: DevnetNode) -> Self {
        Self {
            sequence: watch::Sender::new(node.sequence()),
            node: Mutex::new(node),
            workers: Workers::new(),
        }
    }

    /// Runs `work`, numbers what it changed, and wakes the clients that wait.
    pub(super) fn with<T>(&self, work: impl FnOnce(&mut DevnetNode) -> T) -> T {
        let mut node = self.node.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = work(&mut node);

        node.number_changes();
        let announced = *self.sequence.borrow();
        if node.sequence() != announced {
            self.sequence.send_replace(node.sequence());
        }
        outcome
    }

    /// Waits for as long as `sequence` is the number of the last change.
    pub(super) async fn changed_since(&self, sequence: u64) {
        let mut latest = self.sequence.subscribe();
        let _ = latest.wait_for(|latest| *latest != sequence).await;
    }
}
