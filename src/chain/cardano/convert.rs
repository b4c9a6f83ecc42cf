//! Turns a Cardano transaction into the form that all ledgers share.

use std::sync::Arc;

use super::Parsed;
use super::params::{MEMORY_BUDGET, STEPS_BUDGET};
use super::parsed::ExecutionUnits;
use crate::chain::{Output, OutputRef, Params, Tx, TxRole, Validity};

/// What a block's framing adds to each transaction, as cardano-node counts it.
pub(super) const FRAMING_BYTES: u64 = 4;

/// A transaction that stands in a block itself.
pub(super) fn top_level_tx(parsed: &Parsed, params: &Params) -> Tx {
    let effect = if parsed.forfeits {
        UtxoEffect::of_failure(parsed)
    } else {
        UtxoEffect::of_success(parsed, params)
    };

    let references = parsed.with_sub_txs().flat_map(|tx| &tx.references);
    let only_read = references
        .chain(&effect.spared)
        .filter(|reference| !effect.spent.contains(reference))
        .copied()
        .collect();

    Tx {
        id: parsed.id,
        bytes: parsed.bytes.into(),
        role: TxRole::Trusted,
        size: parsed.size,
        footprint: parsed.size + FRAMING_BYTES,
        fee: parsed.fee.unwrap_or(0),
        inputs: effect.spent,
        references: only_read,
        outputs: effect.made,
        first_output: effect.first_output,
        // The node takes an ordinary transaction away when it expires.
        validity: Validity::default(),
        uses: budget_uses(parsed, params),
        sub_txs: effect.sub_txs,
        postings: Vec::new(),
    }
}

/// A batch carries a sub-transaction byte for byte, and counts those bytes in the block.
pub(super) fn sub_tx(parsed: &Parsed, params: &Params) -> Tx {
    Tx {
        role: TxRole::SubTx,
        size: parsed.bytes.len() as u64,
        footprint: 0,
        validity: parsed.validity,
        ..top_level_tx(parsed, params)
    }
}

/// What a transaction does to the unspent outputs, which depends on whether its scripts succeed.
struct UtxoEffect {
    spent: Vec<OutputRef>,
    /// What it would have spent in the other case. These outputs must exist all the same.
    spared: Vec<OutputRef>,
    made: Vec<Arc<Output>>,
    first_output: u32,
    sub_txs: Vec<Arc<Tx>>,
}

impl UtxoEffect {
    fn of_success(parsed: &Parsed, params: &Params) -> Self {
        let made = parsed.outputs.iter().map(|sized| sized.output.clone());
        let sub_txs = parsed.sub_txs.iter().map(|carried| sub_tx(carried, params));
        Self {
            spent: all_inputs(parsed),
            spared: parsed.collateral.clone(),
            made: made.map(Arc::new).collect(),
            first_output: 0,
            sub_txs: sub_txs.map(Arc::new).collect(),
        }
    }

    /// The collateral is spent, and what returns of it is numbered after the other outputs.
    fn of_failure(parsed: &Parsed) -> Self {
        let returned = parsed.collateral_return.iter().cloned();
        Self {
            spent: parsed.collateral.clone(),
            spared: all_inputs(parsed),
            made: returned.map(Arc::new).collect(),
            first_output: parsed.outputs.len() as u32,
            sub_txs: Vec::new(),
        }
    }
}

fn all_inputs(parsed: &Parsed) -> Vec<OutputRef> {
    let inputs = parsed.with_sub_txs().flat_map(|tx| &tx.inputs);
    inputs.copied().collect()
}

/// What its scripts, and those of its sub-transactions, take of each of the block's budgets.
fn budget_uses(parsed: &Parsed, params: &Params) -> Vec<u64> {
    let mut units = ExecutionUnits::default();
    for tx in parsed.with_sub_txs() {
        units = units.saturating_add(tx.units);
    }

    let use_of = |budget: &String| match budget.as_str() {
        MEMORY_BUDGET => units.memory,
        STEPS_BUDGET => units.steps,
        _ => 0,
    };
    params.budgets.keys().map(use_of).collect()
}
