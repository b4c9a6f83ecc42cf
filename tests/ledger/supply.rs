//! No accepted sequence of batches changes a supply except through `forge`.

use std::cell::RefCell;
use std::collections::BTreeMap;

use babeltop::asset::{AssetId, Bundle};
use babeltop::chain::{Chain, Params, Rule};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestCaseResult, TestRunner};

use crate::histories::{Kind, Step, step};
use crate::world::*;

/// Counted without the ledger's own arithmetic. `None` is the primary currency.
type Supply = BTreeMap<Option<AssetId>, i128>;

fn count(supply: &mut Supply, bundle: &Bundle) {
    *supply.entry(None).or_default() += bundle.primary();
    bundle
        .tokens()
        .for_each(|(asset, quantity)| *supply.entry(Some(asset)).or_default() += quantity);
    supply.retain(|_, quantity| *quantity != 0);
}

fn supply_of(chain: &Chain) -> Supply {
    let mut supply = Supply::new();
    chain
        .unspent()
        .for_each(|(_, output)| count(&mut supply, &output.value));
    supply
}

#[derive(Debug, Default)]
struct Tally {
    accepted: BTreeMap<Kind, usize>,
    forges: usize,
    tampered_and_refused: BTreeMap<Rule, usize>,
}

fn play(steps: &[Step], tally: &mut Tally) -> TestCaseResult {
    let wealth = tokens(&lenient(), 5000)
        .with(asset(&strict(), "T"), 5000)
        .with_primary(1 << 50);
    let (mut chain, _) = start(
        Params::default(),
        [ALICE, BOB, CAROL].map(|person| to(person, wealth.clone())),
    );
    let mut expected = supply_of(&chain);
    for (step, tick) in steps.iter().zip(0..) {
        let (batch, before) = (step.batch(&chain), state(&chain));
        let forbidden_pair = step.kind == Kind::Pair && step.strict_token;
        match apply(&mut chain, &batch.iter().collect::<Vec<_>>(), tick) {
            Ok(()) => {
                prop_assert!(!forbidden_pair);
                *tally.accepted.entry(step.kind).or_default() += 1;
                for tx in batch.iter().filter(|tx| !tx.body.forge.is_zero()) {
                    prop_assert_eq!(tx.body.forge.primary(), 0);
                    prop_assert!(
                        tx.witnesses
                            .iter()
                            .any(|witness| witness.key == key(MINTER).public())
                    );
                    count(&mut expected, &tx.body.forge);
                    tally.forges += 1;
                }
            }
            Err(rule) => {
                prop_assert!(
                    step.tamper.is_some() || forbidden_pair,
                    "an honest batch broke {}",
                    rule
                );
                prop_assert_eq!(state(&chain), before);
                *tally.tampered_and_refused.entry(rule).or_default() +=
                    usize::from(!forbidden_pair);
            }
        }
        prop_assert_eq!(&supply_of(&chain), &expected);
        prop_assert!(
            chain
                .unspent()
                .all(|(_, output)| !output.value.has_liability())
        );
    }
    Ok(())
}

#[test]
fn only_forging_changes_a_supply() {
    let config = ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..<_>::default()
    };
    let tally = RefCell::new(Tally::default());
    let histories = prop::collection::vec(step(), 20..50);
    TestRunner::new(config)
        .run(&histories, |steps| play(&steps, &mut tally.borrow_mut()))
        .unwrap();

    let tally = tally.into_inner();
    println!("{tally:?}");
    assert!(
        tally.accepted.len() == 5 && tally.accepted.values().all(|&batches| batches >= 100),
        "{tally:?}"
    );
    assert!(tally.forges >= 300, "{tally:?}");
    use Rule::*;
    for rule in [
        InputsUnspent,
        ValuePreserved,
        NoDoubleSpend,
        KeysMatchAddresses,
        Forging,
        ScriptsValidate,
        BatchValidity,
    ] {
        assert!(
            tally
                .tampered_and_refused
                .get(&rule)
                .is_some_and(|&batches| batches >= 10),
            "{rule}: {tally:?}"
        );
    }
}
