use std::sync::Arc;

use proptest::prelude::*;

use super::opening_entries;
use crate::asset::{Address, AssetId, Bundle, Hash, SecretKey};
use crate::builder::{Policy, build};
use crate::chain::paper::{Body, Input, Script, address_of};
use crate::chain::{Block, Chain, LedgerModel, Output, OutputRef, Params, Rule, Tx, ledger_named};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::{Admission, Mempool};
use crate::seller::{FeeToken, Transfer, free_coins};

const FEE: i128 = 200_000;
const START: i128 = 50_000_000;
const ISSUER: usize = 3;

fn key(person: usize) -> SecretKey {
    SecretKey::well_known(&format!("person {person}"))
}

fn address(person: usize) -> Address {
    address_of(&key(person).public())
}

fn policy() -> Script {
    Script::Any(vec![
        Script::SignedBy(key(0).public().hash()),
        Script::OnlyPairs,
    ])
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

fn temporary(ada: i128, tokens: i128) -> Output {
    Output::new(Address::anyone(), value(ada, tokens))
}

/// Persons 0 to 3 each have `START` of ada and of the token.
fn pool(model: LedgerModel) -> Mempool {
    let credits: Vec<Output> = (0..=ISSUER)
        .map(|person| to(person, START, START))
        .collect();
    let entries = match model {
        LedgerModel::Accounts => opening_entries(&credits).unwrap(),
        LedgerModel::Outputs => (0..)
            .map(|index| OutputRef {
                index,
                ..OutputRef::default()
            })
            .zip(credits)
            .collect(),
    };
    let mut chain = Chain::resume(
        ledger_named(model.ledger_name(), Params::default()).unwrap(),
        0,
        Hash::default(),
    );
    entries
        .into_iter()
        .for_each(|(at, entry)| chain.seed(at, entry).unwrap());
    Mempool::new(chain, 0)
}

fn balance(pool: &Mempool, person: usize) -> Bundle {
    Bundle::sum(
        pool.chain()
            .outputs_at(&address(person))
            .iter()
            .map(|(_, output)| &output.value),
    )
    .unwrap()
}

fn body(pool: &Mempool, sender: usize, outputs: &[Output]) -> Body {
    let mark = Input::keyed(
        pool.chain().outputs_at(&address(sender))[0].0,
        key(sender).public(),
    );
    Body {
        inputs: vec![mark],
        outputs: outputs.into(),
        fee: FEE as u64,
        ..Body::default()
    }
}

fn signed(pool: &Mempool, body: Body) -> Result<Arc<Tx>, Rule> {
    let keys: Vec<SecretKey> = (0..9)
        .map(key)
        .filter(|key| {
            body.inputs
                .iter()
                .any(|input| input.key == Some(key.public()))
        })
        .collect();
    pool.chain()
        .decode(&body.sign(&keys.iter().collect::<Vec<_>>()).encode())
        .map_err(|violation| violation.rule)
}

fn confirm(pool: &mut Mempool, bodies: &[Body]) -> Result<(), Rule> {
    let txs = bodies
        .iter()
        .map(|body| signed(pool, body.clone()))
        .collect::<Result<_, _>>()?;
    pool.confirm(&Block::new(0, address(ISSUER), txs))
        .map_err(|violation| violation.rule)
}

fn id(body: &Body) -> Hash<32> {
    body.clone().sign(&[]).id()
}

#[test]
fn each_rule_of_an_account_refuses_by_its_name() {
    let pool = pool(LedgerModel::Accounts);
    let from = |sender, outputs: &[Output]| body(&pool, sender, outputs);
    let minting = |sender, scripts| Body {
        forge: value(0, 5),
        scripts,
        ..from(sender, &[to(sender, -FEE, 5)])
    };
    let two_senders = [from(0, &[]).inputs, from(1, &[]).inputs].concat();
    let balance_as_mark = vec![Input::keyed(
        super::balance_at(&address(0)),
        key(0).public(),
    )];
    let borrowed_mark = vec![Input {
        key: Some(key(1).public()),
        ..from(0, &[]).inputs[0]
    }];
    for (body, expected) in [
        (
            from(0, &[to(0, -START, -START), to(8, START - FEE, START)]),
            Ok(()),
        ),
        (
            from(0, &[to(0, -START - 1, 0), to(8, START + 1 - FEE, 0)]),
            Err(Rule::AccountBalance),
        ),
        (
            from(0, &[to(0, -FEE, -START - 1), to(8, 0, START + 1)]),
            Err(Rule::AccountBalance),
        ),
        (from(0, &[to(1, -FEE, 0)]), Err(Rule::AccountBalance)),
        (from(0, &[to(0, 1 - FEE, 0)]), Err(Rule::ValuePreserved)),
        (
            Body {
                inputs: two_senders,
                ..from(0, &[to(0, -FEE, 0)])
            },
            Err(Rule::OneSender),
        ),
        (
            Body {
                inputs: balance_as_mark,
                ..from(0, &[to(0, START - FEE, START)])
            },
            Err(Rule::OneSender),
        ),
        (
            Body {
                inputs: borrowed_mark,
                ..from(1, &[to(1, -FEE, 0)])
            },
            Err(Rule::KeysMatchAddresses),
        ),
        (
            from(0, &[to(0, -FEE, -5), temporary(0, 5)]),
            Err(Rule::TemporaryAccount),
        ),
        (
            from(0, &[to(0, 0, -5), temporary(-FEE, 5)]),
            Err(Rule::BatchValidity),
        ),
        (
            from(1, &[to(1, -FEE, 5), temporary(0, -5)]),
            Err(Rule::Forging),
        ),
        (minting(0, vec![policy()]), Ok(())),
        (minting(0, Vec::new()), Err(Rule::Forging)),
        (minting(1, vec![policy()]), Err(Rule::ScriptsValidate)),
    ] {
        assert_eq!(
            confirm(&mut pool.clone(), std::slice::from_ref(&body)),
            expected,
            "{body:?}"
        );
    }
}

#[test]
fn a_temporary_account_goes_negative_ends_at_zero_and_leaves_no_trace() {
    let mut pool = pool(LedgerModel::Accounts);
    let offer = body(&pool, 0, &[to(0, 0, -7), temporary(-FEE, 7)]);
    let mut settlement = body(&pool, 1, &[to(1, -2 * FEE, 7)]);
    settlement.inputs.push(Input::keyless(OutputRef {
        tx: id(&offer),
        index: 2,
    }));
    assert_eq!(confirm(&mut pool, &[offer, settlement]), Ok(()));
    let expected = [
        value(START, START - 7),
        value(START - 2 * FEE, START + 7),
        value(START + 2 * FEE, START),
    ];
    assert_eq!(
        [0, 1, ISSUER].map(|person| balance(&pool, person)),
        expected
    );
    assert!(
        pool.chain()
            .unspent()
            .all(|(_, entry)| !entry.address.is_anyone())
    );
}

#[test]
fn a_nonce_is_used_once_and_in_order_even_after_the_account_was_emptied() {
    let mut pool = pool(LedgerModel::Accounts);
    let first = body(
        &pool,
        0,
        &[to(0, -START, -START), to(1, START - FEE, START)],
    );
    let after_first = |index| {
        let inputs = vec![Input::keyed(
            OutputRef {
                tx: id(&first),
                index,
            },
            key(0).public(),
        )];
        Body {
            inputs,
            outputs: vec![to(0, -FEE, 0)],
            ..first.clone()
        }
    };
    assert_eq!(
        confirm(&mut pool, &[after_first(1)]),
        Err(Rule::InputsUnspent)
    );
    let refill = body(
        &pool,
        1,
        &[to(1, -START - FEE, -START), to(0, START, START)],
    );
    assert_eq!(confirm(&mut pool, &[first.clone(), refill]), Ok(()));
    assert_eq!(
        confirm(&mut pool, std::slice::from_ref(&first)),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(
        confirm(&mut pool, &[after_first(2)]),
        Err(Rule::InputsUnspent)
    );
    assert_eq!(confirm(&mut pool, &[after_first(1)]), Ok(()));
}

#[test]
fn the_pool_counts_an_accounts_pending_debits_and_no_pending_credit() {
    let mut pool = pool(LedgerModel::Accounts);
    let first = body(&pool, 0, &[to(0, -FEE, -START + 5), to(1, 0, START - 5)]);
    let gift = body(&pool, 2, &[to(2, -FEE, -9), to(0, 0, 9)]);
    let second = |tokens: i128| Body {
        inputs: vec![Input::keyed(
            OutputRef {
                tx: id(&first),
                index: 1,
            },
            key(0).public(),
        )],
        outputs: vec![to(0, -FEE, -tokens), to(1, 0, tokens)],
        ..first.clone()
    };
    let admits = |pool: &mut Mempool, body: Body| {
        pool.submit(vec![Ok(signed(pool, body).unwrap())]) == [Admission::Admitted]
    };
    let verdicts =
        [first.clone(), gift.clone(), second(6), second(5)].map(|body| admits(&mut pool, body));
    assert_eq!(verdicts, [true, true, false, true]);
    confirm(&mut pool, &[gift]).unwrap();
    assert!(admits(&mut pool, second(14)) && !admits(&mut pool, second(15)));
}

#[test]
fn a_rollback_restores_balances_and_nonces_and_closes_new_accounts() {
    let mut pool = pool(LedgerModel::Accounts);
    let state = |pool: &Mempool| {
        pool.chain()
            .unspent()
            .map(|(at, entry)| (at, entry.clone()))
            .collect::<Vec<_>>()
    };
    let (before, payment) = (
        state(&pool),
        body(&pool, 0, &[to(0, -FEE, -5), to(8, 0, 5)]),
    );
    confirm(&mut pool, &[payment]).unwrap();
    pool.roll_back(0).unwrap();
    assert_eq!(
        (
            state(&pool),
            pool.len(),
            pool.chain().outputs_at(&address(8))
        ),
        (before, 1, Vec::new())
    );
}

#[derive(Clone, Debug)]
struct Payment {
    from: usize,
    to: usize,
    value: Bundle,
    fee_in_tokens: bool,
}

/// Each person's balance, with the fees that they paid given back. Each payment lands in a block of the builder's.
fn balances_after(model: LedgerModel, payments: &[Payment]) -> Vec<Bundle> {
    let (mut pool, mut market, rate) = (pool(model), Market::default(), Rate::PerAda(1.into()));
    market.set(asset(), TokenTerms::new(rate, 6));
    let mut fees = vec![Bundle::default(); 6];
    for payment in payments {
        let (key, coins) = (key(payment.from), free_coins(&pool, &address(payment.from)));
        let transfer = Transfer {
            fee_token: payment.fee_in_tokens.then_some(FeeToken {
                asset: asset(),
                decimals: 6,
                rate,
            }),
            ..Transfer::new(
                model,
                &key,
                &coins,
                vec![Output::new(address(payment.to), payment.value.clone())],
            )
        };
        let tx = pool
            .chain()
            .decode(&transfer.sign(pool.chain().params()).unwrap().encode())
            .unwrap();
        let fee = if payment.fee_in_tokens {
            value(0, tx.fee().into())
        } else {
            value(tx.fee().into(), 0)
        };
        fees[payment.from] = fees[payment.from].checked_add(&fee).unwrap();
        fees[ISSUER] = fees[ISSUER].checked_sub(&fee).unwrap();
        assert_eq!(pool.submit(vec![Ok(tx)]), [Admission::Admitted]);
        let block = build(&pool, &market, Some(&self::key(ISSUER)), &Policy::default()).unwrap();
        pool.confirm(&Block::new(0, address(ISSUER), block.transactions()))
            .unwrap();
        assert!(pool.is_empty());
    }
    fees.iter()
        .enumerate()
        .map(|(person, fees)| balance(&pool, person).checked_add(fees).unwrap())
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_same_payments_end_in_the_same_balances_on_both_ledgers(
        drawn in prop::collection::vec((0..ISSUER, 0..6usize, 0..3_000_000i128, 1..3_000_000i128, any::<bool>()), 1..12)
    ) {
        let payment = |(from, to, ada, tokens, fee_in_tokens)| Payment { from, to, value: value(ada, tokens), fee_in_tokens };
        let payments: Vec<Payment> = drawn.into_iter().map(payment).collect();
        let mut expected: Vec<Bundle> =
            (0..6).map(|person| if person <= ISSUER { value(START, START) } else { Bundle::default() }).collect();
        for Payment { from, to, value, .. } in &payments {
            expected[*from] = expected[*from].checked_sub(value).unwrap();
            expected[*to] = expected[*to].checked_add(value).unwrap();
        }
        prop_assert_eq!(&balances_after(LedgerModel::Outputs, &payments), &expected);
        prop_assert_eq!(&balances_after(LedgerModel::Accounts, &payments), &expected);
    }
}
