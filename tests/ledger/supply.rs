//! No accepted sequence of batches changes a supply except through `forge`.

use std::cell::RefCell;
use std::collections::BTreeMap;

use babeltop::asset::{AssetId, Bundle};
use babeltop::chain::paper::Transaction;
use babeltop::chain::{Chain, Params, Rule};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestCaseResult, TestRunner};

use crate::histories::{Kind, Step, step};
use crate::world::*;

/// The rules that tampering must be seen to break.
const RULES_REACHED: [Rule; 7] = [
    Rule::InputsUnspent,
    Rule::ValuePreserved,
    Rule::NoDoubleSpend,
    Rule::KeysMatchAddresses,
    Rule::Forging,
    Rule::ScriptsValidate,
    Rule::BatchValidity,
];

/// Counted without the ledger's own arithmetic. `None` is the primary currency.
type Supply = BTreeMap<Option<AssetId>, i128>;

fn add(supply: &mut Supply, bundle: &Bundle) {
    *supply.entry(None).or_default() += bundle.primary();
    for (asset, quantity) in bundle.tokens() {
        *supply.entry(Some(asset)).or_default() += quantity;
    }
    supply.retain(|_, quantity| *quantity != 0);
}

fn supply_of(chain: &Chain) -> Supply {
    let mut supply = Supply::new();
    for (_, output) in chain.unspent() {
        add(&mut supply, &output.value);
    }
    supply
}

/// What the histories did, which shows that they were not all trivial.
#[derive(Debug, Default)]
struct Tally {
    accepted: BTreeMap<Kind, usize>,
    forges: usize,
    tampered_and_refused: BTreeMap<Rule, usize>,
}

fn chain_of_three_wealthy_people() -> Chain {
    let wealth = tokens(&lenient(), 5000)
        .with(asset(&strict(), "T"), 5000)
        .with_primary(1 << 50);
    let outputs = [ALICE, BOB, CAROL].map(|person| to(person, wealth.clone()));
    let (chain, _) = start(Params::default(), outputs);
    chain
}

fn is_signed_by_the_minter(tx: &Transaction) -> bool {
    let minter = key(MINTER).public();
    tx.witnesses.iter().any(|witness| witness.key == minter)
}

/// Applies each step as a block, and checks every supply after it.
fn play(steps: &[Step], tally: &mut Tally) -> TestCaseResult {
    let mut chain = chain_of_three_wealthy_people();
    let mut expected = supply_of(&chain);

    for (step, tick) in steps.iter().zip(0..) {
        let before = state(&chain);
        let batch = step.batch(&chain);
        let batch: Vec<&Transaction> = batch.iter().collect();
        let is_forbidden_pair = step.kind == Kind::Pair && step.strict_token;

        match apply(&mut chain, &batch, tick) {
            Ok(()) => {
                prop_assert!(!is_forbidden_pair);
                *tally.accepted.entry(step.kind).or_default() += 1;

                for tx in batch.iter().filter(|tx| !tx.body.forge.is_zero()) {
                    prop_assert_eq!(tx.body.forge.primary(), 0);
                    prop_assert!(is_signed_by_the_minter(tx));
                    add(&mut expected, &tx.body.forge);
                    tally.forges += 1;
                }
            }
            Err(rule) => {
                let is_dishonest = step.tamper.is_some() || is_forbidden_pair;
                prop_assert!(is_dishonest, "an honest batch broke {}", rule);
                prop_assert_eq!(state(&chain), before);

                if !is_forbidden_pair {
                    *tally.tampered_and_refused.entry(rule).or_default() += 1;
                }
            }
        }

        prop_assert_eq!(&supply_of(&chain), &expected);
        for (_, output) in chain.unspent() {
            prop_assert!(!output.value.has_liability());
        }
    }
    Ok(())
}

#[test]
fn only_forging_changes_a_supply() {
    let config = ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let tally = RefCell::new(Tally::default());
    let histories = prop::collection::vec(step(), 20..50);
    TestRunner::new(config)
        .run(&histories, |steps| play(&steps, &mut tally.borrow_mut()))
        .unwrap();

    let tally = tally.into_inner();
    println!("{tally:?}");
    assert_eq!(tally.accepted.len(), 5, "{tally:?}");
    for (kind, &batches) in &tally.accepted {
        assert!(batches >= 100, "{kind:?}: {tally:?}");
    }
    assert!(tally.forges >= 300, "{tally:?}");
    for rule in RULES_REACHED {
        let batches = tally.tampered_and_refused.get(&rule).copied().unwrap_or(0);
        assert!(batches >= 10, "{rule}: {tally:?}");
    }
}
