//! Rules 6 and 7, and what a relay can do to the signatures, which the id does not cover.

use babeltop::chain::Rule;
use babeltop::chain::paper::Input;

use crate::world::*;

/// The order of Ed25519's group, little-endian.
const GROUP_ORDER: &str = "edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010";

fn add_little_endian(number: &mut [u8], addend: &[u8]) {
    let mut carry = 0;
    for (byte, term) in number.iter_mut().zip(addend) {
        let sum = u16::from(*byte) + u16::from(*term) + carry;
        *byte = sum as u8;
        carry = sum >> 8;
    }
}

#[test]
fn every_key_signs_this_very_transaction() {
    let (chain, [hers, his]) = start(no_fees(), [to(ALICE, coins(4)), to(BOB, coins(5))]);
    let inputs = [by(ALICE, hers), by(BOB, his)];
    let joint = transfer(&inputs, &[to(CAROL, coins(9))]);
    assert_eq!(check(&chain, &[&joint]), Ok(()));

    let half_signed = joint.body.clone().sign(&[&key(ALICE)]);
    assert_eq!(check(&chain, &[&half_signed]), Err(Rule::InputsValidate));

    let mut diverted = transfer(&inputs, &[to(BOB, coins(9))]);
    diverted.witnesses[1] = joint.witnesses[1];
    assert_eq!(check(&chain, &[&diverted]), Err(Rule::InputsValidate));
}

#[test]
fn a_key_matches_its_address_and_the_empty_address_takes_none() {
    let (chain, [locked, open]) = start(no_fees(), [to(ALICE, coins(9)), to_anyone(coins(9))]);
    let verdict = |input| check(&chain, &[&transfer(&[input], &[to(BOB, coins(9))])]);

    let matched = [by(ALICE, locked), Input::keyless(open)];
    assert_eq!(matched.map(verdict), [Ok(()); 2]);

    let mismatched = [by(BOB, locked), Input::keyless(locked), by(BOB, open)];
    assert_eq!(mismatched.map(verdict), [Err(Rule::KeysMatchAddresses); 3]);
}

#[test]
fn a_stranger_cannot_pad_a_transaction_with_a_signature() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let payment = body(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
    let padded = sign(payment.clone(), &[MINTER]);
    assert_eq!(check(&chain, &[&padded]), Err(Rule::NoStraySignature));

    // A script that names the minter makes room for that signature, and for no other.
    let scripted = with_script(payment, &strict());
    let exact = sign(scripted.clone(), &[MINTER]);
    let padded = sign(scripted, &[MINTER, BOB]);
    assert_eq!(check(&chain, &[&exact]), Ok(()));
    assert_eq!(check(&chain, &[&padded]), Err(Rule::NoStraySignature));
}

#[test]
fn a_copy_without_the_policys_signature_does_not_even_decode() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let scripted = with_script(body(&[by(ALICE, coin)], &[to(BOB, coins(9))]), &strict());
    let whole = sign(scripted.clone(), &[MINTER]);
    let stripped = sign(scripted, &[]);

    assert_eq!(whole.id(), stripped.id());
    assert_eq!(check(&chain, &[&whole]), Ok(()));
    assert_eq!(decode(&chain, &[&stripped]), Err(Rule::ScriptsValidate));
}

#[test]
fn a_signature_plus_the_group_order_is_refused() {
    let (chain, [coin]) = start(no_fees(), [to(ALICE, coins(9))]);
    let mut payment = transfer(&[by(ALICE, coin)], &[to(BOB, coins(9))]);
    assert_eq!(check(&chain, &[&payment]), Ok(()));

    let scalar = &mut payment.witnesses[0].signature.0[32..];
    add_little_endian(scalar, &hex::decode(GROUP_ORDER).unwrap());
    assert_eq!(check(&chain, &[&payment]), Err(Rule::InputsValidate));
}
