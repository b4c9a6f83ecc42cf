//! Searches the chain for the operator's outputs. On mainnet that is slow, so it has a task and a
//! connection of its own.

use std::time::{Duration, Instant};

use anyhow::Context;

use super::Endpoint;
use super::node::Tip;
use crate::asset::Address;
use crate::chain::OutputRef;
use crate::tasks::{self, Task};

/// The node rests this many times as long as a search took.
const REST_FACTOR: u32 = 20;
const REST_AFTER_FAILURE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct FundsSearch {
    running: Option<Task<SearchResult>>,
    /// The tip when the last search began, unless that failed.
    searched_at: Option<Tip>,
    rests_until: Option<Instant>,
    has_succeeded: bool,
}

struct SearchResult {
    found: anyhow::Result<Vec<OutputRef>>,
    took: Duration,
}

impl FundsSearch {
    pub(super) fn begin_if_due(
        &mut self,
        endpoint: &Endpoint,
        magic: u32,
        address: &Address,
        tip: Tip,
    ) {
        let is_resting = self.rests_until.is_some_and(|until| Instant::now() < until);
        if self.running.is_some() || self.searched_at == Some(tip) || is_resting {
            return;
        }
        self.searched_at = Some(tip);
        let search = search(endpoint.clone(), magic, address.clone());
        self.running = Some(tasks::spawn(search));
    }

    pub(super) fn has_ended(&self) -> bool {
        self.running.as_ref().is_some_and(Task::is_finished)
    }

    /// Whether the whole wallet has been listed at least once.
    pub(super) fn has_succeeded(&self) -> bool {
        self.has_succeeded
    }

    #[cfg(test)]
    pub(super) fn pretend_success(&mut self) {
        self.has_succeeded = true;
    }

    /// Waits for the running search, if there is one. By now some of what it found may be spent.
    pub(super) async fn finish(&mut self) -> anyhow::Result<Vec<OutputRef>> {
        let Some(search) = self.running.take() else {
            return Ok(Vec::new());
        };
        let SearchResult { found, took } = search.await?;
        let mut rest = took * REST_FACTOR;
        if found.is_err() {
            rest += REST_AFTER_FAILURE;
            self.searched_at = None;
        }
        self.has_succeeded |= found.is_ok();
        self.rests_until = Some(Instant::now() + rest);
        found.context("the operator's funds could not be listed")
    }
}

async fn search(endpoint: Endpoint, magic: u32, address: Address) -> SearchResult {
    let node = endpoint.connect(magic).await;
    let started = Instant::now();
    let outputs = match node {
        Ok(mut node) => node.outputs_at(&address).await,
        Err(error) => Err(error),
    };
    SearchResult {
        found: outputs.map(|outputs| outputs.iter().map(|listed| listed.at).collect()),
        took: started.elapsed(),
    }
}
