use super::refusal;
use crate::asset::Address;
use crate::chain::paper::Body;
use crate::chain::{Block, Validity};
use crate::mempool::Admission;
use crate::testing::{Bench, FEE, output_of};

#[test]
fn a_block_drops_the_rival_and_its_descendants_and_keeps_the_winners_child() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let winner = bench.plain(&coin, FEE);
    let loser = bench.plain(&coin, FEE + 1);
    let heir = bench.plain(&[output_of(&winner, 0)], FEE);
    let doomed = bench.plain(&[output_of(&loser, 0)], FEE);
    bench.admit(&[&winner, &loser, &heir, &doomed]);
    bench.confirm(&[&winner]);

    let left: Vec<_> = bench.pool.entries().map(|entry| entry.id).collect();
    assert_eq!(left, [heir.id()]);
    assert_eq!(bench.pool.bytes(), heir.size());
    let second_drop = &bench.pool.journal().drops[1];
    assert!(second_drop.reason.contains("its ancestor"));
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
    assert_eq!(bench.pool.len(), 0);
    assert_eq!(bench.pool.bytes(), 0);
    assert_eq!(bench.pool.entries().len(), 0);
    assert!(refusal(&bench.submit(&[&parent])).contains("expired at tick 10"));
}

#[test]
fn an_invalid_block_changes_nothing() {
    let mut bench = Bench::usual();
    let plain = bench.fresh_plain(FEE);
    let offer = bench.fresh_offer(FEE, &[]);
    bench.admit(&[&plain, &offer]);

    let unsettled = Block::new(5, Address::anyone(), vec![plain, offer]);
    assert!(bench.pool.confirm(&unsettled).is_err());
    assert_eq!(bench.pool.len(), 2);
    assert_eq!(bench.pool.chain().height(), 0);
    assert_eq!(bench.pool.tick(), 0);
}
