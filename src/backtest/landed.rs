//! What the block that landed earned its issuer, counted as the operator would count it.

use std::collections::HashMap;

use super::Figures;
use crate::asset::Bundle;
use crate::chain::{Block, Chain, Output, OutputRef};
use crate::market::Market;
use crate::select::diminished;

/// The issuer keeps the fees, and has paid and collected whatever its own outputs or its account changed by.
pub(super) fn figures(block: &Block, before: &Chain, market: &Market) -> Figures {
    let made: HashMap<OutputRef, &Output> = block.txs.iter().flat_map(|tx| tx.outputs()).collect();
    let resolve = |input: &OutputRef| {
        made.get(input)
            .copied()
            .or_else(|| before.output(input).map(|output| &**output))
    };
    let is_own = |output: &&Output| output.address == block.issuer;
    // Only its fee transactions count: a payment to or from the issuer is not earned by making the block.
    let settles = |inputs: &[OutputRef]| {
        let spent = || inputs.iter().filter_map(resolve);
        spent().any(|output| is_own(&output)) && spent().any(|output| output.value.has_liability())
    };
    let fee_txs = || block.txs.iter().filter(|tx| settles(tx.inputs()));
    let received = fee_txs()
        .flat_map(|tx| tx.outputs().map(|(_, output)| output).chain(&tx.postings))
        .filter(is_own);
    let given = fee_txs()
        .flat_map(|tx| tx.inputs())
        .filter_map(resolve)
        .filter(is_own);
    let gained = Bundle::sum(given.map(|output| &output.value))
        .and_then(|given| Bundle::sum(received.map(|output| &output.value))?.checked_sub(&given))
        .unwrap_or_default();

    let worth = |(asset, quantity): (_, i128)| {
        let terms = market.terms(&asset)?;
        let face = terms.worth(u64::try_from(quantity.unsigned_abs()).ok()?);
        Some(if quantity < 0 {
            -i128::from(face)
        } else {
            diminished(face.into(), terms.depth).cast_signed()
        })
    };
    let tokens_worth: i128 = gained.tokens().filter_map(worth).sum();
    let fees: i128 = block
        .txs
        .iter()
        .map(|tx| i128::from(before.params().kept(tx.fee())))
        .sum();
    Figures {
        profit: fees + gained.primary() + tokens_worth,
        size: block.size(),
        block_size: before.params().block_size,
        reserve_used: -gained.primary(),
        tokens_worth,
        tokens: gained.tokens().collect(),
        certified: None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::builder::{Policy, build};
    use crate::chain::paper::address_of;
    use crate::testing::{Bench, FEE, market, operator};

    #[test]
    fn the_operators_own_block_lands_with_the_profit_that_the_builder_gave() {
        let (mut bench, market) = (Bench::usual(), market(Some(2_000_000)));
        let txs = [
            bench.fresh_plain(FEE),
            bench.fresh_offer(FEE, &[("A", 500_000)]),
            bench.fresh_offer(FEE + 9, &[("A", 400_000), ("C", 5)]),
        ];
        bench.admit(&txs.each_ref());
        let built = build(&bench.pool, &market, Some(&operator()), &Policy::default()).unwrap();
        let landed = figures(
            &Block::new(0, address_of(&operator().public()), built.transactions()),
            bench.pool.chain(),
            &market,
        );
        let planned = Figures::of(&built);
        assert_eq!(planned.tokens.len(), 2);
        assert_eq!(
            (landed.profit, landed.reserve_used, landed.tokens),
            (planned.profit, planned.reserve_used, planned.tokens)
        );
    }
}
