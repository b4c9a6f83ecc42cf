use super::{built, exact};
use crate::builder::{Finding, Policy, Study};
use crate::testing::{Bench, FEE, output_of};

#[test]
fn later_blocks_take_children_of_the_chosen_and_not_their_rivals() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let (first, rival) = (bench.plain(&coin, 9 * FEE), bench.plain(&coin, 8 * FEE));
    let (child, other) = (
        bench.plain(&[output_of(&first, 0)], 3 * FEE),
        bench.fresh_plain(2 * FEE),
    );
    bench.admit(&[&first, &rival, &child, &other]);
    let block = built(
        &bench,
        &Policy {
            block_size: Some(first.size() + 10),
            ..exact(0)
        },
    );
    let Finding::NextBlocks(next) = Study {
        block: &block,
        cancel: Default::default(),
    }
    .next_blocks() else {
        panic!()
    };
    assert_eq!(
        next.iter()
            .map(|trial| trial.profit as u64)
            .collect::<Vec<_>>(),
        [3 * FEE, 2 * FEE]
    );
    assert_eq!(
        (block.valued.rivals_of(0), block.valued.parents_of(2)),
        (vec![1], vec![0])
    );
}

#[test]
fn the_reserve_curve_rises_to_the_point_past_which_more_buys_nothing() {
    let mut bench = Bench::usual();
    let offers =
        [500_000, 400_000, 300_000].map(|quantity| bench.fresh_offer(FEE, &[("A", quantity)]));
    bench.admit(&offers.each_ref());
    let block = built(&bench, &exact(400_000));
    let Finding::ReserveCurve { points, enough } = Study {
        block: &block,
        cancel: Default::default(),
    }
    .reserve_curve() else {
        panic!()
    };
    assert_eq!(enough, built(&bench, &exact(25_000_000)).reserve_used());
    assert!(points.is_sorted_by_key(|point| point.utility));
    assert!(
        points
            .iter()
            .all(|point| (point.utility == 1_200_000) == (point.reserve >= enough))
    );
}
