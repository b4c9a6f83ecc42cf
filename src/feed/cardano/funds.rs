//! Searches the chain for the operator's outputs. On mainnet that is slow, so it has a thread and a connection.

use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};

use super::Endpoint;
use super::node::Tip;
use crate::asset::Address;
use crate::chain::OutputRef;

/// The node rests this many times as long as a search took.
const REST: u32 = 20;
const AFTER_FAILURE: Duration = Duration::from_secs(10);

type Outcome = anyhow::Result<Vec<OutputRef>>;

#[derive(Default)]
pub(super) struct Search {
    running: Option<JoinHandle<(Outcome, Duration)>>,
    /// The tip when the last search began, unless that failed.
    searched_at: Option<Tip>,
    rests_until: Option<Instant>,
}

impl Search {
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
        let (endpoint, address) = (endpoint.clone(), address.clone());
        self.searched_at = Some(tip);
        self.running = Some(std::thread::spawn(move || {
            let node = endpoint.connect(magic);
            let started = Instant::now();
            let found = node.and_then(|mut node| node.outputs_at(&address));
            (
                found.map(|found| found.iter().map(|listed| listed.at).collect()),
                started.elapsed(),
            )
        }));
    }

    /// What a search has found since this was last called. By now some of it may be spent.
    pub(super) fn take(&mut self, wait: bool) -> Outcome {
        let Some(thread) = self.running.take_if(|thread| wait || thread.is_finished()) else {
            return Ok(Vec::new());
        };
        let (outcome, took) = thread
            .join()
            .map_err(|_| anyhow!("the search for the operator's funds failed"))?;
        self.rests_until = Some(
            Instant::now()
                + took * REST
                + if outcome.is_ok() {
                    Duration::ZERO
                } else {
                    AFTER_FAILURE
                },
        );
        self.searched_at = self.searched_at.filter(|_| outcome.is_ok());
        outcome.context("the operator's funds could not be listed")
    }
}
