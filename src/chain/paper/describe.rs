//! A transaction's readable form.

use serde_json::{Value, json};

use super::{Script, Transaction};

pub(super) fn transaction(transaction: &Transaction) -> Value {
    let body = &transaction.body;
    let inputs = body.inputs.iter().map(
        |input| json!({"output": input.output, "key": input.key.map(|key| hex::encode(key.0))}),
    );
    let scripts = body
        .scripts
        .iter()
        .map(|policy| json!({"policy": policy.policy_id(), "script": script(policy)}));
    json!({
        "inputs": inputs.collect::<Vec<_>>(),
        "outputs": body.outputs,
        "validity": body.validity,
        "forge": body.forge,
        "scripts": scripts.collect::<Vec<_>>(),
        "fee": body.fee.to_string(),
        "signed_by": transaction.witnesses.iter().map(|witness| witness.key.hash()).collect::<Vec<_>>(),
    })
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
