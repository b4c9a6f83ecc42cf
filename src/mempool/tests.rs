use std::sync::Arc;

use super::admission::MAX_RIVALS;
use super::orphans::PATIENCE;
use super::{Admission, Entry};
use crate::asset::{Address, Bundle};
use crate::chain::paper::{Body, address_of};
use crate::chain::{Block, Debt, Output, Tx, Validity};
use crate::testing::{Bench, FEE, operator, output_of, token};

fn entry_of<'a>(bench: &'a Bench, txs: &[&Arc<Tx>]) -> &'a Entry {
    let id = Entry::id_of(&txs.iter().copied().cloned().collect::<Vec<_>>());
    bench
        .pool
        .entries()
        .find(|entry| entry.id == id)
        .expect("no such entry")
}

fn refusal(admissions: &[Admission]) -> &str {
    match admissions.last() {
        Some(Admission::Refused(reason)) => reason,
        other => panic!("not refused: {other:?}"),
    }
}

fn owing(primary: i128) -> Output {
    Output::new(Address::anyone(), Bundle::of_primary(primary))
}

#[test]
fn an_offer_of_several_tokens_is_found() {
    let mut bench = Bench::usual();
    let tx = bench.fresh_offer(FEE, &[("A", 5), ("B", 7)]);
    bench.admit(&[&tx]);
    let offer = entry_of(&bench, &[&tx]).offer().unwrap();
    assert_eq!(offer.liability, FEE);
    assert_eq!(offer.outputs, [output_of(&tx, 1).at]);
    assert!(
        offer.tokens.len() == 2
            && offer.tokens.contains(&(token("A"), 5))
            && offer.tokens.contains(&(token("B"), 7))
    );
    assert_eq!(bench.submit(&[&tx]), [Admission::Known]);
}

#[test]
fn a_liability_under_a_key_is_no_offer() {
    let mut bench = Bench::usual();
    let locked = Output::new(address_of(&operator().public()), Bundle::of_primary(-5));
    let coin = bench.coin();
    let tx = bench.signed(Bench::body(&[coin], FEE, vec![locked]));
    bench.admit(&[&tx]);
    assert!(matches!(
        entry_of(&bench, &[&tx]).debt,
        Debt::Unsettleable(_)
    ));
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
    assert_eq!((bench.pool.journal().refused, bench.pool.len()), (2, 0));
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
    assert_eq!((bench.pool.len(), bench.pool.waiting()), (0, 2));
    bench.admit(&[&parent]);
    assert_eq!((bench.pool.len(), bench.pool.waiting()), (3, 0));
}

#[test]
fn an_orphan_is_woken_by_a_block_or_refused_in_the_end() {
    let mut bench = Bench::usual();
    let (seen, unseen) = (bench.fresh_plain(FEE), bench.fresh_plain(FEE));
    let (lucky, unlucky) = (
        bench.plain(&[output_of(&seen, 0)], FEE),
        bench.plain(&[output_of(&unseen, 0)], FEE),
    );
    bench.submit(&[&lucky, &unlucky]);
    bench.confirm(&[&seen]);
    bench.pool.advance_to(PATIENCE);
    assert!(bench.pool.contains(&lucky.id()));
    assert_eq!(
        (bench.pool.waiting(), bench.pool.journal().refusals[0].tx),
        (0, Some(unlucky.id()))
    );
}

#[test]
fn a_block_drops_the_rival_and_its_descendants_and_keeps_the_winners_child() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let (winner, loser) = (bench.plain(&coin, FEE), bench.plain(&coin, FEE + 1));
    let (heir, doomed) = (
        bench.plain(&[output_of(&winner, 0)], FEE),
        bench.plain(&[output_of(&loser, 0)], FEE),
    );
    bench.admit(&[&winner, &loser, &heir, &doomed]);
    bench.confirm(&[&winner]);
    assert_eq!(
        bench
            .pool
            .entries()
            .map(|entry| entry.id)
            .collect::<Vec<_>>(),
        [heir.id()]
    );
    assert_eq!(bench.pool.bytes(), heir.size());
    assert!(
        bench.pool.journal().drops[1]
            .reason
            .contains("its ancestor")
    );
    assert!(refusal(&bench.submit(&[&loser])).contains("a block spent"));
    assert_eq!(bench.submit(&[&winner]), [Admission::Known]);
}

#[test]
fn expiry_takes_descendants_at_the_exact_tick() {
    let mut bench = Bench::usual();
    let body = Bench::body(&[bench.coin()], FEE, Vec::new());
    let parent = bench.signed(Body {
        validity: Validity {
            from: None,
            until: Some(10),
        },
        ..body
    });
    let child = bench.plain(&[output_of(&parent, 0)], FEE);
    bench.admit(&[&parent, &child]);
    bench.pool.advance_to(9);
    assert_eq!(bench.pool.len(), 2);
    bench.pool.advance_to(10);
    assert_eq!(
        (
            bench.pool.len(),
            bench.pool.bytes(),
            bench.pool.entries().len()
        ),
        (0, 0, 0)
    );
    assert!(refusal(&bench.submit(&[&parent])).contains("expired at tick 10"));
}

#[test]
fn a_published_batch_is_one_entry_beside_its_bare_offer_in_any_order() {
    for order in [[0, 1], [1, 0]] {
        let mut bench = Bench::usual();
        let offer = bench.fresh_offer(FEE, &[("A", 5)]);
        let txs = [Arc::clone(&offer), bench.settlement(&offer, FEE)];
        order.iter().for_each(|&at| drop(bench.submit(&[&txs[at]])));
        assert_eq!(bench.pool.entries().len(), 2);
        assert!(entry_of(&bench, &[&offer]).offer().is_some());
        let batch = entry_of(&bench, &[&txs[0], &txs[1]]);
        assert_eq!((&batch.debt, &batch.txs[..]), (&Debt::None, &txs[..]));
    }
}

#[test]
fn another_settlement_of_the_offer_ends_the_published_batch() {
    let mut bench = Bench::usual();
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let (published, confirmed) = (bench.settlement(&offer, FEE), bench.settlement(&offer, FEE));
    bench.submit(&[&offer, &published]);
    bench.confirm(&[&offer, &confirmed]);
    assert_eq!((bench.pool.len(), bench.pool.entries().len()), (0, 0));
}

#[test]
fn a_batch_takes_in_what_stands_between_a_debt_and_its_payment() {
    let mut bench = Bench::usual();
    let loan = bench.fresh_offer(FEE, &[]);
    let between = bench.plain(&[output_of(&loan, 0)], FEE);
    let repayment = bench.plain(&[output_of(&between, 0), output_of(&loan, 1)], FEE);
    bench.admit(&[&loan, &between, &repayment]);
    let batch = entry_of(&bench, &[&loan, &between, &repayment]);
    assert_eq!(bench.pool.chain().check_batch(&batch.txs, 0), Ok(()));
}

#[test]
fn two_settlements_of_two_debts_are_one_batch_when_published_together() {
    let mut bench = Bench::usual();
    let (coin, first_funds, second_funds) = (bench.coin(), bench.coin(), bench.coin());
    let debts = bench.signed(Bench::body(&[coin], FEE, vec![owing(-5), owing(-6)]));
    let first = bench.plain(&[first_funds, output_of(&debts, 1)], FEE);
    let second = bench.plain(&[second_funds, output_of(&debts, 2)], FEE);
    bench.submit(&[&debts, &first, &second]);
    assert_eq!(
        entry_of(&bench, &[&debts, &first])
            .offer()
            .unwrap()
            .liability,
        6
    );
    assert_eq!(
        entry_of(&bench, &[&debts, &first, &second]).debt,
        Debt::None
    );
}

#[test]
fn a_batch_of_two_rivals_is_refused() {
    let mut bench = Bench::usual();
    let (coin, funds) = (bench.coin(), bench.coin());
    let (one, other) = (
        bench.offer(coin.clone(), FEE, &[]),
        bench.offer(coin, FEE + 1, &[]),
    );
    let both = bench.plain(&[funds, output_of(&one, 1), output_of(&other, 1)], FEE);
    assert!(refusal(&bench.submit(&[&one, &other, &both])).contains("twice"));
    assert_eq!(bench.pool.len(), 2);
}

#[test]
fn rivals_of_one_output_are_limited() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let rivals: Vec<_> = (0..=MAX_RIVALS as u64)
        .map(|extra| bench.plain(&coin, FEE + extra))
        .collect();
    assert!(refusal(&bench.submit(&rivals.iter().collect::<Vec<_>>())).contains("rivals"));
    assert_eq!(bench.pool.len(), MAX_RIVALS);
}

#[test]
fn an_invalid_block_changes_nothing() {
    let mut bench = Bench::usual();
    let (plain, offer) = (bench.fresh_plain(FEE), bench.fresh_offer(FEE, &[]));
    bench.admit(&[&plain, &offer]);
    assert!(
        bench
            .pool
            .confirm(&Block::new(5, Address::anyone(), vec![plain, offer]))
            .is_err()
    );
    assert_eq!(
        (
            bench.pool.len(),
            bench.pool.chain().height(),
            bench.pool.tick()
        ),
        (2, 0, 0)
    );
}

#[test]
fn a_rollback_returns_transactions_and_keeps_their_pending_children() {
    let mut bench = Bench::usual();
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let (settlement, child) = (
        bench.settlement(&offer, FEE),
        bench.plain(&[output_of(&offer, 0)], FEE),
    );
    let before = bench.pool.chain().clone();
    bench.confirm(&[&offer, &settlement]);
    bench.confirm(&[]);
    bench.admit(&[&child]);
    assert!(bench.pool.roll_back(3).is_err());
    bench.pool.roll_back(0).unwrap();
    assert!(
        bench.pool.chain().tip() == before.tip()
            && bench.pool.chain().unspent().eq(before.unspent())
    );
    assert_eq!((bench.pool.len(), bench.pool.entries().len()), (3, 3));
    assert!(entry_of(&bench, &[&offer]).offer().is_some());
    bench.confirm(&[&offer, &settlement, &child]);
    assert!(bench.pool.is_empty());
}

#[test]
fn a_full_pool_evicts_the_least_valuable_but_not_a_rich_childs_parent() {
    let mut bench = Bench::usual();
    let (parent, poor, middling) = (
        bench.fresh_plain(FEE),
        bench.fresh_plain(FEE + 1),
        bench.fresh_plain(FEE + 2),
    );
    let child = bench.plain(&[output_of(&parent, 0)], 9 * FEE);
    bench.admit(&[&parent, &poor, &middling, &child]);
    let fee = |entry: &Entry| entry.txs[0].fee() as f64;
    bench.pool.trim_to(bench.pool.bytes(), fee);
    assert_eq!(bench.pool.len(), 4);
    bench.pool.trim_to(bench.pool.bytes() - 1, fee);
    assert_eq!(
        [&parent, &poor, &middling, &child].map(|tx| bench.pool.contains(&tx.id())),
        [true, false, true, true]
    );
}

#[test]
fn a_full_pool_looks_past_any_number_of_poor_parents_with_rich_children() {
    let mut bench = Bench::usual();
    for _ in 0..20 {
        let parent = bench.fresh_plain(FEE);
        let child = bench.plain(&[output_of(&parent, 0)], FEE);
        let grandchild = bench.plain(&[output_of(&child, 0)], 9 * FEE);
        bench.admit(&[&parent, &child, &grandchild]);
    }
    let middling: Vec<_> = (0..10).map(|at| bench.fresh_plain(2 * FEE + at)).collect();
    bench.admit(&middling.iter().collect::<Vec<_>>());
    bench
        .pool
        .trim_to(bench.pool.bytes() - 1, |entry| entry.txs[0].fee() as f64);
    assert_eq!(bench.pool.len(), 66);
    assert!(
        middling[..4]
            .iter()
            .all(|tx| !bench.pool.contains(&tx.id()))
    );
    bench.pool.trim_to(0, |entry| entry.txs[0].fee() as f64);
    assert!(bench.pool.is_empty());
}

#[test]
fn a_rollback_restores_every_output_and_its_place_under_its_address() {
    let mut bench = Bench::usual();
    let state = |chain: &crate::chain::Chain| {
        let unspent: Vec<_> = chain
            .unspent()
            .map(|(at, output)| (at, output.clone()))
            .collect();
        let owned: Vec<_> = unspent
            .iter()
            .map(|(_, output)| chain.outputs_at(&output.address))
            .collect();
        (chain.height(), chain.tip(), unspent, owned)
    };
    let before = state(bench.pool.chain());
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let settlement = bench.settlement(&offer, FEE);
    let child = bench.plain(&[output_of(&settlement, 0)], FEE);
    bench.confirm(&[&offer, &settlement]);
    let between = state(bench.pool.chain());
    bench.confirm(&[&child]);
    let mut deeper = bench.pool.clone();
    bench.pool.roll_back(1).unwrap();
    deeper.roll_back(0).unwrap();
    assert_eq!(
        (state(deeper.chain()), state(bench.pool.chain())),
        (before, between)
    );
}
