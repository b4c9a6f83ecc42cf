use std::sync::Arc;

use super::{AMPLE_RESERVE, built, exact, reason};
use crate::builder::{Policy, build, rank};
use crate::chain::paper::Body;
use crate::chain::{Params, Tx, Validity};
use crate::market::Valuation;
use crate::testing::{ADA, Bench, FEE, market, operator};

#[test]
fn each_offer_is_ranked_at_its_value_below_the_offers_of_its_token() {
    let mut bench = Bench::usual();
    let offers = [("A", 1_000_000), ("A", 999_000), ("B", 900_000)]
        .map(|offered| bench.fresh_offer(FEE, &[offered]));
    bench.admit(&offers.each_ref());
    let market = market(Some(1_000_000));
    let policy = exact(AMPLE_RESERVE);
    let block = build(&bench.pool, &market, Some(&operator()), &policy).unwrap();

    let ranking: Vec<_> = rank(&block.valued)
        .iter()
        .map(|row| (row.bid, row.diminished))
        .collect();
    assert_eq!(ranking, [(0, 500_000), (2, 473_684), (1, 166_555)]);
    assert_eq!(block.valued.bids[1].face(), 999_000);
    assert_eq!(block.utility(), 500_000 + 473_684 + 166_555);
}

#[test]
fn the_papers_score_prefers_a_tiny_liability_and_profit_is_told_beside_it() {
    let mut bench = Bench::usual();
    let coin = bench.coin();
    let tiny = bench.offer(coin.clone(), 1, &[("A", 2_000)]);
    let rich = bench.offer(coin, FEE, &[("A", 600_000)]);
    bench.admit(&[&tiny, &rich]);
    let policy = Policy {
        valuation: Valuation::Paper,
        ..exact(AMPLE_RESERVE)
    };
    let by_paper = built(&bench, &policy);
    assert_eq!(by_paper.utility(), 4_000_000);
    assert_eq!(by_paper.profit(), 201_999);
    assert_eq!(built(&bench, &exact(AMPLE_RESERVE)).profit(), 600_000);
}

#[test]
fn where_fees_are_not_kept_the_fee_transaction_is_a_cost() {
    let params = Params {
        fee_share: 0.into(),
        ..Params::default()
    };
    let mut bench = Bench::new(params, 5, &[100 * ADA]);
    let modest = bench.fresh_offer(FEE, &[("A", 300_000)]);
    bench.admit(&[&modest]);
    assert_eq!(
        built(&bench, &exact(AMPLE_RESERVE)).selected().len(),
        0,
        "it does not pay for a fee transaction alone"
    );
    let second = bench.fresh_offer(FEE, &[("A", 300_000)]);
    bench.admit(&[&second]);
    let block = built(&bench, &exact(AMPLE_RESERVE));
    let fee = block.fee_txs()[0].tx.fee();
    assert_eq!(block.utility(), 200_000 - i128::from(fee));
}

#[test]
fn each_candidate_left_out_has_its_reason() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let early = Body {
        validity: Validity {
            from: Some(9),
            until: None,
        },
        ..Bench::body(&[bench.coin()], FEE, Vec::new())
    };
    let cases: [(Arc<Tx>, Option<&str>); 7] = [
        (bench.plain(&coin, 2 * FEE), None),
        (bench.plain(&coin, FEE), Some("rival")),
        (bench.fresh_offer(FEE, &[("A", 900_000)]), None),
        (bench.fresh_offer(FEE, &[("A", 300_000)]), Some("reserve")),
        (bench.fresh_offer(FEE, &[("C", 900_000)]), Some("no rate")),
        (
            bench.fresh_offer(FEE + 100_000, &[("A", 50_000)]),
            Some("loss"),
        ),
        (bench.signed(early), Some("too early")),
    ];
    bench.admit(&cases.each_ref().map(|(tx, _)| tx));
    let block = built(&bench, &exact(500_000));
    for (bid, (_, expected)) in cases.iter().enumerate() {
        assert_eq!(reason(&block, bid), *expected, "bid {bid}");
    }
    assert_eq!(block.why_not(1).unwrap().reason.other_bid(), Some(0));
}
