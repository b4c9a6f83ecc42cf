//! The rules that look at the ledger's state, and batch validity.
//!
//! The rules and definitions have the numbers that the paper gives them.

use std::collections::HashSet;
use std::sync::Arc;

use super::account::post;
use super::violation::Check;
use super::{Ledger, Output, OutputRef, Rule, Tick, Tx, Validity, Violation};

/// The unspent outputs. It is a persistent map, so a clone is cheap.
pub(super) type UtxoSet = imbl::OrdMap<OutputRef, Arc<Output>>;

/// The unspent outputs after `txs`, if every one is conditionally valid and no liability is left.
pub(super) fn apply_batch(
    ledger: &dyn Ledger,
    before: &UtxoSet,
    txs: &[Arc<Tx>],
    tick: Tick,
) -> Result<UtxoSet, Violation> {
    let mut unspent = before.clone();
    for tx in txs {
        apply_tx(ledger, &mut unspent, tx, tick).map_err(|violation| violation.by(tx.id))?;
    }
    no_liability_is_left(txs, &unspent)?;
    Ok(unspent)
}

/// After an error, `unspent` may be half changed.
fn apply_tx(ledger: &dyn Ledger, unspent: &mut UtxoSet, tx: &Tx, tick: Tick) -> Check {
    conditionally_valid(ledger, unspent, tx, tick)?;

    for posting in &tx.postings {
        post(unspent, posting)?;
    }
    for input in &tx.inputs {
        unspent.remove(input);
    }
    for (reference, output) in tx.shared_outputs() {
        unspent.insert(reference, Arc::clone(output));
    }
    Ok(())
}

/// Definition 1.
fn conditionally_valid(ledger: &dyn Ledger, unspent: &UtxoSet, tx: &Tx, tick: Tick) -> Check {
    tick_is_within_validity_interval(tx.validity, tick)?;
    let spent = inputs_are_unspent(unspent, tx)?;
    ledger.validate(tx, &spent)
}

/// Rule 1.
pub(super) fn tick_is_within_validity_interval(validity: Validity, tick: Tick) -> Check {
    let detail = match (validity.from, validity.until) {
        (_, Some(until)) if until <= tick => {
            format!("it expired at tick {until}, and this is tick {tick}")
        }
        (Some(from), _) if tick < from => {
            format!("it is valid from tick {from}, and this is tick {tick}")
        }
        _ => return Ok(()),
    };
    Err(Violation::new(Rule::ValidityInterval, detail))
}

/// Rule 3. It returns the outputs that `tx` spends, in the order of its inputs.
pub(super) fn inputs_are_unspent<'a>(
    unspent: &'a UtxoSet,
    tx: &Tx,
) -> Result<Vec<&'a Output>, Violation> {
    let mut spent = Vec::with_capacity(tx.inputs.len());
    for input in &tx.inputs {
        let Some(output) = unspent.get(input) else {
            let detail = format!("{input} is spent or was never made");
            return Err(Violation::new(Rule::InputsUnspent, detail));
        };
        spent.push(output.as_ref());
    }
    Ok(spent)
}

/// Definition 3. The state before a batch holds no liability, so only the batch's own outputs can.
fn no_liability_is_left(txs: &[Arc<Tx>], after: &UtxoSet) -> Check {
    for (reference, output) in txs.iter().flat_map(|tx| tx.outputs()) {
        if output.value.has_liability() && after.contains_key(&reference) {
            let index = reference.index;
            let owed = output.value.liabilities();
            let detail = format!("output {index} owes {owed}, and nothing settles it");
            return Err(Violation::new(Rule::BatchValidity, detail).by(reference.tx));
        }
    }
    Ok(())
}

/// The outputs of `txs` that owe something and that none of `txs` spends.
pub(crate) fn open_liabilities(txs: &[Arc<Tx>]) -> impl Iterator<Item = (OutputRef, &Output)> {
    // The first cannot spend an output of the others. Skipping it spares a lone transaction the
    // allocation.
    let spent: HashSet<&OutputRef> = txs.iter().skip(1).flat_map(|tx| &tx.inputs).collect();

    let outputs = txs.iter().flat_map(|tx| tx.outputs());
    outputs.filter(move |(reference, output)| {
        output.value.has_liability() && !spent.contains(reference)
    })
}
