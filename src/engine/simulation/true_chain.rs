//! The chain as it really is, whatever the operator has heard of it.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::asset::{Address, Bundle, Hash};
use crate::chain::account::opening_entries;
use crate::chain::cardano::tests::at;
use crate::chain::{Block, BlockMaker, Chain, Ledger, LedgerModel, Output, Tick, Tx};

/// As many as a devnet lists in a snapshot.
const KEPT_BLOCKS: usize = 32;

pub(super) struct TrueChain {
    /// It knows every unspent output, on Cardano too.
    pub now: Chain,
    pub height: u64,
    /// Oldest first.
    latest: VecDeque<AddedBlock>,
}

struct AddedBlock {
    before: Chain,
    block: Block,
    hash: Hash<32>,
}

impl TrueChain {
    pub(super) fn new(ledger: Arc<dyn Ledger>, funds: Vec<Output>) -> Self {
        let entries = match ledger.model() {
            LedgerModel::Accounts => opening_entries(&funds).unwrap(),
            LedgerModel::Outputs => (0_u32..).map(at).zip(funds).collect(),
        };
        let mut now = Chain::resume(ledger, 0, Hash::default());
        for (name, output) in entries {
            now.seed(name, output).unwrap();
        }
        Self {
            now,
            height: 0,
            latest: VecDeque::new(),
        }
    }

    pub(super) fn has_node(&self) -> bool {
        self.now.ledger().block_maker() == BlockMaker::Node
    }

    /// The tick and the hash of the last block.
    pub(super) fn tip(&self) -> (Tick, Hash<32>) {
        let last = self.latest.back();
        last.map_or_else(Default::default, |last| (last.block.tick, last.hash))
    }

    pub(super) fn recent_hashes(&self) -> Vec<Hash<32>> {
        self.latest.iter().map(|added| added.hash).collect()
    }

    /// The block must be valid.
    pub(super) fn add(&mut self, block: Block) {
        let before = self.now.clone();
        self.now = after(&before, &block).expect("a valid block");
        self.height += 1;

        let (_, previous) = self.tip();
        let hash = block.hash_at(block.tick, previous);
        self.latest.push_back(AddedBlock {
            before,
            block,
            hash,
        });
        if self.latest.len() > KEPT_BLOCKS {
            self.latest.pop_front();
        }
    }

    pub(super) fn undo_last(&mut self) -> Block {
        let undone = self.latest.pop_back().unwrap();
        self.now = undone.before;
        self.height -= 1;
        undone.block
    }
}

/// `None` if the block is not valid. A node has checked the rest of a transaction on its arrival.
pub(super) fn after(chain: &Chain, block: &Block) -> Option<Chain> {
    let mut chain = chain.clone();
    if chain.ledger().block_maker() != BlockMaker::Node {
        chain.apply(block).ok()?;
        return Some(chain);
    }

    for tx in &block.txs {
        let mut offers = tx.sub_txs.iter();
        let are_in_time = offers.all(|offer| offer.validity.contains(block.tick));
        if !are_in_time || !has_inputs_of(&chain, tx) {
            return None;
        }
        for input in tx.inputs() {
            chain.forget(input);
        }
        for (name, output) in tx.outputs() {
            chain.seed(name, output.clone()).unwrap();
        }
    }
    Some(chain)
}

pub(super) fn has_inputs_of(chain: &Chain, tx: &Tx) -> bool {
    let mut inputs = tx.inputs().iter();
    inputs.all(|input| chain.output(input).is_some())
}

pub(super) fn balance(chain: &Chain, address: &Address) -> Bundle {
    let owned = chain.outputs_at(address);
    Bundle::sum(owned.iter().map(|(_, output)| &output.value)).unwrap()
}
