//! The rules of accounts, in blocks and in the pool.

use std::sync::Arc;

use super::{ISSUER, START, address, balance, key, policy, pool, to, value};
use crate::asset::{Address, SecretKey};
use crate::chain::account::balance_at;
use crate::chain::paper::{Body, Input};
use crate::chain::{Block, LedgerModel, Output, OutputRef, Rule, Tx};
use crate::mempool::{Admission, Mempool};

const FEE: i128 = 200_000;
/// A person who has no account at the start.
const NEWCOMER: usize = 8;

fn accounts() -> Mempool {
    pool(LedgerModel::Accounts)
}

fn temporary(ada: i128, tokens: i128) -> Output {
    Output::new(Address::anyone(), value(ada, tokens))
}

/// The sender's first transaction.
fn first_from(sender: usize, outputs: &[Output]) -> Body {
    let (mark, _) = accounts().chain().outputs_at(&address(sender))[0];
    spending(mark, sender, outputs)
}

fn spending(mark: OutputRef, sender: usize, outputs: &[Output]) -> Body {
    Body {
        inputs: vec![Input::keyed(mark, key(sender).public())],
        outputs: outputs.into(),
        fee: FEE as u64,
        ..Body::default()
    }
}

/// The mark or the temporary account that `body` makes at this index.
fn made_by(body: &Body, index: u32) -> OutputRef {
    let tx = body.clone().sign(&[]).id();
    OutputRef { tx, index }
}

/// Signs with every key that an input names.
fn signed(pool: &Mempool, body: &Body) -> Result<Arc<Tx>, Rule> {
    let is_named = |key: &&SecretKey| {
        let public = Some(key.public());
        body.inputs.iter().any(|input| input.key == public)
    };
    let keys: Vec<SecretKey> = (0..=NEWCOMER).map(key).collect();
    let signers: Vec<&SecretKey> = keys.iter().filter(is_named).collect();

    let bytes = body.clone().sign(&signers).encode();
    let decoded = pool.chain().decode(&bytes);
    decoded.map_err(|violation| violation.rule)
}

fn confirm(pool: &mut Mempool, bodies: &[&Body]) -> Result<(), Rule> {
    let mut txs = Vec::new();
    for body in bodies {
        txs.push(signed(pool, body)?);
    }
    let block = Block::new(0, address(ISSUER), txs);
    pool.confirm(&block).map_err(|violation| violation.rule)
}

/// What becomes of a first block that has only this transaction.
fn verdict(body: &Body) -> Result<(), Rule> {
    confirm(&mut accounts(), &[body])
}

fn admits(pool: &mut Mempool, body: &Body) -> bool {
    let tx = signed(pool, body).unwrap();
    pool.submit(vec![Ok(tx)]) == [Admission::Admitted]
}

#[test]
fn an_account_can_be_emptied_and_not_overdrawn() {
    let everything = [to(0, -START, -START), to(NEWCOMER, START - FEE, START)];
    assert_eq!(verdict(&first_from(0, &everything)), Ok(()));

    let too_much_ada = [to(0, -START - 1, 0), to(NEWCOMER, START + 1 - FEE, 0)];
    let too_many_tokens = [to(0, -FEE, -START - 1), to(NEWCOMER, 0, START + 1)];
    for outputs in [too_much_ada, too_many_tokens] {
        assert_eq!(verdict(&first_from(0, &outputs)), Err(Rule::AccountBalance));
    }
}

#[test]
fn only_the_sender_is_debited_and_by_all_that_it_pays() {
    let debiting_another = first_from(0, &[to(1, -FEE, 0)]);
    assert_eq!(verdict(&debiting_another), Err(Rule::AccountBalance));

    let debiting_too_little = first_from(0, &[to(0, 1 - FEE, 0)]);
    assert_eq!(verdict(&debiting_too_little), Err(Rule::ValuePreserved));
}

#[test]
fn a_transaction_spends_one_mark_which_is_its_senders() {
    let mut two_senders = first_from(0, &[to(0, -FEE, 0)]);
    two_senders.inputs.extend(first_from(1, &[]).inputs);
    assert_eq!(verdict(&two_senders), Err(Rule::OneSender));

    let balance_as_mark = spending(balance_at(&address(0)), 0, &[to(0, START - FEE, START)]);
    assert_eq!(verdict(&balance_as_mark), Err(Rule::OneSender));

    let anothers_mark = first_from(0, &[]).inputs[0].output;
    let borrowing = spending(anothers_mark, 1, &[to(1, -FEE, 0)]);
    assert_eq!(verdict(&borrowing), Err(Rule::KeysMatchAddresses));
}

#[test]
fn a_temporary_account_opens_in_debt_and_does_not_stay_open() {
    let without_debt = first_from(0, &[to(0, -FEE, -5), temporary(0, 5)]);
    assert_eq!(verdict(&without_debt), Err(Rule::TemporaryAccount));

    let left_open = first_from(0, &[to(0, 0, -5), temporary(-FEE, 5)]);
    assert_eq!(verdict(&left_open), Err(Rule::BatchValidity));
}

#[test]
fn a_change_of_supply_needs_the_consent_of_its_policy() {
    let owing_tokens = first_from(1, &[to(1, -FEE, 5), temporary(0, -5)]);
    assert_eq!(verdict(&owing_tokens), Err(Rule::Forging));

    let minting = |sender, scripts| Body {
        forge: value(0, 5),
        scripts,
        ..first_from(sender, &[to(sender, -FEE, 5)])
    };
    assert_eq!(verdict(&minting(0, vec![policy()])), Ok(()));
    assert_eq!(verdict(&minting(0, Vec::new())), Err(Rule::Forging));

    let by_a_stranger = minting(1, vec![policy()]);
    assert_eq!(verdict(&by_a_stranger), Err(Rule::ScriptsValidate));
}

#[test]
fn a_temporary_account_goes_negative_ends_at_zero_and_leaves_no_trace() {
    let mut pool = accounts();
    let offer = first_from(0, &[to(0, 0, -7), temporary(-FEE, 7)]);
    let mut settlement = first_from(1, &[to(1, -2 * FEE, 7)]);
    settlement.inputs.push(Input::keyless(made_by(&offer, 2)));

    assert_eq!(confirm(&mut pool, &[&offer, &settlement]), Ok(()));
    assert_eq!(balance(&pool, 0), value(START, START - 7));
    assert_eq!(balance(&pool, 1), value(START - 2 * FEE, START + 7));
    assert_eq!(balance(&pool, ISSUER), value(START + 2 * FEE, START));
    for (_, entry) in pool.chain().unspent() {
        assert!(!entry.address.is_anyone());
    }
}

#[test]
fn a_nonce_is_used_once_and_in_order_even_after_the_account_was_emptied() {
    let pool = &mut accounts();
    let first = first_from(0, &[to(0, -START, -START), to(1, START - FEE, START)]);
    let refill = first_from(1, &[to(1, -START - FEE, -START), to(0, START, START)]);
    let with_nonce = |nonce| spending(made_by(&first, nonce), 0, &[to(0, -FEE, 0)]);

    assert_eq!(confirm(pool, &[&with_nonce(1)]), Err(Rule::InputsUnspent));
    assert_eq!(confirm(pool, &[&first, &refill]), Ok(()));
    assert_eq!(confirm(pool, &[&first]), Err(Rule::InputsUnspent));
    assert_eq!(confirm(pool, &[&with_nonce(2)]), Err(Rule::InputsUnspent));
    assert_eq!(confirm(pool, &[&with_nonce(1)]), Ok(()));
}

#[test]
fn the_pool_counts_an_accounts_pending_debits_and_no_pending_credit() {
    let pool = &mut accounts();
    let leaving_five = first_from(0, &[to(0, -FEE, -START + 5), to(1, 0, START - 5)]);
    let gift_of_nine = first_from(2, &[to(2, -FEE, -9), to(0, 0, 9)]);
    let then_sending = |tokens: i128| {
        let outputs = [to(0, -FEE, -tokens), to(1, 0, tokens)];
        spending(made_by(&leaving_five, 1), 0, &outputs)
    };

    assert!(admits(pool, &leaving_five));
    assert!(admits(pool, &gift_of_nine));
    assert!(!admits(pool, &then_sending(6)));
    assert!(admits(pool, &then_sending(5)));

    confirm(pool, &[&gift_of_nine]).unwrap();
    assert!(admits(pool, &then_sending(14)));
    assert!(!admits(pool, &then_sending(15)));
}

#[test]
fn a_rollback_restores_balances_and_nonces_and_closes_new_accounts() {
    let entries = |pool: &Mempool| -> Vec<(OutputRef, Output)> {
        let unspent = pool.chain().unspent();
        unspent
            .map(|(reference, entry)| (reference, entry.clone()))
            .collect()
    };
    let mut pool = accounts();
    let before = entries(&pool);

    let payment = first_from(0, &[to(0, -FEE, -5), to(NEWCOMER, 0, 5)]);
    confirm(&mut pool, &[&payment]).unwrap();
    pool.roll_back(0).unwrap();

    assert_eq!(entries(&pool), before);
    assert_eq!(pool.len(), 1);
    assert_eq!(pool.chain().outputs_at(&address(NEWCOMER)), []);
}
