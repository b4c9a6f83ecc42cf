//! The rules of an offer, and what it leaves to be paid.

use std::sync::Arc;

use super::{at, chain, held};
use crate::asset::{Address, Bundle, SecretKey, TxId};
use crate::chain::cardano::{CardanoParams, Draft, key_address, minimum_ada, read};
use crate::chain::{Debt, Output, Rule, Tx};
use crate::testing::{token, user};

fn offer() -> Draft<'static> {
    Draft {
        inputs: vec![at("coin")],
        outputs: vec![held(&user(), 2_000_000, 10)],
        network_id: Some(0),
        ..Draft::default()
    }
}

/// The output that the offer spends, unless a test says otherwise.
fn coin() -> Output {
    held(&user(), 2_000_000, 20)
}

fn stranger() -> SecretKey {
    SecretKey::well_known("other")
}

fn signed_offer() -> Vec<u8> {
    offer().signed_by(&[&user()])
}

/// The offer after a change, signed.
fn changed(change: impl FnOnce(&mut Draft)) -> Vec<u8> {
    let mut draft = offer();
    change(&mut draft);
    draft.signed_by(&[&user()])
}

/// The offer with this as its one output, signed.
fn paying(output: Output) -> Vec<u8> {
    changed(|draft| draft.outputs = vec![output])
}

/// The offer with one more field in its body, signed. The key and its value are given in hex.
fn with_field(field: &str) -> Vec<u8> {
    let unsigned = offer().signed_by(&[]);
    let [_array_head, map_head, fields @ .., _witnesses, _metadata] = unsigned.as_slice() else {
        panic!("the offer is too short");
    };
    let new_field = hex::decode(field).unwrap();
    with_body([&[map_head + 1], fields, &new_field].concat())
}

/// The sub-transaction with this body, signed.
fn with_body(body: Vec<u8>) -> Vec<u8> {
    let key = hex::encode(user().public().0);
    let signature = hex::encode(user().sign(&TxId::of(&body).0).0);
    let body = hex::encode(body);
    hex::decode(format!("83{body}a10081825820{key}5840{signature}f6")).unwrap()
}

fn verdict(bytes: &[u8], spent: &Output) -> Result<Arc<Tx>, Rule> {
    let chain = chain();
    let tx = chain.decode(bytes).map_err(|violation| violation.rule)?;
    match chain.ledger().validate(&tx, &[spent]) {
        Ok(()) => Ok(tx),
        Err(violation) => Err(violation.rule),
    }
}

fn broken_rule(bytes: &[u8]) -> Option<Rule> {
    verdict(bytes, &coin()).err()
}

fn debt_when_spending(spent: Output) -> Debt {
    let tx = verdict(&signed_offer(), &spent).unwrap();
    chain().ledger().debt(&[tx], &[&spent])
}

#[test]
fn an_offer_is_what_it_leaves_over() {
    let Debt::Offer(owing) = debt_when_spending(held(&user(), 1_500_000, 17)) else {
        panic!("it is no offer");
    };
    assert_eq!(owing.liability, 500_000);
    assert_eq!(owing.surplus, 0);
    assert_eq!(owing.tokens, [(token("A"), 7)]);

    let Debt::Offer(giving) = debt_when_spending(held(&user(), 2_000_009, 10)) else {
        panic!("it is no offer");
    };
    assert_eq!(giving.liability, 0);
    assert_eq!(giving.surplus, 9);

    let needing_a_token = debt_when_spending(held(&user(), 9_000_000, 9));
    assert!(matches!(needing_a_token, Debt::Unsettleable(_)));
}

#[test]
fn an_output_holds_its_minimum_ada() {
    let least = minimum_ada(&coin().address, &coin().value, &CardanoParams::default()).into();

    let enough = paying(held(&user(), least, 20));
    assert_eq!(broken_rule(&enough), None);

    let too_little = paying(held(&user(), least - 1, 20));
    assert_eq!(broken_rule(&too_little), Some(Rule::MinimumAda));
}

#[test]
fn a_value_has_a_largest_size() {
    let mut value = Bundle::of_primary(90_000_000);
    for name in 0..200 {
        value = value.with(token(&name.to_string()), 1);
    }
    let crowded = paying(Output::new(coin().address, value));
    assert_eq!(broken_rule(&crowded), Some(Rule::ValueSize));
}

#[test]
fn an_offer_names_no_other_network() {
    let mainnet_address = key_address(&user().public(), 1);
    let in_an_output = paying(Output::new(mainnet_address, coin().value));
    assert_eq!(broken_rule(&in_an_output), Some(Rule::Network));

    let in_the_body = changed(|draft| draft.network_id = Some(1));
    assert_eq!(broken_rule(&in_the_body), Some(Rule::Network));
}

#[test]
fn an_offer_spends_an_output_and_none_twice() {
    let without_input = changed(|draft| draft.inputs.clear());
    assert_eq!(broken_rule(&without_input), Some(Rule::SpendsAnOutput));

    let repeating = changed(|draft| draft.inputs = vec![at("coin"); 2]);
    assert_eq!(broken_rule(&repeating), Some(Rule::NoDoubleSpend));
}

#[test]
fn the_owner_of_an_input_signs() {
    let by_a_stranger = offer().signed_by(&[&stranger()]);
    assert_eq!(broken_rule(&by_a_stranger), Some(Rule::InputsValidate));

    let mut forged = signed_offer();
    let in_the_signature = forged.len() - 6;
    forged[in_the_signature] ^= 1;
    assert_eq!(broken_rule(&forged), Some(Rule::InputsValidate));
}

#[test]
fn a_key_that_is_a_guard_signs() {
    let needing_the_user = with_field(&format!("0e81581c{}", user().public().hash()));
    assert_eq!(broken_rule(&needing_the_user), None);

    let needing_another = with_field(&format!("0e818200581c{}", stranger().public().hash()));
    assert_eq!(broken_rule(&needing_another), Some(Rule::RequiredSigners));
}

#[test]
fn an_offer_that_cannot_be_checked_in_full_is_refused() {
    let malformed_address = Address::from_bytes(&[0x60; 20]);
    let script_guard = format!("0e818201581c{}", user().public().hash());
    let offers = [
        paying(Output::new(malformed_address, coin().value)),
        changed(|draft| draft.references = vec![at("oracle")]),
        offer().signed_by(&[&user(), &user()]),
        with_field(&script_guard),
        // Required top-level guards.
        with_field("1818a0"),
        // Field 99, which no era has.
        with_field("186300"),
    ];
    for bytes in offers {
        let shown = hex::encode(&bytes);
        assert_eq!(broken_rule(&bytes), Some(Rule::Uncheckable), "{shown}");
    }
}

#[test]
fn an_offer_spends_no_output_that_involves_a_script() {
    let locked_to_script = Output::new(Address::from_bytes(&[0x70; 29]), coin().value);
    let with_reference_script = Output {
        has_script: true,
        ..coin()
    };
    for spent in [locked_to_script, with_reference_script] {
        let broken = verdict(&signed_offer(), &spent).err();
        assert_eq!(broken, Some(Rule::Uncheckable));
    }
}

#[test]
fn a_repeated_field_or_a_trailing_byte_is_malformed() {
    let second_network_id = with_field("0f00");
    assert_eq!(broken_rule(&second_network_id), Some(Rule::WellFormed));

    let padded = [signed_offer(), vec![0]].concat();
    assert_eq!(broken_rule(&padded), Some(Rule::WellFormed));
}

#[test]
fn an_output_that_a_node_would_not_decode_is_refused() {
    let input = at("coin").tx;
    let address = coin().address;
    let with_output = |map_head: &str, value: &str| {
        let body = format!("a20081825820{input}000181{map_head}00581d{address}01{value}");
        broken_rule(&with_body(hex::decode(body).unwrap()))
    };

    let with_head = |map_head| with_output(map_head, "1a001e8480");
    assert_eq!(with_head("a2"), None);
    assert_eq!(with_head("ba00000002"), None);
    assert_eq!(with_head("bb0000000000000002"), Some(Rule::Uncheckable));

    let with_six_policies_of = |names: u8| {
        let assets: String = (0..names).map(|name| format!("41{name:02x}01")).collect();
        let policies: String = (0..6)
            .map(|policy| format!("581c{policy:056x}b8{names:02x}{assets}"))
            .collect();
        with_output("a2", &format!("821a05f5e100a6{policies}"))
    };
    assert_eq!(with_six_policies_of(247), None);
    assert_eq!(with_six_policies_of(248), Some(Rule::Uncheckable));
}

#[test]
fn no_cut_or_changed_byte_panics_and_none_leaves_an_offer_valid() {
    let bytes = signed_offer();
    let spent = coin();
    for index in 0..bytes.len() {
        assert!(read(&bytes[..index]).is_err());

        for flip in [1, 0x1f, 0x80] {
            let mut flipped = bytes.clone();
            flipped[index] ^= flip;
            let is_valid_offer = verdict(&flipped, &spent).is_ok_and(|tx| tx.is_sub_tx());
            assert!(!is_valid_offer, "byte {index} ^ {flip}");
        }
    }
}
