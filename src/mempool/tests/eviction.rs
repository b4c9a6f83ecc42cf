use crate::mempool::Entry;
use crate::testing::{Bench, FEE, output_of};

/// Stands in for an entry's worth.
fn fee(entry: &Entry) -> f64 {
    entry.txs[0].fee() as f64
}

#[test]
fn a_full_pool_evicts_the_least_valuable_but_not_a_rich_childs_parent() {
    let mut bench = Bench::usual();
    let parent = bench.fresh_plain(FEE);
    let poor = bench.fresh_plain(FEE + 1);
    let middling = bench.fresh_plain(FEE + 2);
    let child = bench.plain(&[output_of(&parent, 0)], 9 * FEE);
    bench.admit(&[&parent, &poor, &middling, &child]);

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
    bench.pool.trim_to(bench.pool.bytes() - 1, fee);
    assert_eq!(bench.pool.len(), 66);
    for poorest in &middling[..4] {
        assert!(!bench.pool.contains(&poorest.id()));
    }
    bench.pool.trim_to(0, fee);
    assert!(bench.pool.is_empty());
}
