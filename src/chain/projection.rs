//! What can be checked of a block when most of the chain is not known: the order of its own transactions.

use std::collections::HashSet;
use std::sync::Arc;

use super::violation::require;
use super::{OutputRef, Rule, Tx, Violation};
use crate::asset::TxId;

/// No output is spent twice, used before it is made, or read after it is spent.
pub(super) fn check_order(txs: &[Arc<Tx>]) -> Result<(), Violation> {
    let mut unmade: HashSet<TxId> = txs.iter().flat_map(|tx| tx.ids()).collect();
    let mut spent: HashSet<&OutputRef> = HashSet::new();
    for tx in txs {
        let broken = |rule, detail: String| Err(Violation::new(rule, detail).by(tx.id));
        if tx.is_sub_tx() {
            return broken(
                Rule::BatchValidity,
                "it is a sub-transaction outside a batch".into(),
            );
        }
        for used in tx.inputs.iter().chain(&tx.references) {
            if spent.contains(used) {
                return broken(
                    Rule::InputsUnspent,
                    format!("{used} is spent earlier in the block"),
                );
            }
            if unmade.contains(&used.tx) {
                return broken(
                    Rule::InputsUnspent,
                    format!("{used} is not made until later in the block"),
                );
            }
        }
        spent.extend(&tx.inputs);
        require(
            tx.ids().all(|id| unmade.remove(&id)),
            Rule::NoDoubleSpend,
            || "it stands twice in the block".into(),
        )
        .map_err(|violation| violation.by(tx.id))?;
    }
    Ok(())
}
