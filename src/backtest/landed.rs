//! What the block that landed earned its issuer, counted as the operator would count it.

use std::collections::HashMap;

use super::Figures;
use super::recorded_batches::funding_of;
use crate::asset::{AssetId, Bundle, Overflow};
use crate::books::BatchState;
use crate::chain::{Block, Chain, Output, OutputRef, Tx};
use crate::engine::State;
use crate::feed::{Change, Decoded};
use crate::market::Market;
use crate::mempool::Mempool;
use crate::select::diminished;

/// `None` also for a block that does not decode, which is reported when it is applied.
pub(super) fn recorded_block(next: &Decoded) -> Option<Block> {
    let Change::Block { issuer, .. } = &next.event.change else {
        return None;
    };
    let txs: Result<Vec<_>, _> = next.txs.iter().cloned().collect();
    Some(Block::new(next.event.tick, issuer.clone(), txs.ok()?))
}

/// A node's blocks are not recorded, and show by what leaves its pool. An output that is found to
/// be spent shows none by itself, and nor does a batch of the operator's that is lost.
pub(super) fn is_nodes_block(change: &Change, before: &State) -> bool {
    let Change::Settled {
        departed,
        confirmed,
        spent,
    } = change
    else {
        return false;
    };
    let is_others = |id| before.books().batch(id).is_none();
    let is_empty_block = departed.is_empty() && spent.is_empty();
    !confirmed.is_empty() || departed.iter().any(is_others) || is_empty_block
}

/// A node may be asked about offers before it is asked about the batch that carries them. That
/// batch has landed too if its funds went with them, and this adds it to the confirmed.
pub(super) fn confirm_carriers(settled: &mut Change, before: &State, pool: &Mempool) {
    let Change::Settled {
        confirmed, spent, ..
    } = settled
    else {
        return;
    };
    let pending = before.books().in_state(BatchState::Pending);
    for batch in pending.filter_map(|batch| pool.tx(&batch.id)) {
        let mut offers = batch.sub_txs.iter();
        let has_landed = offers.any(|offer| confirmed.contains(&offer.id()))
            && funding_of(batch).any(|input| spent.contains(input));
        if has_landed && !confirmed.contains(&batch.id()) {
            confirmed.push(batch.id());
        }
    }
}

impl Figures {
    /// The operator's own batches that a node confirms. What other services earn is not known.
    pub(super) fn of_confirmed(settled: &Change, before: &State, pool: &Mempool) -> Self {
        let mut figures = Self {
            block_size: pool.chain().params().block_size,
            ..Self::default()
        };
        let Change::Settled { confirmed, .. } = settled else {
            return figures;
        };
        for id in confirmed {
            let booked = before.books().batch(id);
            let Some(batch) = booked.filter(|batch| !batch.state.is_on_chain()) else {
                continue;
            };
            figures.profit += batch.profit();
            figures.size += pool.tx(id).map_or(0, |tx| tx.footprint);
            figures.reserve_used += i128::from(batch.trace.reserve_used);
            figures.tokens_worth += batch.worth();
            for purchase in &batch.purchases {
                *figures.tokens.entry(purchase.asset).or_default() += purchase.quantity;
            }
        }
        figures
    }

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
