//! The issuers and the relay merge the outputs that they earn, or the ledger would grow with every round.

use crate::asset::{Bundle, SecretKey};
use crate::chain::Output;
use crate::chain::paper::{Body, Input, address_of};
use crate::feed::Change;
use crate::mempool::Mempool;

/// How many outputs one sweep merges.
const SWEPT: usize = 48;
/// An output of this many lovelace funds fee transactions, and is not merged with others like it.
const FUNDS: i128 = 1_000_000_000;
/// Several times the minimum for a sweep's size, so that the next block takes it.
const FEE: u64 = 2_000_000;

/// `None` until the key has enough small outputs.
pub(super) fn sweep(key: &SecretKey, pool: &Mempool) -> Option<Change> {
    let address = address_of(&key.public());
    let free = pool
        .chain()
        .outputs_at(&address)
        .into_iter()
        .filter(|(at, _)| pool.spenders(at).is_empty());
    let (funds, small): (Vec<_>, Vec<_>) =
        free.partition(|(_, output)| output.value.primary() >= FUNDS);
    // The poorest of the funds pays the fee, unless it is the only one: an issuer needs that for its next block.
    let payer = funds
        .iter()
        .min_by_key(|(_, output)| output.value.primary())
        .filter(|_| funds.len() > 1);
    let spent = || small.iter().take(SWEPT).chain(payer);
    let held = Bundle::sum(spent().map(|(_, output)| &output.value))
        .ok()
        .filter(|_| small.len() >= SWEPT)?;
    let change = Some(held.primary() - i128::from(FEE)).filter(|change| *change >= 0)?;
    let body = Body {
        inputs: spent()
            .map(|(at, _)| Input::keyed(*at, key.public()))
            .collect(),
        outputs: [Bundle::of_primary(change), held.with_primary(0)]
            .map(|value| Output::new(address.clone(), value))
            .into(),
        fee: FEE,
        ..Body::default()
    };
    Some(Change::arrival([&body.sign(&[key]).encode()[..]]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::Params;
    use crate::testing::{ADA, Bench, operator};

    fn with_earnings(count: usize) -> Bench {
        Bench::new(
            Params::default(),
            0,
            &[vec![5000 * ADA], vec![50 * ADA; count]].concat(),
        )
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
        let owned = bench
            .pool
            .chain()
            .outputs_at(&address_of(&operator().public()));
        assert_eq!(owned.len(), 3);
        assert!(
            owned
                .iter()
                .any(|(at, output)| at.tx != tx.id() && output.value.primary() == 5000 * ADA)
        );
    }
}
