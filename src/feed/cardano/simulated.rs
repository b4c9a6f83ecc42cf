//! A node in memory, for a test that runs a mirror without a socket or a clock.

use std::collections::HashSet;
use std::sync::Arc;

use super::limits::Limits;
use super::node::{MempoolSnapshot, MempoolTx, Tip};
use crate::asset::{Address, Hash, TxId};
use crate::chain::{Chain, OutputRef, Tick, Tx};
use crate::feed::ListedOutput;

/// The node at one moment.
pub(crate) struct NodeView {
    /// With every unspent output.
    pub chain: Chain,
    pub tip_slot: Tick,
    pub tip_hash: Hash<32>,
    pub slot: Tick,
    pub mempool: Vec<Arc<Tx>>,
}

pub(super) struct SimulatedNode {
    pub view: NodeView,
    /// Whether this connection has not been given the present mempool yet.
    pub has_new_mempool: bool,
}

impl NodeView {
    pub(super) fn mempool_ids(&self) -> HashSet<TxId> {
        self.mempool.iter().map(|tx| tx.id()).collect()
    }

    pub(super) fn names_at(&self, address: &Address) -> Vec<OutputRef> {
        let outputs = self.chain.outputs_at(address).into_iter();
        outputs.map(|(name, _)| name).collect()
    }
}

impl SimulatedNode {
    pub(super) fn mempool(&self) -> anyhow::Result<Option<MempoolSnapshot>> {
        let mut snapshot = MempoolSnapshot::new(self.view.slot);
        for tx in &self.view.mempool {
            snapshot.push(MempoolTx {
                id: tx.id(),
                bytes: tx.bytes().to_vec(),
            })?;
        }
        Ok(self.has_new_mempool.then_some(snapshot))
    }

    pub(super) fn tip(&self) -> Tip {
        Tip {
            slot: self.view.tip_slot,
            id: self.view.tip_hash,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        let params = self.view.chain.params();
        let cardano = params.cardano.unwrap_or_default();
        Limits {
            fee_per_byte: params.fee_per_byte,
            fee_per_tx: params.fee_per_tx,
            block_body: params.block_size,
            tx_size: params.max_tx_size,
            coins_per_utxo_byte: cardano.coins_per_utxo_byte,
            value_size: cardano.max_value_size,
            memory: 62_000_000,
            steps: 20_000_000_000,
        }
    }

    pub(super) fn outputs(&self, wanted: &[OutputRef]) -> Vec<ListedOutput> {
        let listed = |at: &OutputRef| {
            let output = self.view.chain.output(at)?.as_ref().clone();
            Some(ListedOutput { at: *at, output })
        };
        wanted.iter().filter_map(listed).collect()
    }
}
