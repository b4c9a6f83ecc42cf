//! The protocol parameters that a block and a batch depend on, from whichever source.

use crate::chain::Params;
use crate::chain::cardano::{CardanoParams, Network};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Limits {
    pub fee_per_byte: u64,
    pub fee_per_tx: u64,
    pub block_body: u64,
    pub tx_size: u64,
    pub coins_per_utxo_byte: u64,
    pub value_size: u64,
    /// For a whole block, as `steps` is.
    pub memory: u64,
    pub steps: u64,
}

impl Limits {
    pub(super) fn params(self, network: Network) -> Params {
        let cardano = CardanoParams {
            network_id: network.id(),
            network_magic: Some(network.magic),
            coins_per_utxo_byte: self.coins_per_utxo_byte,
            max_value_size: self.value_size,
        };
        let params = Params {
            fee_per_byte: self.fee_per_byte,
            fee_per_tx: self.fee_per_tx,
            max_tx_size: self.tx_size,
            cardano: Some(cardano),
            ..Params::cardano(network)
        };
        params.with_cardano_block(self.block_body, self.memory, self.steps)
    }
}
