//! Cardano's sources: files, Ogmios and the node's own socket.

pub(super) mod files;
mod follow;
mod funds;
mod limits;
mod listing;
mod mirror;
mod node;
mod ogmios;
mod reported;
mod resolve;
#[cfg(test)]
mod simulated;
pub(crate) mod socket;

pub(crate) use follow::follow_node;
pub(crate) use mirror::Mirror;
pub(crate) use node::Endpoint;
pub(crate) use ogmios::{SubmitOutcome, submit};
#[cfg(test)]
pub(crate) use simulated::NodeView;

use super::{Change, Start};
use crate::chain::Params;
use crate::chain::cardano::CardanoLedger;

fn start(parameters: Params) -> Change {
    Change::Start(Start {
        ledger: CardanoLedger::NAME.into(),
        parameters,
        height: 0,
        tip: Default::default(),
        reserve: None,
        synthetic: false,
        chain: None,
        recent: Vec::new(),
    })
}

/// An error with its causes, safe to print though a server wrote part of it.
fn reason(error: &dyn std::fmt::Display) -> String {
    crate::text::clean(&format!("{error:#}"), 400)
}
