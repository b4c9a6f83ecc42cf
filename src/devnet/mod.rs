//! A local chain with the paper's ledger and its spot market, behind the live protocol.

mod admit;
mod blocks;
mod changes;
mod faucet;
mod node;
mod queries;
mod routes;
mod shared;

use std::sync::Arc;
use std::time::Duration;

use node::DevnetNode;
use shared::SharedNode;
use tokio::time::{Instant, sleep_until};

use crate::synthetic::{ROUND, Scenario};
use crate::tasks;
use crate::web::{Guard, Listener, Token};

const TOKEN_VARIABLE: &str = "BABELTOP_DEVNET_TOKEN";
/// An export of a full block is under 1 MiB.
const LARGEST_BODY: usize = 4 << 20;
/// Between two ticks, so that requests get the node's lock even when ticks run late.
const SHORTEST_PAUSE: Duration = Duration::from_micros(200);

/// Calls `ready` once the backlog is there and requests are taken.
pub(crate) fn run(
    scenario: &Scenario,
    round: Duration,
    listener: Listener,
    ready: impl FnOnce(&str),
) -> anyhow::Result<()> {
    let tick = round / ROUND as u32;
    let node = Arc::new(SharedNode::new(DevnetNode::new(scenario, tick)?));
    let routes = routes::router(Arc::clone(&node));
    let guard = Guard::new(Token::from_env(TOKEN_VARIABLE), &[], LARGEST_BODY);

    ready(listener.url());
    listener.serve(routes, guard, keep_ticking(node, tick))
}

/// Moves the market on at every tick, and ends only if that fails.
async fn keep_ticking(node: Arc<SharedNode>, tick: Duration) -> anyhow::Error {
    let mut due = Instant::now();
    loop {
        // A tick that ran late is not made up for.
        due = (due + tick).max(Instant::now() + SHORTEST_PAUSE);
        sleep_until(due).await;

        let node = Arc::clone(&node);
        let outcome = tasks::compute(move || node.with(DevnetNode::next_tick)).await;
        if let Err(error) = outcome {
            return error;
        }
    }
}
