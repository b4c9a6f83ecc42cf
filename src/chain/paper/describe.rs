//! A transaction's readable form.

use serde_json::{Value, json};

use super::{Input, Script, Transaction};

pub(super) fn transaction(Transaction { body, witnesses }: &Transaction) -> Value {
    let inputs: Vec<Value> = body.inputs.iter().map(input).collect();
    let scripts: Vec<Value> = body.scripts.iter().map(script_with_id).collect();
    let signers: Vec<_> = witnesses.iter().map(|witness| witness.key.hash()).collect();
    json!({
        "inputs": inputs,
        "outputs": body.outputs,
        "validity": body.validity,
        "forge": body.forge,
        "scripts": scripts,
        "fee": body.fee.to_string(),
        "signed_by": signers,
    })
}

fn input(input: &Input) -> Value {
    let key = input.key.map(|key| hex::encode(key.0));
    json!({"output": input.output, "key": key})
}

fn script_with_id(policy: &Script) -> Value {
    json!({"policy": policy.policy_id(), "script": script(policy)})
}

fn script(policy: &Script) -> Value {
    let each = |scripts: &[Script]| scripts.iter().map(script).collect::<Vec<_>>();
    match policy {
        Script::All(scripts) => json!({"all": each(scripts)}),
        Script::Any(scripts) => json!({"any": each(scripts)}),
        Script::AtLeast(least, scripts) => json!({"at_least": least, "of": each(scripts)}),
        Script::SignedBy(key) => json!({"signed_by": key}),
        Script::Before(tick) => json!({"before": tick}),
        Script::After(tick) => json!({"after": tick}),
        Script::Spends(output) => json!({"spends": output}),
        Script::OnlyPairs => json!("only_pairs"),
        Script::NoPairs => json!("no_pairs"),
    }
}
