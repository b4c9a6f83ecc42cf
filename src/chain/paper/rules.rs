//! Conditional validity: one function for each rule of the paper's figure 1 that is not in `chain::batch`.

use std::collections::BTreeSet;

use super::script::Context;
use super::{Body, Script, Transaction, address_of};
use crate::asset::{Address, Bundle, Overflow, PolicyId, TxId};
use crate::chain::violation::require;
use crate::chain::{Output, Params, Rule, Violation};

type Check = Result<(), Violation>;

pub(super) fn size_is_within_limit(size: u64, params: &Params) -> Check {
    require(size <= params.max_tx_size, Rule::TransactionSize, || {
        format!(
            "it has {size} bytes, over the limit of {}",
            params.max_tx_size
        )
    })
}

/// Without an input, nothing would stop a replay.
pub(super) fn spends_an_output(body: &Body) -> Check {
    require(!body.inputs.is_empty(), Rule::SpendsAnOutput, || {
        "it has no input".into()
    })
}

pub(super) fn fee_is_sufficient(body: &Body, size: u64, params: &Params) -> Check {
    let minimum = params.minimum_fee(size);
    require(body.fee >= minimum, Rule::MinimumFee, || {
        format!(
            "it pays {} lovelace, and {size} bytes need {minimum}",
            body.fee
        )
    })
}

/// Rule 4, with the fee on the outputs' side.
pub(super) fn value_is_preserved(body: &Body, spent: &[&Output]) -> Check {
    let fee = Bundle::of_primary(body.fee.into());
    let consumed = Bundle::sum(
        spent
            .iter()
            .map(|output| &output.value)
            .chain([&body.forge]),
    )?;
    let produced = Bundle::sum(
        body.outputs
            .iter()
            .map(|output| &output.value)
            .chain([&fee]),
    )?;
    let excess = produced.checked_sub(&consumed)?;
    require(excess.is_zero(), Rule::ValuePreserved, || {
        format!("outputs and fee less inputs and forge is {excess}")
    })
}

/// Rule 5. The inputs are in order, so two of one output are neighbours.
pub(super) fn no_output_is_spent_twice(body: &Body) -> Check {
    body.inputs.windows(2).try_for_each(|pair| {
        require(
            pair[0].output != pair[1].output,
            Rule::NoDoubleSpend,
            || format!("it spends {} twice", pair[0].output),
        )
    })
}

/// Rule 6. Every signature must hold, since scripts rely on the ones that no input needs.
pub(super) fn all_inputs_validate(transaction: &Transaction, id: TxId) -> Check {
    for input in &transaction.body.inputs {
        let signed = input.key.is_none_or(|key| {
            transaction
                .witnesses
                .iter()
                .any(|witness| witness.key == key)
        });
        require(signed, Rule::InputsValidate, || {
            format!("no signature unlocks {}", input.output.short())
        })?;
    }
    transaction.witnesses.iter().try_for_each(|witness| {
        require(
            witness.key.verifies(&id.0, &witness.signature),
            Rule::InputsValidate,
            || {
                format!(
                    "the signature of key {} does not verify",
                    witness.key.hash().short()
                )
            },
        )
    })
}

/// The id does not cover the signatures, so a relay could otherwise pad a transaction with its own.
pub(super) fn no_signature_is_stray(transaction: &Transaction) -> Check {
    let body = &transaction.body;
    transaction.witnesses.iter().try_for_each(|witness| {
        let named = body
            .inputs
            .iter()
            .any(|input| input.key == Some(witness.key))
            || Script::any_names(&body.scripts, &witness.key.hash());
        require(named, Rule::NoStraySignature, || {
            format!(
                "key {} signs it, and no input or script names that key",
                witness.key.hash().short()
            )
        })
    })
}

/// Rule 7.
pub(super) fn keys_match_addresses(body: &Body, spent: &[&Output]) -> Check {
    body.inputs
        .iter()
        .zip(spent)
        .try_for_each(|(input, output)| {
            let unlocks = input.key.as_ref().map_or_else(Address::anyone, address_of);
            require(unlocks == output.address, Rule::KeysMatchAddresses, || {
                format!(
                    "the key given for {} is not that of its address",
                    input.output.short()
                )
            })
        })
}

/// Rule 8, for any transaction but the first. The primary currency is exempt for pair production only.
pub(super) fn supply_changes_engage_their_policies(body: &Body, changes: &SupplyChanges) -> Check {
    require(body.forge.primary() == 0, Rule::Forging, || {
        "nobody can forge the primary currency".into()
    })?;
    let engaged: BTreeSet<PolicyId> = body.scripts.iter().map(Script::policy_id).collect();
    changes
        .assets
        .union(&changes.liabilities)
        .try_for_each(|policy| {
            require(engaged.contains(policy), Rule::Forging, || {
                format!(
                    "it changes the supply under policy {} without that script",
                    policy.short()
                )
            })
        })
}

/// Rule 9.
pub(super) fn all_scripts_validate(transaction: &Transaction, changes: &SupplyChanges) -> Check {
    if transaction.body.scripts.is_empty() {
        return Ok(());
    }
    let signers = transaction
        .witnesses
        .iter()
        .map(|witness| witness.key.hash())
        .collect();
    transaction.body.scripts.iter().try_for_each(|script| {
        let policy = script.policy_id();
        let context = Context {
            policy,
            transaction,
            signers: &signers,
            changed_liabilities: &changes.liabilities,
        };
        require(script.holds(&context), Rule::ScriptsValidate, || {
            format!("policy {} refuses it", policy.short())
        })
    })
}

/// As much of rule 9 as needs no state, so that a copy stripped of a policy's signature never waits under the real id.
/// No script negates another, so one that fails when no liability changes fails in every state.
pub(super) fn all_scripts_can_validate(transaction: &Transaction) -> Check {
    all_scripts_validate(transaction, &SupplyChanges::default())
}

/// The two halves of the paper's `changedSupply`.
#[derive(Default)]
pub(in crate::chain) struct SupplyChanges {
    assets: BTreeSet<PolicyId>,
    liabilities: BTreeSet<PolicyId>,
}

impl SupplyChanges {
    pub(super) fn of(body: &Body, spent: &[&Output]) -> Result<Self, Violation> {
        let changed = |part| policies_with_change(spent.iter().copied(), body.outputs.iter(), part);
        Ok(Self {
            assets: changed(Bundle::assets)?,
            liabilities: changed(Bundle::liabilities)?,
        })
    }

    /// A debit of the sender's account is no liability: only temporary accounts hold those.
    pub(in crate::chain) fn of_accounts(body: &Body, spent: &[&Output]) -> Result<Self, Violation> {
        let opened = body
            .outputs
            .iter()
            .filter(|output| output.address.is_anyone());
        let liabilities = policies_with_change(spent.iter().copied(), opened, Bundle::liabilities)?;
        Ok(Self {
            assets: policies_in(&body.forge),
            liabilities,
        })
    }
}

fn policies_with_change<'a>(
    consumed: impl Iterator<Item = &'a Output>,
    produced: impl Iterator<Item = &'a Output>,
    part: fn(&Bundle) -> Bundle,
) -> Result<BTreeSet<PolicyId>, Overflow> {
    let consumed: Vec<Bundle> = consumed.map(|output| part(&output.value)).collect();
    let produced: Vec<Bundle> = produced.map(|output| part(&output.value)).collect();
    Ok(policies_in(
        &Bundle::sum(&produced)?.checked_sub(&Bundle::sum(&consumed)?)?,
    ))
}

fn policies_in(bundle: &Bundle) -> BTreeSet<PolicyId> {
    bundle.tokens().map(|(asset, _)| asset.policy()).collect()
}

impl From<Overflow> for Violation {
    fn from(overflow: Overflow) -> Self {
        Self::new(Rule::ValuePreserved, overflow.to_string())
    }
}
