//! The account ledger's tests, and the people and the token that they share.

mod equivalence;
mod rules;

use super::opening_entries;
use crate::asset::{Address, AssetId, Bundle, Hash, SecretKey};
use crate::chain::paper::{Script, address_of};
use crate::chain::{Chain, LedgerModel, Output, OutputRef, Params, ledger_named};
use crate::mempool::Mempool;

const START: i128 = 50_000_000;
/// The person who issues the blocks.
const ISSUER: usize = 3;

fn key(person: usize) -> SecretKey {
    SecretKey::well_known(&format!("person {person}"))
}

fn address(person: usize) -> Address {
    address_of(&key(person).public())
}

/// Person 0 may forge the token, and anybody may produce pairs of it.
fn policy() -> Script {
    let minter = key(0).public().hash();
    Script::Any(vec![Script::SignedBy(minter), Script::OnlyPairs])
}

fn asset() -> AssetId {
    AssetId::new(policy().policy_id(), b"T").unwrap()
}

fn value(ada: i128, tokens: i128) -> Bundle {
    Bundle::of_primary(ada).with(asset(), tokens)
}

fn to(person: usize, ada: i128, tokens: i128) -> Output {
    Output::new(address(person), value(ada, tokens))
}

/// Persons 0 to 3 each have `START` of ada and of the token.
fn pool(model: LedgerModel) -> Mempool {
    let credits: Vec<Output> = (0..=ISSUER)
        .map(|person| to(person, START, START))
        .collect();
    let numbered = |index| OutputRef {
        index,
        ..OutputRef::default()
    };
    let entries = match model {
        LedgerModel::Accounts => opening_entries(&credits).unwrap(),
        LedgerModel::Outputs => (0..).map(numbered).zip(credits).collect(),
    };

    let ledger = ledger_named(model.ledger_name(), Params::default()).unwrap();
    let mut chain = Chain::resume(ledger, 0, Hash::default());
    for (reference, entry) in entries {
        chain.seed(reference, entry).unwrap();
    }
    Mempool::new(chain, 0)
}

fn balance(pool: &Mempool, person: usize) -> Bundle {
    let owned = pool.chain().outputs_at(&address(person));
    Bundle::sum(owned.iter().map(|(_, output)| &output.value)).unwrap()
}
