//! People, tokens and short ways to write transactions.

use std::sync::Arc;

use babeltop::asset::{Address, AssetId, Bundle, Hash, Quantity, SecretKey};
use babeltop::chain::paper::{Body, Input, Script, Transaction, address_of, genesis};
use babeltop::chain::{Block, Chain, Output, OutputRef, Params, Rule, Tick, Tx};

/// The byte that fills a person's seed.
pub type Person = u8;
pub const ALICE: Person = 1;
pub const BOB: Person = 2;
pub const CAROL: Person = 3;
pub const MINTER: Person = 4;

pub fn key(person: Person) -> SecretKey {
    SecretKey::from_seed(&[person; 32])
}

pub fn address(person: Person) -> Address {
    address_of(&key(person).public())
}

pub fn signed_by(person: Person) -> Script {
    Script::SignedBy(key(person).public().hash())
}

/// A policy under which the minter forges, and anybody produces pairs.
pub fn lenient() -> Script {
    Script::Any(vec![signed_by(MINTER), Script::OnlyPairs])
}

/// A policy under which the minter forges, and nobody produces pairs.
pub fn strict() -> Script {
    Script::All(vec![signed_by(MINTER), Script::NoPairs])
}

pub fn asset(policy: &Script, name: &str) -> AssetId {
    AssetId::new(policy.policy_id(), name.as_bytes()).expect("a short name")
}

/// So many of the policy's token `T`.
pub fn tokens(policy: &Script, quantity: Quantity) -> Bundle {
    Bundle::default().with(asset(policy, "T"), quantity)
}

/// So much of the primary currency.
pub fn coins(quantity: Quantity) -> Bundle {
    Bundle::of_primary(quantity)
}

pub fn to(person: Person, value: Bundle) -> Output {
    Output::new(address(person), value)
}

pub fn to_anyone(value: Bundle) -> Output {
    Output::new(Address::anyone(), value)
}

/// The input with which `person` spends `output`.
pub fn by(person: Person, output: OutputRef) -> Input {
    Input::keyed(output, key(person).public())
}

pub fn output_of(tx: &Transaction, index: u32) -> OutputRef {
    OutputRef { tx: tx.id(), index }
}

/// The paper has no fees, so most tests do without them.
pub fn no_fees() -> Params {
    let mut params = Params::default();
    params.fee_per_tx = 0;
    params.fee_per_byte = 0;
    params
}

/// A transaction without inputs that forges all that its outputs hold.
pub fn first_transaction(outputs: &[Output]) -> Body {
    let values = outputs.iter().map(|output| &output.value);
    let total = Bundle::sum(values).expect("small sums");
    with_forge(body(&[], outputs), total)
}

/// A chain that starts with these outputs, and a reference to each.
pub fn start<const N: usize>(params: Params, outputs: [Output; N]) -> (Chain, [OutputRef; N]) {
    let first = first_transaction(&outputs).sign(&[]);
    let chain = genesis(params, &first).expect("a valid start");
    let references = std::array::from_fn(|index| output_of(&first, index as u32));
    (chain, references)
}

pub fn body(inputs: &[Input], outputs: &[Output]) -> Body {
    let mut body = Body::default();
    body.inputs = inputs.to_vec();
    body.outputs = outputs.to_vec();
    body
}

pub fn with_script(mut body: Body, script: &Script) -> Body {
    body.scripts.push(script.clone());
    body
}

pub fn with_fee(mut body: Body, fee: u64) -> Body {
    body.fee = fee;
    body
}

pub fn with_forge(mut body: Body, forge: Bundle) -> Body {
    body.forge = forge;
    body
}

/// Signs as the owners of the inputs, and as `others`.
pub fn sign(body: Body, others: &[Person]) -> Transaction {
    let mut keys = Vec::new();
    for person in ALICE..=MINTER {
        let public = Some(key(person).public());
        if body.inputs.iter().any(|input| input.key == public) {
            keys.push(key(person));
        }
    }
    keys.extend(others.iter().copied().map(key));

    let keys: Vec<&SecretKey> = keys.iter().collect();
    body.sign(&keys)
}

/// A transaction with no fee and no script, signed by the owners of its inputs.
pub fn transfer(inputs: &[Input], outputs: &[Output]) -> Transaction {
    sign(body(inputs, outputs), &[])
}

pub fn transfer_with_fee(inputs: &[Input], outputs: &[Output], fee: u64) -> Transaction {
    sign(with_fee(body(inputs, outputs), fee), &[])
}

pub fn transfer_with_script(inputs: &[Input], outputs: &[Output], script: &Script) -> Transaction {
    sign(with_script(body(inputs, outputs), script), &[])
}

pub fn decode(chain: &Chain, txs: &[&Transaction]) -> Result<Vec<Arc<Tx>>, Rule> {
    let decoded: Result<Vec<_>, _> = txs.iter().map(|tx| chain.decode(&tx.encode())).collect();
    decoded.map_err(|violation| violation.rule)
}

/// The verdict on a batch at `tick`.
pub fn check_at(chain: &Chain, txs: &[&Transaction], tick: Tick) -> Result<(), Rule> {
    let batch = decode(chain, txs)?;
    chain
        .check_batch(&batch, tick)
        .map_err(|violation| violation.rule)
}

/// The verdict on a batch at tick 0.
pub fn check(chain: &Chain, txs: &[&Transaction]) -> Result<(), Rule> {
    check_at(chain, txs, 0)
}

/// The verdict on one transaction, given as its bytes.
pub fn check_bytes(chain: &Chain, bytes: &[u8]) -> Result<(), Rule> {
    chain
        .decode(bytes)
        .and_then(|tx| chain.check_batch(&[tx], 0))
        .map_err(|violation| violation.rule)
}

/// Adds a block that Carol issues.
pub fn apply(chain: &mut Chain, txs: &[&Transaction], tick: Tick) -> Result<(), Rule> {
    let block = Block::new(tick, address(CAROL), decode(chain, txs)?);
    chain.apply(&block).map_err(|violation| violation.rule)
}

/// The sum of a person's unspent outputs.
pub fn holdings(chain: &Chain, person: Person) -> Bundle {
    let owned = chain
        .unspent()
        .filter(|(_, output)| output.address == address(person))
        .map(|(_, output)| &output.value);
    Bundle::sum(owned).expect("small sums")
}

/// All that a chain shows of its state.
#[derive(Debug, PartialEq)]
pub struct State {
    height: u64,
    tip: Hash<32>,
    unspent: Vec<(OutputRef, Output)>,
}

pub fn state(chain: &Chain) -> State {
    let unspent = chain
        .unspent()
        .map(|(reference, output)| (reference, output.clone()))
        .collect();
    State {
        height: chain.height(),
        tip: chain.tip(),
        unspent,
    }
}
