use std::sync::Arc;

use super::{entry_of, refusal};
use crate::asset::{Address, Bundle};
use crate::chain::{Debt, Output};
use crate::testing::{Bench, FEE, output_of};

fn owing(primary: i128) -> Output {
    Output::new(Address::anyone(), Bundle::of_primary(primary))
}

#[test]
fn a_published_batch_is_one_entry_beside_its_bare_offer_in_any_order() {
    for order in [[0, 1], [1, 0]] {
        let mut bench = Bench::usual();
        let offer = bench.fresh_offer(FEE, &[("A", 5)]);
        let txs = [Arc::clone(&offer), bench.settlement(&offer, FEE)];
        for index in order {
            bench.submit(&[&txs[index]]);
        }
        assert_eq!(bench.pool.entries().len(), 2);
        assert!(entry_of(&bench, &[&offer]).offer().is_some());
        let batch = entry_of(&bench, &[&txs[0], &txs[1]]);
        assert_eq!(batch.debt, Debt::None);
        assert_eq!(batch.txs, txs);
    }
}

#[test]
fn another_settlement_of_the_offer_ends_the_published_batch() {
    let mut bench = Bench::usual();
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let published = bench.settlement(&offer, FEE);
    let confirmed = bench.settlement(&offer, FEE);
    bench.submit(&[&offer, &published]);
    bench.confirm(&[&offer, &confirmed]);
    assert_eq!(bench.pool.len(), 0);
    assert_eq!(bench.pool.entries().len(), 0);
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
    let coin = bench.coin();
    let first_funds = bench.coin();
    let second_funds = bench.coin();
    let debts = bench.signed(Bench::body(&[coin], FEE, vec![owing(-5), owing(-6)]));
    let first = bench.plain(&[first_funds, output_of(&debts, 1)], FEE);
    let second = bench.plain(&[second_funds, output_of(&debts, 2)], FEE);
    bench.submit(&[&debts, &first, &second]);

    let partial = entry_of(&bench, &[&debts, &first]);
    assert_eq!(partial.offer().unwrap().liability, 6);
    let complete = entry_of(&bench, &[&debts, &first, &second]);
    assert_eq!(complete.debt, Debt::None);
}

#[test]
fn a_batch_of_two_rivals_is_refused() {
    let mut bench = Bench::usual();
    let coin = bench.coin();
    let funds = bench.coin();
    let one = bench.offer(coin.clone(), FEE, &[]);
    let other = bench.offer(coin, FEE + 1, &[]);
    let both = bench.plain(&[funds, output_of(&one, 1), output_of(&other, 1)], FEE);
    assert!(refusal(&bench.submit(&[&one, &other, &both])).contains("twice"));
    assert_eq!(bench.pool.len(), 2);
}
