use std::sync::Arc;

use super::{AMPLE_RESERVE, built, exact};
use crate::builder::{BuiltBlock, Finding, Policy, Study};
use crate::testing::{Bench, FEE, output_of};

fn study(block: &BuiltBlock) -> Study<'_> {
    Study {
        block,
        cancel: Arc::default(),
    }
}

#[test]
fn later_blocks_take_children_of_the_chosen_and_not_their_rivals() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let first = bench.plain(&coin, 9 * FEE);
    let rival = bench.plain(&coin, 8 * FEE);
    let child = bench.plain(&[output_of(&first, 0)], 3 * FEE);
    let other = bench.fresh_plain(2 * FEE);
    bench.admit(&[&first, &rival, &child, &other]);
    let one_tx_a_block = Policy {
        block_size: Some(first.size() + 10),
        ..exact(0)
    };
    let block = built(&bench, &one_tx_a_block);

    let Finding::NextBlocks(next) = study(&block).next_blocks() else {
        panic!("another kind of finding")
    };
    let profits: Vec<u64> = next.iter().map(|trial| trial.profit as u64).collect();
    assert_eq!(profits, [3 * FEE, 2 * FEE]);
    assert_eq!(block.valued.rivals_of(0), vec![1]);
    assert_eq!(block.valued.parents_of(2), vec![0]);
}

#[test]
fn the_reserve_curve_rises_to_the_point_past_which_more_buys_nothing() {
    let mut bench = Bench::usual();
    let offers =
        [500_000, 400_000, 300_000].map(|quantity| bench.fresh_offer(FEE, &[("A", quantity)]));
    bench.admit(&offers.each_ref());
    let block = built(&bench, &exact(400_000));

    let Finding::ReserveCurve { points, enough } = study(&block).reserve_curve() else {
        panic!("another kind of finding")
    };
    assert_eq!(enough, built(&bench, &exact(AMPLE_RESERVE)).reserve_used());
    assert!(points.is_sorted_by_key(|point| point.utility));
    for point in points {
        let takes_every_offer = point.utility == 1_200_000;
        assert_eq!(takes_every_offer, point.reserve >= enough);
    }
}
