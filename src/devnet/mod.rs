//! A local chain with the paper's ledger and its spot market, behind the live protocol.

mod admit;
mod node;
mod queries;
mod routes;

use std::sync::Arc;
use std::time::{Duration, Instant};

use node::Node;
use routes::Shared;

use crate::synthetic::{ROUND, Scenario};
use crate::web::{Guard, Listener, Token};

const TOKEN_VARIABLE: &str = "BABELTOP_DEVNET_TOKEN";
/// An export of a full block is under 1 MiB.
const LARGEST_BODY: usize = 4 << 20;

/// Calls `ready` once the backlog is there and requests are taken.
pub(crate) fn run(
    scenario: &Scenario,
    round: Duration,
    listener: Listener,
    ready: impl FnOnce(&str),
) -> anyhow::Result<()> {
    let tick = round / ROUND as u32;
    let shared = Arc::new(Shared::new(Node::new(scenario, tick)?));
    let (failed, failure) = tokio::sync::oneshot::channel();
    let clock = Arc::clone(&shared);
    std::thread::spawn(move || {
        let mut due = Instant::now();
        let error = loop {
            // A tick that ran late is not made up for, and requests always get a moment at the lock.
            due = (due + tick).max(Instant::now() + Duration::from_micros(200));
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            if let Err(error) = clock.change(Node::next_tick) {
                break error;
            }
        };
        drop(failed.send(error));
    });
    ready(&listener.url);
    let guard = Guard::new(Token::from_env(TOKEN_VARIABLE), &[], LARGEST_BODY);
    listener.serve(routes::router(shared), guard, async {
        failure
            .await
            .unwrap_or_else(|_| anyhow::anyhow!("the market stopped"))
    })
}
