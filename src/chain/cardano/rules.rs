//! The ledger's rules for a sub-transaction and for the batch that carries it, one function for each.

use std::collections::BTreeSet;

use super::address::{payment_key, plain_network, show_address};
use super::read::has_repeats;
use super::{Parsed, Rules};
use crate::asset::{Bundle, Hash};
use crate::chain::violation::require;
use crate::chain::{Output, OutputRef, Params, Rule, Violation};

type Check = Result<(), Violation>;

/// Every rule that needs no state, but for signatures.
pub(super) fn is_sound(tx: &Parsed, rules: &Rules) -> Check {
    can_be_checked(tx)?;
    require(!tx.inputs.is_empty(), Rule::SpendsAnOutput, || {
        "it has no input".into()
    })?;
    spends_nothing_twice(&tx.inputs)?;
    is_for_this_network(tx, rules)?;
    outputs_hold_their_minimum(tx, rules)?;
    values_are_within_limit(tx, rules)
}

fn can_be_checked(tx: &Parsed) -> Check {
    let odd_address = tx
        .outputs
        .iter()
        .any(|sized| plain_network(&sized.output.address).is_none());
    let unchecked = tx
        .unchecked
        .or(odd_address.then_some("an output at a Byron, pointer or malformed address"));
    unchecked.map_or(Ok(()), |what| {
        Err(Violation::new(
            Rule::Uncheckable,
            format!("it has {what}, which cannot be fully checked here"),
        ))
    })
}

pub(super) fn spends_nothing_twice(inputs: &[OutputRef]) -> Check {
    require(!has_repeats(inputs), Rule::NoDoubleSpend, || {
        "it spends an output twice".into()
    })
}

fn is_for_this_network(tx: &Parsed, rules: &Rules) -> Check {
    let mut named = tx
        .outputs
        .iter()
        .filter_map(|sized| plain_network(&sized.output.address))
        .chain(tx.network_id);
    named.try_for_each(|id| {
        require(id == rules.network_id, Rule::Network, || {
            format!(
                "it names network {id}, and this is network {}",
                rules.network_id
            )
        })
    })
}

fn outputs_hold_their_minimum(tx: &Parsed, rules: &Rules) -> Check {
    tx.outputs.iter().zip(0..).try_for_each(|(sized, at)| {
        let (held, minimum) = (sized.output.value.primary(), rules.minimum_for(sized.size));
        require(held >= minimum.into(), Rule::MinimumAda, || {
            format!("output {at} holds {held} lovelace, and needs {minimum}")
        })
    })
}

fn values_are_within_limit(tx: &Parsed, rules: &Rules) -> Check {
    require(
        tx.outputs
            .iter()
            .all(|sized| sized.value_size <= rules.max_value_size),
        Rule::ValueSize,
        || {
            format!(
                "an output's value has more than {} bytes",
                rules.max_value_size
            )
        },
    )
}

pub(super) fn signatures_verify(tx: &Parsed) -> Check {
    tx.witnesses.iter().try_for_each(|(key, signature)| {
        require(
            key.verifies(&tx.id.0, signature),
            Rule::InputsValidate,
            || {
                format!(
                    "the signature of key {} does not verify",
                    key.hash().short()
                )
            },
        )
    })
}

pub(super) fn required_signers_have_signed(tx: &Parsed) -> Check {
    let signers = signers(tx);
    tx.required_signers.iter().try_for_each(|required| {
        require(signers.contains(required), Rule::RequiredSigners, || {
            format!("key {} is required, and has not signed", required.short())
        })
    })
}

/// A reference script in a spent output would raise the batch's fee by an amount that is not known here.
pub(super) fn inputs_are_plain(spent: &[&Output]) -> Check {
    require(
        spent
            .iter()
            .all(|output| payment_key(&output.address).is_some() && !output.has_script),
        Rule::Uncheckable,
        || {
            "it spends from a script or a Byron address, or an output with a reference script, which cannot be fully checked here".into()
        },
    )
}

pub(super) fn owners_have_signed(tx: &Parsed, spent: &[&Output]) -> Check {
    let signers = signers(tx);
    spent.iter().try_for_each(|output| {
        require(
            payment_key(&output.address).is_some_and(|owner| signers.contains(&owner)),
            Rule::InputsValidate,
            || {
                format!(
                    "no signature unlocks the input at {}",
                    show_address(&output.address)
                )
            },
        )
    })
}

/// `size` is that of the signed three-element form.
pub(super) fn size_and_fee_are_right(tx: &Parsed, size: u64, params: &Params) -> Check {
    require(size <= params.max_tx_size, Rule::TransactionSize, || {
        format!(
            "it has {size} bytes, over the limit of {}",
            params.max_tx_size
        )
    })?;
    let (fee, minimum) = (tx.fee.unwrap_or(0), params.minimum_fee(size));
    require(fee >= minimum, Rule::MinimumFee, || {
        format!("it pays {fee} lovelace, and {size} bytes need {minimum}")
    })
}

pub(super) fn batch_is_balanced(tx: &Parsed, spent: &[&Output]) -> Check {
    let made = tx
        .subs
        .iter()
        .chain([tx])
        .flat_map(|tx| &tx.outputs)
        .map(|sized| &sized.output.value);
    let produced = Bundle::sum(made.chain([&Bundle::of_primary(tx.fee.unwrap_or(0).into())]))?;
    let excess = produced.checked_sub(&Bundle::sum(spent.iter().map(|output| &output.value))?)?;
    require(excess.is_zero(), Rule::ValuePreserved, || {
        format!("over the whole batch, outputs and fee less inputs is {excess}")
    })
}

fn signers(tx: &Parsed) -> BTreeSet<Hash<28>> {
    tx.witnesses.iter().map(|(key, _)| key.hash()).collect()
}
