//! The rules of a sub-transaction and of the batch that carries it, one function for each.
//!
//! `CardanoLedger` says in which order they apply.

use std::collections::BTreeSet;

use super::address::{payment_key, plain_network, show_address};
use super::parsed::has_repeats;
use super::{CardanoParams, Parsed};
use crate::asset::Bundle;
use crate::chain::rules::signature_verifies;
use crate::chain::violation::{Check, require};
use crate::chain::{Output, OutputRef, Rule, Violation};

pub(super) fn is_sub_transaction(tx: &Parsed) -> Check {
    require(tx.fee.is_none(), Rule::WellFormed, || {
        "a sub-transaction has no fee".into()
    })
}

pub(super) fn is_top_level(tx: &Parsed) -> Check {
    require(tx.fee.is_some() && !tx.forfeits, Rule::WellFormed, || {
        "it is no top-level transaction".into()
    })
}

/// It has nothing that falls under a rule which is not implemented here.
pub(super) fn can_be_checked(tx: &Parsed) -> Check {
    let mut unchecked = tx.unchecked;
    if output_networks(tx).any(|network| network.is_none()) {
        unchecked.note("an output at a Byron, pointer or malformed address");
    }

    let Some(what) = unchecked.what() else {
        return Ok(());
    };
    let detail = format!("it has {what}, which cannot be fully checked here");
    Err(Violation::new(Rule::Uncheckable, detail))
}

pub(super) fn no_output_is_spent_twice(inputs: &[OutputRef]) -> Check {
    require(!has_repeats(inputs), Rule::NoDoubleSpend, || {
        "it spends an output twice".into()
    })
}

pub(super) fn is_for_this_network(tx: &Parsed, params: &CardanoParams) -> Check {
    let expected = params.network_id;
    for named in output_networks(tx).flatten().chain(tx.network_id) {
        require(named == expected, Rule::Network, || {
            format!("it names network {named}, and this is network {expected}")
        })?;
    }
    Ok(())
}

fn output_networks(tx: &Parsed) -> impl Iterator<Item = Option<u8>> {
    let addresses = tx.outputs.iter().map(|sized| &sized.output.address);
    addresses.map(plain_network)
}

pub(super) fn outputs_hold_their_minimum(tx: &Parsed, params: &CardanoParams) -> Check {
    for (index, sized) in tx.outputs.iter().enumerate() {
        let held = sized.output.value.primary();
        let minimum = params.minimum_for(sized.size);
        require(held >= minimum.into(), Rule::MinimumAda, || {
            format!("output {index} holds {held} lovelace, and needs {minimum}")
        })?;
    }
    Ok(())
}

pub(super) fn values_are_within_limit(tx: &Parsed, params: &CardanoParams) -> Check {
    let limit = params.max_value_size;
    let all_fit = tx.outputs.iter().all(|sized| sized.value_size <= limit);
    require(all_fit, Rule::ValueSize, || {
        format!("an output's value has more than {limit} bytes")
    })
}

pub(super) fn signatures_verify(tx: &Parsed) -> Check {
    for (key, signature) in &tx.witnesses {
        signature_verifies(key, signature, tx.id)?;
    }
    Ok(())
}

pub(super) fn required_signers_have_signed(tx: &Parsed) -> Check {
    let signers: BTreeSet<_> = tx.signers().collect();
    for required in &tx.required_signers {
        require(signers.contains(required), Rule::RequiredSigners, || {
            format!("key {} is required, and has not signed", required.short())
        })?;
    }
    Ok(())
}

/// Each is locked to a key, and has no reference script.
///
/// Such a script would raise the batch's fee by an amount that is not known here.
pub(super) fn inputs_are_plain(spent: &[&Output]) -> Check {
    let is_plain = |output: &&Output| payment_key(&output.address).is_some() && !output.has_script;
    require(spent.iter().all(is_plain), Rule::Uncheckable, || {
        "it spends from a script or a Byron address, or an output with a reference script, \
         which cannot be fully checked here"
            .into()
    })
}

pub(super) fn owners_have_signed(tx: &Parsed, spent: &[&Output]) -> Check {
    let signers: BTreeSet<_> = tx.signers().collect();
    for output in spent {
        let owner = payment_key(&output.address);
        let has_signed = owner.is_some_and(|owner| signers.contains(&owner));
        require(has_signed, Rule::InputsValidate, || {
            let address = show_address(&output.address);
            format!("no signature unlocks the input at {address}")
        })?;
    }
    Ok(())
}

/// Value is preserved over the batch and its offers together, and need not be by any one alone.
pub(super) fn batch_is_balanced(batch: &Parsed, spent: &[&Output]) -> Check {
    let fee = Bundle::of_primary(batch.fee.unwrap_or(0).into());
    let outputs = batch.with_sub_txs().flat_map(|tx| &tx.outputs);
    let values = outputs.map(|sized| &sized.output.value);
    let produced = Bundle::sum(values.chain([&fee]))?;
    let consumed = Bundle::sum(spent.iter().map(|output| &output.value))?;

    let excess = produced.checked_sub(&consumed)?;
    require(excess.is_zero(), Rule::ValuePreserved, || {
        format!("over the whole batch, outputs and fee less inputs is {excess}")
    })
}
