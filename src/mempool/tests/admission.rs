use super::{entry_of, refusal};
use crate::asset::Bundle;
use crate::chain::paper::{Body, address_of};
use crate::chain::{Debt, Output};
use crate::mempool::Admission;
use crate::mempool::admission::MOST_RIVALS;
use crate::mempool::orphans::LONGEST_WAIT;
use crate::testing::{Bench, FEE, operator, output_of, token};

#[test]
fn an_offer_of_several_tokens_is_found() {
    let mut bench = Bench::usual();
    let tx = bench.fresh_offer(FEE, &[("A", 5), ("B", 7)]);
    bench.admit(&[&tx]);
    let offer = entry_of(&bench, &[&tx]).offer().unwrap();
    assert_eq!(offer.liability, FEE);
    assert_eq!(offer.outputs, [output_of(&tx, 1).at]);
    assert_eq!(offer.tokens.len(), 2);
    assert!(offer.tokens.contains(&(token("A"), 5)));
    assert!(offer.tokens.contains(&(token("B"), 7)));
    assert_eq!(bench.submit(&[&tx]), [Admission::Known]);
}

#[test]
fn a_liability_under_a_key_is_no_offer() {
    let mut bench = Bench::usual();
    let locked = Output::new(address_of(&operator().public()), Bundle::of_primary(-5));
    let coin = bench.coin();
    let tx = bench.signed(Bench::body(&[coin], FEE, vec![locked]));
    bench.admit(&[&tx]);
    let debt = &entry_of(&bench, &[&tx]).debt;
    assert!(matches!(debt, Debt::Unsettleable(_)));
}

#[test]
fn a_refusal_names_its_rule_and_is_counted() {
    let mut bench = Bench::usual();
    let body = Bench::body(&[bench.coin()], FEE, Vec::new());
    let tx = bench.signed(Body {
        fee: FEE + 1,
        ..body
    });
    assert!(refusal(&bench.submit(&[&tx])).starts_with("rule value-preserved"));
    let garbage = bench.pool.chain().decode(b"garbage");
    assert!(refusal(&bench.pool.submit(vec![garbage])).starts_with("rule well-formed"));
    assert_eq!(bench.pool.journal().refused, 2);
    assert_eq!(bench.pool.len(), 0);
    assert_eq!(bench.pool.journal().refusals[0].tx, Some(tx.id()));
}

#[test]
fn descendants_may_arrive_first() {
    let mut bench = Bench::usual();
    let parent = bench.fresh_plain(FEE);
    let child = bench.plain(&[output_of(&parent, 0)], FEE);
    let grandchild = bench.plain(&[output_of(&child, 0)], FEE);
    assert_eq!(
        bench.submit(&[&grandchild]),
        [Admission::Waiting(output_of(&child, 0).at)]
    );
    bench.submit(&[&child]);
    assert_eq!(bench.pool.len(), 0);
    assert_eq!(bench.pool.waiting(), 2);
    bench.admit(&[&parent]);
    assert_eq!(bench.pool.len(), 3);
    assert_eq!(bench.pool.waiting(), 0);
}

#[test]
fn an_orphan_is_woken_by_a_block_or_refused_in_the_end() {
    let mut bench = Bench::usual();
    let seen = bench.fresh_plain(FEE);
    let unseen = bench.fresh_plain(FEE);
    let lucky = bench.plain(&[output_of(&seen, 0)], FEE);
    let unlucky = bench.plain(&[output_of(&unseen, 0)], FEE);
    bench.submit(&[&lucky, &unlucky]);
    bench.confirm(&[&seen]);
    bench.pool.advance_to(LONGEST_WAIT);
    assert!(bench.pool.contains(&lucky.id()));
    assert_eq!(bench.pool.waiting(), 0);
    assert_eq!(bench.pool.journal().refusals[0].tx, Some(unlucky.id()));
}

#[test]
fn rivals_of_one_output_are_limited() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let rivals: Vec<_> = (0..=MOST_RIVALS as u64)
        .map(|extra| bench.plain(&coin, FEE + extra))
        .collect();
    let admissions = bench.submit(&rivals.iter().collect::<Vec<_>>());
    assert!(refusal(&admissions).contains("rivals"));
    assert_eq!(bench.pool.len(), MOST_RIVALS);
}
