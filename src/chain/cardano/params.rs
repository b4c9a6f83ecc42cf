//! The protocol parameters that only Cardano has, and the minimum ada that follows from them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Network;
use super::network::MAINNET_ID;
use super::write::output_size;
use crate::asset::{Address, Bundle};
use crate::chain::{Output, Params};

/// The names of a block's two budgets for scripts.
pub(super) const MEMORY_BUDGET: &str = "memory";
pub(super) const STEPS_BUDGET: &str = "steps";

// Mainnet's limits on a block.
const MAINNET_BODY_SIZE: u64 = 90_112;
const MAINNET_MEMORY: u64 = 62_000_000;
const MAINNET_STEPS: u64 = 20_000_000_000;

/// cardano-node keeps this much of a block's body for its own framing.
const BLOCK_OVERHEAD: u64 = 1024;
/// What the ledger counts for keeping an output, beside its bytes.
const ENTRY_OVERHEAD: u64 = 160;

/// The defaults are mainnet's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct CardanoParams {
    /// 1 on mainnet, and 0 on every test network.
    pub network_id: u8,
    /// Tells the test networks apart, where it is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_magic: Option<u32>,
    pub coins_per_utxo_byte: u64,
    pub max_value_size: u64,
}

impl Default for CardanoParams {
    fn default() -> Self {
        Self {
            network_id: MAINNET_ID,
            network_magic: None,
            coins_per_utxo_byte: 4310,
            max_value_size: 5000,
        }
    }
}

impl CardanoParams {
    /// The least ada that an output of this many bytes must hold.
    pub(super) fn minimum_for(&self, output_size: u64) -> u64 {
        self.coins_per_utxo_byte
            .saturating_mul(ENTRY_OVERHEAD + output_size)
    }
}

/// The least ada that an output of these tokens at this address must hold.
pub(crate) fn minimum_ada(address: &Address, tokens: &Bundle, params: &CardanoParams) -> u64 {
    // More ada can take more bytes to write, which need more ada.
    let mut ada: u64 = 0;
    loop {
        let output = Output::new(address.clone(), tokens.clone().with_primary(ada.into()));
        let needed = params.minimum_for(output_size(&output));
        if needed <= ada {
            return ada;
        }
        ada = needed;
    }
}

impl Params {
    /// Mainnet's parameters, on `network`.
    pub(crate) fn cardano(network: Network) -> Self {
        let cardano = CardanoParams {
            network_id: network.id(),
            ..CardanoParams::default()
        };
        let params = Self {
            fee_share: 0.into(),
            cardano: Some(cardano),
            ..Self::default()
        };
        params.with_cardano_block(MAINNET_BODY_SIZE, MAINNET_MEMORY, MAINNET_STEPS)
    }

    /// From the protocol's limits on a block's body, memory and steps.
    pub(crate) fn with_cardano_block(self, max_body_size: u64, memory: u64, steps: u64) -> Self {
        let budgets = [(MEMORY_BUDGET.into(), memory), (STEPS_BUDGET.into(), steps)];
        Self {
            block_size: max_body_size.saturating_sub(BLOCK_OVERHEAD),
            budgets: BTreeMap::from(budgets),
            ..self
        }
    }
}
