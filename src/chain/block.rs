//! Blocks, and the rules that a block has beyond those of its transactions.

use std::sync::Arc;

use super::violation::{Check, require};
use super::{Params, Rule, Tick, Tx};
use crate::asset::{Address, Hash};

/// One or more whole batches, and who earns their fees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// The tick at which it is made.
    pub tick: Tick,
    /// Its share of the fees becomes output 0 of the block's hash, at this address.
    pub issuer: Address,
    /// The transactions, in order.
    pub txs: Vec<Arc<Tx>>,
}

impl Block {
    /// A block of these transactions.
    pub fn new(tick: Tick, issuer: Address, txs: Vec<Arc<Tx>>) -> Self {
        Self { tick, issuer, txs }
    }

    /// The bytes of its transactions.
    pub fn size(&self) -> u64 {
        self.txs.iter().map(|tx| tx.size()).sum()
    }

    /// The hash that the block has when it follows the block `previous`.
    pub(super) fn hash(&self, previous: Hash<32>) -> Hash<32> {
        self.hash_at(self.tick, previous)
    }

    /// The hash that it would have if it were made at `tick`.
    pub(crate) fn hash_at(&self, tick: Tick, previous: Hash<32>) -> Hash<32> {
        let mut bytes = Vec::new();
        bytes.extend(previous.0);
        bytes.extend(tick.to_be_bytes());
        bytes.extend(Hash::<32>::of(self.issuer.as_bytes()).0);
        for tx in &self.txs {
            bytes.extend(tx.id.0);
        }
        Hash::<32>::of(&bytes)
    }
}

pub(super) fn block_is_within_size(txs: &[Arc<Tx>], limit: u64) -> Check {
    let size: u64 = txs.iter().map(|tx| tx.footprint).sum();
    require(size <= limit, Rule::BlockSize, || {
        format!("the block has {size} bytes, over {limit}")
    })
}

pub(super) fn block_is_within_budgets(txs: &[Arc<Tx>], params: &Params) -> Check {
    for (index, (name, &limit)) in params.budgets.iter().enumerate() {
        let uses = txs.iter().filter_map(|tx| tx.uses.get(index));
        let used: u128 = uses.map(|&amount| u128::from(amount)).sum();
        require(used <= limit.into(), Rule::BlockBudget, || {
            format!("the block takes {used} of {name}, over {limit}")
        })?;
    }
    Ok(())
}

pub(super) fn block_does_not_precede_tip(tick: Tick, tip_tick: Tick) -> Check {
    require(tick >= tip_tick, Rule::BlockOrder, || {
        format!("the block is at tick {tick}, and the one before it at {tip_tick}")
    })
}
