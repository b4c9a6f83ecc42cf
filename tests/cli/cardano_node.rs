//! Checks that hold for a node however it is reached, through Ogmios or through its socket.

use crate::cardano_support::{batches, ids, listed, only_batch, recorded, selected, three_offers};
use crate::mock_chain::{Chain, FIRST_SLOT};
use crate::mock_tx::Tx;
use crate::mock_wallets::OPERATOR;
use crate::servers::Server;
use crate::support::{Desk, assert_contains};

/// `build` takes one snapshot, resolves a file's offers against the chain, and batches them with
/// the operator's funds.
pub fn check_one_snapshot(desk: &Desk, chain: &Chain, source: &str) {
    let offers = three_offers(desk, chain);
    let payments: Vec<Tx> = (10..50).map(|user| chain.lock().pay(user)).collect();
    // The last offer's input is gone, so that offer must be left out.
    chain.lock().unspent.remove(&offers[2].inputs[0]);
    chain.lock().fee_per_tx = 300_000;

    let block = desk.json(&format!("build offers {source} {OPERATOR}"));
    assert_eq!(selected(&block), ids(payments.iter().chain(&offers[..2])));
    assert_eq!(block["block_size"], 64_512);
    assert_eq!(block["tick"], FIRST_SLOT + 1);

    let batch = only_batch(&block);
    assert!(batch.fee > 300_000);
    assert!(chain.lock().submitted.is_empty());
    chain.lock().admit(batch).unwrap();
}

/// A block that takes an offer, and new arrivals, come in a snapshot whose connection is lost
/// midway.
pub fn check_dropped_connection(desk: &Desk, chain: &Chain, source: &str) {
    let offers = three_offers(desk, chain);
    let early: Vec<Tx> = (10..14).map(|user| chain.lock().pay(user)).collect();
    let line = format!("serve {source} offers {OPERATOR} --record live.jsonl");
    let service = Server::start(desk, &line);
    let at_first = ids(early.iter().chain(&offers));
    service.wait_for("/v1/block", |block| selected(block) == at_first);

    // The lock is held throughout, so that the service sees all of this in one snapshot.
    let mut ledger = chain.lock();
    let staying = ledger.mempool.split_off(2);
    ledger.mempool.push(offers[0].clone());
    ledger.make_block();
    ledger.mempool = staying;
    ledger.drop_after = Some(3);
    let late: Vec<Tx> = (20..23).map(|user| ledger.pay(user)).collect();
    drop(ledger);

    let expected = ids(early[2..].iter().chain(&late).chain(&offers[1..]));
    service.wait_for("/v1/block", |block| selected(block) == expected);
    assert_contains(&service.log(), "retrying");
    assert_eq!(chain.lock().drop_after, None);

    let arrivals = listed(desk, "arrival", "txs");
    assert_eq!(arrivals.len(), early.len() + late.len() + offers.len());
    assert_eq!(recorded(desk, "start").len(), 1);
    let departed = listed(desk, "settled", "departed");
    assert_eq!(departed, Vec::from_iter(ids(&early[..2])));
    assert_eq!(listed(desk, "settled", "confirmed"), [offers[0].hex_id()]);

    drop(service);
    let replayed = desk.json(&format!("build live.jsonl {OPERATOR}"));
    assert_eq!(selected(&replayed), expected);
    assert_eq!(batches(&replayed).len(), 1);
}
