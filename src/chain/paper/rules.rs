//! Conditional validity: one function for each rule of the paper's figure 1.
//!
//! Rules 1 and 3 hold on every ledger, and are in `chain::batch`.

use std::collections::BTreeSet;

use super::script::ScriptContext;
use super::{Body, Script, SupplyChanges, Transaction, address_of};
use crate::asset::{Bundle, PolicyId, PublicKey, TxId};
use crate::chain::rules::signature_verifies;
use crate::chain::violation::{Check, require};
use crate::chain::{Output, Rule};

/// Rule 4, with the fee on the outputs' side.
pub(super) fn value_is_preserved(body: &Body, spent: &[&Output]) -> Check {
    let fee = Bundle::of_primary(body.fee.into());
    let inputs = spent.iter().map(|output| &output.value);
    let outputs = body.outputs.iter().map(|output| &output.value);
    let consumed = Bundle::sum(inputs.chain([&body.forge]))?;
    let produced = Bundle::sum(outputs.chain([&fee]))?;

    let excess = produced.checked_sub(&consumed)?;
    require(excess.is_zero(), Rule::ValuePreserved, || {
        format!("outputs and fee less inputs and forge is {excess}")
    })
}

/// Rule 5. The inputs are in order, so two of one output are neighbours.
pub(super) fn no_output_is_spent_twice(body: &Body) -> Check {
    for [input, next] in body.inputs.array_windows() {
        require(input.output != next.output, Rule::NoDoubleSpend, || {
            format!("it spends {} twice", input.output)
        })?;
    }
    Ok(())
}

/// Rule 6. Every signature must hold, since scripts rely on the ones that no input needs.
pub(super) fn all_inputs_validate(transaction: &Transaction, id: TxId) -> Check {
    let Transaction { body, witnesses } = transaction;
    let has_signed = |key| witnesses.iter().any(|witness| witness.key == key);

    for input in &body.inputs {
        require(
            input.key.is_none_or(has_signed),
            Rule::InputsValidate,
            || format!("no signature unlocks {}", input.output.short()),
        )?;
    }
    for witness in witnesses {
        signature_verifies(&witness.key, &witness.signature, id)?;
    }
    Ok(())
}

/// The id does not cover the signatures, so a relay could otherwise pad a transaction with its own.
pub(super) fn no_signature_is_stray(transaction: &Transaction) -> Check {
    for witness in &transaction.witnesses {
        let is_named = names_key(&transaction.body, witness.key);
        require(is_named, Rule::NoStraySignature, || {
            let key = witness.key.hash().short();
            format!("key {key} signs it, and no input or script names that key")
        })?;
    }
    Ok(())
}

fn names_key(body: &Body, key: PublicKey) -> bool {
    if body.inputs.iter().any(|input| input.key == Some(key)) {
        return true;
    }
    let hash = key.hash();
    body.scripts.iter().any(|script| script.names(&hash))
}

/// Rule 7.
pub(super) fn keys_match_addresses(body: &Body, spent: &[&Output]) -> Check {
    for (input, output) in body.inputs.iter().zip(spent) {
        let unlocks = match &input.key {
            Some(key) => address_of(key) == output.address,
            None => output.address.is_anyone(),
        };
        require(unlocks, Rule::KeysMatchAddresses, || {
            let output = input.output.short();
            format!("the key given for {output} is not that of its address")
        })?;
    }
    Ok(())
}

/// Rule 8 for the primary currency, in any transaction but the first. Pairs of it are free to make.
pub(super) fn primary_currency_is_not_forged(body: &Body) -> Check {
    require(body.forge.primary() == 0, Rule::Forging, || {
        "nobody can forge the primary currency".into()
    })
}

/// Rule 8 for tokens, in any transaction but the first.
pub(super) fn supply_changes_engage_their_policies(body: &Body, changes: &SupplyChanges) -> Check {
    let engaged: BTreeSet<PolicyId> = body.scripts.iter().map(Script::policy_id).collect();
    for policy in changes.assets.union(&changes.liabilities) {
        require(engaged.contains(policy), Rule::Forging, || {
            let policy = policy.short();
            format!("it changes the supply under policy {policy} without that script")
        })?;
    }
    Ok(())
}

/// Rule 9.
pub(super) fn all_scripts_validate(transaction: &Transaction, changes: &SupplyChanges) -> Check {
    let Transaction { body, witnesses } = transaction;
    // Most transactions have no script, and are spared the hashing of their keys.
    if body.scripts.is_empty() {
        return Ok(());
    }

    let signers = witnesses.iter().map(|witness| witness.key.hash()).collect();
    for script in &body.scripts {
        let policy = script.policy_id();
        let context = ScriptContext {
            policy,
            transaction,
            signers: &signers,
            changed_liabilities: &changes.liabilities,
        };
        require(script.holds(&context), Rule::ScriptsValidate, || {
            format!("policy {} refuses it", policy.short())
        })?;
    }
    Ok(())
}

/// As much of rule 9 as needs no state.
///
/// It keeps a copy that is stripped of a policy's signature from waiting under the real id. No
/// script negates another, so one that fails when no liability changes fails in every state.
pub(super) fn all_scripts_can_validate(transaction: &Transaction) -> Check {
    all_scripts_validate(transaction, &SupplyChanges::default())
}
