//! What can be checked of a block when most of the chain is not known: the order of its own
//! transactions.

use std::collections::HashSet;
use std::sync::Arc;

use super::violation::{Check, require};
use super::{OutputRef, Rule, Tx};
use crate::asset::TxId;

/// No output is spent twice, used before it is made, or read after it is spent.
pub(super) fn check_order(txs: &[Arc<Tx>]) -> Check {
    let mut progress = BlockProgress {
        to_come: txs.iter().flat_map(|tx| tx.ids()).collect(),
        spent: HashSet::new(),
    };
    for tx in txs {
        progress.pass(tx).map_err(|violation| violation.by(tx.id))?;
    }
    Ok(())
}

/// Where things stand between two transactions of a block.
struct BlockProgress<'a> {
    /// The ids of the transactions and sub-transactions further on.
    to_come: HashSet<TxId>,
    spent: HashSet<&'a OutputRef>,
}

impl<'a> BlockProgress<'a> {
    fn pass(&mut self, tx: &'a Tx) -> Check {
        require(!tx.is_sub_tx(), Rule::BatchValidity, || {
            "it is a sub-transaction outside a batch".into()
        })?;
        for used in tx.inputs.iter().chain(&tx.references) {
            self.output_is_available(used)?;
        }

        self.spent.extend(&tx.inputs);
        for id in tx.ids() {
            let is_first_time = self.to_come.remove(&id);
            require(is_first_time, Rule::NoDoubleSpend, || {
                "it stands twice in the block".into()
            })?;
        }
        Ok(())
    }

    fn output_is_available(&self, used: &OutputRef) -> Check {
        require(!self.spent.contains(used), Rule::InputsUnspent, || {
            format!("{used} is spent earlier in the block")
        })?;
        let is_made_later = self.to_come.contains(&used.tx);
        require(!is_made_later, Rule::InputsUnspent, || {
            format!("{used} is not made until later in the block")
        })
    }
}
