//! People, tokens and short ways to write transactions.

use std::sync::Arc;

use babeltop::asset::{Address, AssetId, Bundle, Quantity, SecretKey};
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

/// The minter forges, and anybody produces pairs.
pub fn lenient() -> Script {
    Script::Any(vec![signed_by(MINTER), Script::OnlyPairs])
}

/// The minter forges, and nobody produces pairs.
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

pub fn coins(quantity: Quantity) -> Bundle {
    Bundle::of_primary(quantity)
}

pub fn to(person: Person, value: Bundle) -> Output {
    Output::new(address(person), value)
}

pub fn to_anyone(value: Bundle) -> Output {
    Output::new(Address::anyone(), value)
}

pub fn by(person: Person, output: OutputRef) -> Input {
    Input::keyed(output, key(person).public())
}

pub fn output_of(tx: &Transaction, index: u32) -> OutputRef {
    OutputRef { tx: tx.id(), index }
}

/// The paper has no fees, so most tests do without them.
pub fn no_fees() -> Params {
    let mut params = Params::default();
    (params.fee_per_tx, params.fee_per_byte) = (0, 0);
    params
}

pub fn first_transaction(outputs: &[Output]) -> Body {
    let mut first = body(&[], outputs);
    first.forge = Bundle::sum(outputs.iter().map(|output| &output.value)).expect("small sums");
    first
}

/// A chain that starts with these outputs, and their names.
pub fn start<const N: usize>(params: Params, outputs: [Output; N]) -> (Chain, [OutputRef; N]) {
    let first = first_transaction(&outputs).sign(&[]);
    (
        genesis(params, &first).expect("a valid start"),
        std::array::from_fn(|index| output_of(&first, index as u32)),
    )
}

pub fn body(inputs: &[Input], outputs: &[Output]) -> Body {
    let mut body = Body::default();
    (body.inputs, body.outputs) = (inputs.to_vec(), outputs.to_vec());
    body
}

/// Signed by the owners of its inputs, and by `others`.
pub fn sign(body: Body, others: &[Person]) -> Transaction {
    let spends = |key: &SecretKey| {
        body.inputs
            .iter()
            .any(|input| input.key == Some(key.public()))
    };
    let owners = (ALICE..=MINTER).map(key).filter(spends);
    let keys: Vec<SecretKey> = owners.chain(others.iter().copied().map(key)).collect();
    body.sign(&keys.iter().collect::<Vec<_>>())
}

pub fn transfer(inputs: &[Input], outputs: &[Output]) -> Transaction {
    sign(body(inputs, outputs), &[])
}

pub fn with_script(mut body: Body, script: &Script) -> Body {
    body.scripts.push(script.clone());
    body
}

pub fn with_fee(mut body: Body, fee: u64) -> Body {
    body.fee = fee;
    body
}

pub fn decode(chain: &Chain, txs: &[&Transaction]) -> Result<Vec<Arc<Tx>>, Rule> {
    txs.iter()
        .map(|tx| {
            chain
                .decode(&tx.encode())
                .map_err(|violation| violation.rule)
        })
        .collect()
}

/// The verdict on a batch at `tick`.
pub fn check_at(chain: &Chain, txs: &[&Transaction], tick: Tick) -> Result<(), Rule> {
    chain
        .check_batch(&decode(chain, txs)?, tick)
        .map_err(|violation| violation.rule)
}

pub fn check(chain: &Chain, txs: &[&Transaction]) -> Result<(), Rule> {
    check_at(chain, txs, 0)
}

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

pub fn holdings(chain: &Chain, person: Person) -> Bundle {
    let owned = chain
        .unspent()
        .filter(|(_, output)| output.address == address(person));
    Bundle::sum(owned.map(|(_, output)| &output.value)).expect("small sums")
}

/// All that a chain shows of its state.
pub fn state(chain: &Chain) -> impl PartialEq + std::fmt::Debug + use<> {
    (
        chain.height(),
        chain.tip(),
        chain
            .unspent()
            .map(|(at, output)| (at, output.clone()))
            .collect::<Vec<_>>(),
    )
}
