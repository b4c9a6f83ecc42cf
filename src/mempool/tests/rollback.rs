use std::sync::Arc;

use super::entry_of;
use crate::asset::Hash;
use crate::chain::{Chain, Output, OutputRef};
use crate::testing::{Bench, FEE, output_of};

/// All that a rollback must restore.
#[derive(Debug, PartialEq)]
struct ChainState {
    height: u64,
    tip: Hash<32>,
    unspent: Vec<(OutputRef, Output)>,
    /// For each of `unspent`, all the outputs at its address.
    by_address: Vec<Vec<(OutputRef, Arc<Output>)>>,
}

impl ChainState {
    fn of(chain: &Chain) -> Self {
        let mut unspent = Vec::new();
        let mut by_address = Vec::new();
        for (name, output) in chain.unspent() {
            unspent.push((name, output.clone()));
            by_address.push(chain.outputs_at(&output.address));
        }
        Self {
            height: chain.height(),
            tip: chain.tip(),
            unspent,
            by_address,
        }
    }
}

#[test]
fn a_rollback_returns_transactions_and_keeps_their_pending_children() {
    let mut bench = Bench::usual();
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let settlement = bench.settlement(&offer, FEE);
    let child = bench.plain(&[output_of(&offer, 0)], FEE);
    let before = bench.pool.chain().clone();
    bench.confirm(&[&offer, &settlement]);
    bench.confirm(&[]);
    bench.admit(&[&child]);
    assert!(bench.pool.roll_back(3).is_err());
    bench.pool.roll_back(0).unwrap();
    assert_eq!(bench.pool.chain().tip(), before.tip());
    assert!(bench.pool.chain().unspent().eq(before.unspent()));
    assert_eq!(bench.pool.len(), 3);
    assert_eq!(bench.pool.entries().len(), 3);
    assert!(entry_of(&bench, &[&offer]).offer().is_some());
    bench.confirm(&[&offer, &settlement, &child]);
    assert!(bench.pool.is_empty());
}

#[test]
fn a_rollback_restores_every_output_and_its_place_under_its_address() {
    let mut bench = Bench::usual();
    let before = ChainState::of(bench.pool.chain());
    let offer = bench.fresh_offer(FEE, &[("A", 5)]);
    let settlement = bench.settlement(&offer, FEE);
    let child = bench.plain(&[output_of(&settlement, 0)], FEE);
    bench.confirm(&[&offer, &settlement]);
    let between = ChainState::of(bench.pool.chain());
    bench.confirm(&[&child]);
    let mut deeper = bench.pool.clone();
    bench.pool.roll_back(1).unwrap();
    deeper.roll_back(0).unwrap();
    assert_eq!(ChainState::of(deeper.chain()), before);
    assert_eq!(ChainState::of(bench.pool.chain()), between);
}
