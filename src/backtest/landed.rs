//! What the block that landed earned its issuer, counted as the operator would count it.

use std::collections::HashMap;

use super::Figures;
use crate::asset::{AssetId, Bundle, Overflow};
use crate::chain::{Block, Chain, Output, OutputRef, Tx};
use crate::market::Market;
use crate::select::diminished;

impl Figures {
    /// The issuer keeps the fees, and has paid and collected whatever its own outputs or its
    /// account changed by. `before` is the chain without the block.
    pub(super) fn of_landed(block: &Block, before: &Chain, market: &Market) -> Self {
        let params = before.params();
        let gain = issuers_gain(block, before).unwrap_or_default();
        let tokens_worth: i128 = gain
            .tokens()
            .filter_map(|(asset, quantity)| worth_of_gain(&asset, quantity, market))
            .sum();
        let kept_fees = block.txs.iter().map(|tx| params.kept(tx.fee()));
        let fees: i128 = kept_fees.map(i128::from).sum();

        Self {
            profit: fees + gain.primary() + tokens_worth,
            size: block.size(),
            block_size: params.block_size,
            reserve_used: -gain.primary(),
            tokens_worth,
            tokens: gain.tokens().collect(),
            certified: None,
        }
    }
}

/// What the issuer's fee transactions brought it, less what they took. Any other payment to or from
/// the issuer is not earned by making the block.
fn issuers_gain(block: &Block, before: &Chain) -> Result<Bundle, Overflow> {
    let made: HashMap<OutputRef, &Output> = block.txs.iter().flat_map(|tx| tx.outputs()).collect();
    let resolve = |input: &OutputRef| match made.get(input) {
        Some(output) => Some(*output),
        None => before.output(input).map(AsRef::as_ref),
    };
    let is_issuers = |output: &Output| output.address == block.issuer;

    let mut given = Vec::new();
    let mut received = Vec::new();
    for tx in &block.txs {
        let spent = tx.inputs().iter().filter_map(resolve);
        let is_fee_tx = spent.clone().any(is_issuers)
            && spent.clone().any(|output| output.value.has_liability());
        if is_fee_tx {
            given.extend(spent.filter(|output| is_issuers(output)));
            received.extend(outputs_and_postings(tx).filter(|output| is_issuers(output)));
        }
    }
    total_value(&received)?.checked_sub(&total_value(&given)?)
}

fn outputs_and_postings(tx: &Tx) -> impl Iterator<Item = &Output> {
    tx.outputs().map(|(_, output)| output).chain(&tx.postings)
}

fn total_value(outputs: &[&Output]) -> Result<Bundle, Overflow> {
    Bundle::sum(outputs.iter().map(|output| &output.value))
}

/// Tokens that were collected count on their curve, and those that were sold at face.
fn worth_of_gain(asset: &AssetId, quantity: i128, market: &Market) -> Option<i128> {
    let terms = market.terms(asset)?;
    let face = terms.worth(u64::try_from(quantity.unsigned_abs()).ok()?);
    if quantity < 0 {
        Some(-i128::from(face))
    } else {
        Some(diminished(face.into(), terms.depth).cast_signed())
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
        let mut bench = Bench::usual();
        let market = market(Some(2_000_000));
        let txs = [
            bench.fresh_plain(FEE),
            bench.fresh_offer(FEE, &[("A", 500_000)]),
            bench.fresh_offer(FEE + 9, &[("A", 400_000), ("C", 5)]),
        ];
        bench.admit(&txs.each_ref());
        let built = build(&bench.pool, &market, Some(&operator()), &Policy::default()).unwrap();
        let block = Block::new(0, address_of(&operator().public()), built.transactions());

        let landed = Figures::of_landed(&block, bench.pool.chain(), &market);
        let planned = Figures::of_built(&built);
        assert_eq!(planned.tokens.len(), 2);
        assert_eq!(landed.profit, planned.profit);
        assert_eq!(landed.reserve_used, planned.reserve_used);
        assert_eq!(landed.tokens, planned.tokens);
    }
}
