//! What the operator should be told beside a block.

use super::BuiltBlock;
use crate::asset::hint_if_meant_as_ada;
use crate::chain::BlockMaker;

const LOOSE_BOUND: &str = "not certified: the bound is for fee transactions of the least size, \
                           and the real ones take a little more";

impl BuiltBlock {
    /// Sentences for the console, the command line and the export.
    pub(crate) fn notes(&self) -> Vec<String> {
        let on_ledger = self.valued.ledger.as_ref();
        let mut notes = Vec::new();
        notes.extend(self.signing_note());

        if self.is_capped() {
            let asked = self.valued.unit.show(self.policy.reserve);
            let funds = self.valued.unit.show(self.reserve);
            notes.push(format!(
                "the reserve of {asked} is capped at the operator's funds, {funds}"
            ));
        }
        if on_ledger.is_some() {
            notes.extend(hint_if_meant_as_ada("the reserve", self.policy.reserve));
        }
        if self.proof.is_loose {
            notes.push(LOOSE_BOUND.to_owned());
        }
        if let Some(on_ledger) = on_ledger {
            let limit = on_ledger.chain.params().block_size;
            if self.size() > limit {
                notes.push(format!("the block is over the chain's {limit} bytes"));
            }
        }
        notes
    }

    /// Whether the operator's funds are less than the reserve that was asked for.
    pub(crate) fn is_capped(&self) -> bool {
        self.reserve < self.policy.reserve
    }

    fn signing_note(&self) -> Option<String> {
        let has_batches = !self.fee_txs().is_empty();
        // Where a node makes the block, only batches need the operator's key.
        let needs_key = has_batches || self.valued.block_maker() == BlockMaker::Operator;
        match self.plan() {
            Some(why) if needs_key => Some(format!("this is a plan: {why}")),
            None if has_batches && !self.is_signed() => Some("the batches are not signed".into()),
            _ => None,
        }
    }
}
