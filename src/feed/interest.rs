//! What a source that can ask the chain is to find out, and what it needs to be told.

use std::path::PathBuf;

use crate::asset::{Address, TxId};
use crate::books::WatchedBatch;
use crate::chain::cardano::Network;
use crate::chain::{OutputRef, Tick};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CardanoOptions {
    /// `None` leaves it to the source, and else means mainnet.
    pub network: Option<Network>,
    /// From `cardano-cli query protocol-parameters`.
    pub parameters_file: Option<PathBuf>,
    /// The era that an offer's envelope must name.
    pub era_tag: u64,
    /// The slot, for a source without a clock.
    pub slot: Option<Tick>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interest {
    pub funds: Option<WatchedFunds>,
    pub offers: Vec<WatchedOffer>,
    /// The pending transactions that carry sub-transactions.
    pub batches: Vec<TxId>,
    /// The operator's batches that may yet land or be rolled back.
    pub booked: Vec<WatchedBatch>,
}

/// The operator's address, and the outputs that are known to be there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WatchedFunds {
    pub address: Address,
    pub outputs: Vec<OutputRef>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WatchedOffer {
    pub id: TxId,
    pub inputs: Vec<OutputRef>,
    /// Whether the outputs that it spends are known yet.
    pub is_resolved: bool,
    /// Its own outputs and its pending batch's. If one of them exists, the offer is on the chain.
    pub proofs: Vec<OutputRef>,
}

impl Interest {
    pub(super) fn known_funds(&self) -> &[OutputRef] {
        self.funds.as_ref().map_or(&[], |funds| &funds.outputs)
    }
}

impl Default for CardanoOptions {
    fn default() -> Self {
        Self {
            network: None,
            parameters_file: None,
            era_tag: 7,
            slot: None,
        }
    }
}
