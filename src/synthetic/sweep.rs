//! Sweeps: the issuers and the relay merge the outputs that they earn.
//!
//! Without them the set of unspent outputs would grow with every round.

use super::ADA;
use crate::asset::{Bundle, Quantity, SecretKey};
use crate::chain::Output;
use crate::chain::paper::{Body, Input, address_of};
use crate::feed::Change;
use crate::mempool::Mempool;
use crate::seller::free_coins;

/// How many small outputs one sweep merges.
const SWEPT: usize = 48;
/// An output of this many lovelace funds fee transactions, and is not merged with others like it.
const LARGE_OUTPUT: u64 = 1_000 * ADA;
/// Several times the minimum for a sweep's size, so that the next block takes it.
const FEE: u64 = 2 * ADA;

/// Merges small outputs into one of ada and one of tokens. `None` until the key has enough of them.
pub(super) fn sweep(key: &SecretKey, pool: &Mempool) -> Option<Change> {
    let address = address_of(&key.public());
    let (large, mut spent): (Vec<_>, Vec<_>) = free_coins(pool, &address)
        .into_iter()
        .partition(|(_, value)| value.primary() >= LARGE_OUTPUT.into());
    if spent.len() < SWEPT {
        return None;
    }
    spent.truncate(SWEPT);

    // The least of the large outputs helps to pay the fee, unless it is the only one. An issuer
    // needs that for its next block.
    if large.len() > 1 {
        spent.extend(large.into_iter().min_by_key(|(_, value)| value.primary()));
    }

    let held = Bundle::sum(spent.iter().map(|(_, value)| value)).ok()?;
    let change = held.primary() - Quantity::from(FEE);
    if change < 0 {
        return None;
    }

    let inputs = spent
        .iter()
        .map(|(reference, _)| Input::keyed(*reference, key.public()))
        .collect();
    let outputs = vec![
        Output::new(address.clone(), Bundle::of_primary(change)),
        Output::new(address, held.with_primary(0)),
    ];
    let body = Body {
        inputs,
        outputs,
        fee: FEE,
        ..Body::default()
    };
    let bytes = body.sign(&[key]).encode();
    Some(Change::arrival([bytes.as_slice()]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::Params;
    use crate::testing::{ADA, Bench, operator};

    fn with_earnings(count: usize) -> Bench {
        let mut funds = vec![5000 * ADA];
        funds.extend(vec![50 * ADA; count]);
        Bench::new(Params::default(), 0, &funds)
    }

    #[test]
    fn earnings_are_merged_once_they_are_many_and_the_only_funds_are_left_alone() {
        assert_eq!(sweep(&operator(), &with_earnings(SWEPT - 1).pool), None);

        let mut bench = with_earnings(SWEPT);
        let Some(Change::Arrival { txs }) = sweep(&operator(), &bench.pool) else {
            panic!("no sweep")
        };
        let tx = bench.pool.chain().decode_hex(&txs[0]).unwrap();
        bench.admit(&[&tx]);
        assert_eq!(sweep(&operator(), &bench.pool), None);

        bench.confirm(&[&tx]);
        let address = address_of(&operator().public());
        let owned = bench.pool.chain().outputs_at(&address);
        assert_eq!(owned.len(), 3);

        let funds_are_untouched = owned.iter().any(|(reference, output)| {
            reference.tx != tx.id() && output.value.primary() == 5000 * ADA
        });
        assert!(funds_are_untouched);
    }
}
