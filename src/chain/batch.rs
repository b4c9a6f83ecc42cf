//! The rules that look at the ledger's state, and batch validity.

use std::collections::HashSet;
use std::sync::Arc;

use super::account::post;
use super::violation::require;
use super::{Ledger, Output, OutputRef, Rule, Tick, Tx, Violation};

pub(super) type Unspent = imbl::OrdMap<OutputRef, Arc<Output>>;

/// The unspent outputs after `txs`, if every one is conditionally valid and no liability is left.
pub(super) fn apply_batch(
    ledger: &dyn Ledger,
    before: &Unspent,
    txs: &[Arc<Tx>],
    tick: Tick,
) -> Result<Unspent, Violation> {
    let mut unspent = before.clone();
    for tx in txs {
        conditionally_valid(ledger, &unspent, tx, tick).map_err(|violation| violation.by(tx.id))?;
        tx.postings
            .iter()
            .try_for_each(|posting| post(&mut unspent, posting))
            .map_err(|violation| violation.by(tx.id))?;
        for input in &tx.inputs {
            unspent.remove(input);
        }
        unspent.extend(
            tx.shared_outputs()
                .map(|(at, output)| (at, Arc::clone(output))),
        );
    }
    no_liability_is_left(txs, &unspent)?;
    Ok(unspent)
}

fn conditionally_valid(
    ledger: &dyn Ledger,
    unspent: &Unspent,
    tx: &Tx,
    tick: Tick,
) -> Result<(), Violation> {
    tick_is_within_validity_interval(tx, tick)?;
    ledger.validate(tx, &inputs_are_unspent(unspent, tx)?)
}

/// Rule 1.
pub(super) fn tick_is_within_validity_interval(tx: &Tx, tick: Tick) -> Result<(), Violation> {
    require(
        tx.validity.contains(tick),
        Rule::ValidityInterval,
        || match tx.validity.until {
            Some(until) if until <= tick => {
                format!("it expired at tick {until}, and this is tick {tick}")
            }
            _ => format!(
                "it is valid from tick {}, and this is tick {tick}",
                tx.validity.from.unwrap_or(0)
            ),
        },
    )
}

/// Rule 3.
pub(super) fn inputs_are_unspent<'a>(
    unspent: &'a Unspent,
    tx: &Tx,
) -> Result<Vec<&'a Output>, Violation> {
    let missing = |input| {
        Violation::new(
            Rule::InputsUnspent,
            format!("{input} is spent or was never made"),
        )
    };
    tx.inputs
        .iter()
        .map(|input| {
            unspent
                .get(input)
                .map(|output| &**output)
                .ok_or_else(|| missing(input))
        })
        .collect()
}

/// Definition 3. The state before a batch holds no liability, so only the batch's own outputs can.
fn no_liability_is_left(txs: &[Arc<Tx>], after: &Unspent) -> Result<(), Violation> {
    let mut outputs = txs.iter().flat_map(|tx| tx.outputs());
    match outputs.find(|(at, output)| output.value.has_liability() && after.contains_key(at)) {
        None => Ok(()),
        Some((at, output)) => {
            let detail = format!(
                "output {} owes {}, and nothing settles it",
                at.index,
                output.value.liabilities()
            );
            Err(Violation::new(Rule::BatchValidity, detail).by(at.tx))
        }
    }
}

/// The outputs of `txs` that owe something and that none of `txs` spends.
pub(crate) fn open_liabilities(txs: &[Arc<Tx>]) -> impl Iterator<Item = (OutputRef, &Output)> {
    let spent: HashSet<&OutputRef> = txs.iter().skip(1).flat_map(|tx| &tx.inputs).collect();
    let outputs = txs.iter().flat_map(|tx| tx.outputs());
    outputs.filter(move |(at, output)| output.value.has_liability() && !spent.contains(at))
}
