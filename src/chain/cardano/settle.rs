//! Packs offers into batches. Each batch has funding inputs of its own, so that none waits for
//! another.

use std::sync::Arc;

use super::balance::{BatchBalancer, BatchDraft};
use super::convert::FRAMING_BYTES;
use super::divide::{carried_bytes, divide};
use super::write::{MULTI_ASSET_HEAD_BYTES, output_size};
use super::{CardanoLedger, CardanoParams, Draft, minimum_ada};
use crate::asset::{Bundle, Quantity, SecretKey};
use crate::chain::{FeeTx, Ledger, Offer, Output, OutputRef, Overhead, SettleError, Wallet};

/// Dividing takes memory for each byte of room, and a source may name any limit.
const MAX_ROOM: u64 = 1 << 20;

/// What must be left of a batch's inputs, for its change to be an output.
pub(super) fn least_change(wallet: &Wallet, params: &CardanoParams) -> u64 {
    minimum_ada(&wallet.address, &Bundle::default(), params)
}

/// Measures a batch without offers or tokens.
///
/// Every real one takes at least this, and the bytes of its offers and tokens.
pub(super) fn overhead(
    ledger: &CardanoLedger,
    wallet: &Wallet,
    reserve: u64,
    collects: bool,
) -> Overhead {
    let params = ledger.params();
    let holding = |ada| Output::new(wallet.address.clone(), Bundle::of_primary(ada));

    let least_ada = Quantity::from(least_change(wallet, &ledger.cardano_params));
    let funds = wallet.outputs.iter().map(|(_, coin)| coin.value.primary());
    let smallest_funds = funds.min().unwrap_or(0);
    let change = (smallest_funds - Quantity::from(reserve)).max(least_ada);
    let draft = Draft {
        inputs: vec![OutputRef::default()],
        outputs: vec![holding(change)],
        fee: Some(params.fee_per_tx),
        // An offer of no bytes, so that the field and its head are counted.
        sub_txs: vec![&[]],
        ..Draft::default()
    };

    let mut size = draft.size();
    let mut locked = 0;
    if collects {
        let collecting_size = output_size(&holding(least_ada)) + MULTI_ASSET_HEAD_BYTES;
        size += collecting_size;
        locked = ledger.cardano_params.minimum_for(collecting_size);
    }
    Overhead {
        bytes: size + FRAMING_BYTES,
        fee: params.minimum_fee(size),
        locked,
        room: params.max_tx_size.saturating_sub(size),
        most_txs: wallet.outputs.len() as u64,
    }
}

/// Fills one batch after another. If that takes several, the offers are then divided better among
/// no more batches.
pub(super) fn settle(
    ledger: &CardanoLedger,
    offers: &[&Offer],
    wallet: &Wallet,
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let packer = Packer {
        balancer: BatchBalancer {
            ledger,
            offers,
            address: &wallet.address,
        },
        offers,
        funds: &wallet.outputs,
        max_size: ledger.params().max_tx_size,
    };

    let order = Offer::by_token(offers);
    let mut batches = packer.pack(&order, &[])?;
    if batches.len() > 1
        && let Some(divided) = packer.divide_better(&order, &batches)
        && divided.len() <= batches.len()
    {
        batches = divided;
    }

    let mut fee_txs = Vec::new();
    for batch in batches {
        fee_txs.push(batch.finish(ledger, key)?);
    }
    Ok(fee_txs)
}

/// It names offers by their indices in `offers`.
struct Packer<'a> {
    balancer: BatchBalancer<'a>,
    offers: &'a [&'a Offer],
    funds: &'a [(OutputRef, Arc<Output>)],
    max_size: u64,
}

impl<'a> Packer<'a> {
    /// The same offers in even batches. The `full` ones show how much room there really is.
    fn divide_better(&self, order: &[usize], full: &[BatchDraft]) -> Option<Vec<BatchDraft<'a>>> {
        let bytes_beside_offers = |batch: &BatchDraft| {
            let carried = carried_bytes(self.offers, &batch.offers);
            batch.draft.size().saturating_sub(carried)
        };
        let most_beside_offers = full.iter().map(bytes_beside_offers).max()?;
        let room = self.max_size.checked_sub(most_beside_offers)?;

        let shares = divide(self.offers, order, room.min(MAX_ROOM));
        self.pack(&shares.concat(), &shares).ok()
    }

    /// Puts the offers into batches in this order.
    ///
    /// A batch takes as many as fit, but none of those that `shares` has for a later batch. What it
    /// cannot hold of its own share goes to the next.
    fn pack(
        &self,
        order: &[usize],
        shares: &[Vec<usize>],
    ) -> Result<Vec<BatchDraft<'a>>, SettleError> {
        let mut batches = Vec::new();
        let mut waiting = order;
        let mut funds = self.funds;
        while !waiting.is_empty() {
            let later_shares = shares.iter().skip(batches.len() + 1);
            let for_later: usize = later_shares.map(Vec::len).sum();
            let allowed = waiting.len().saturating_sub(for_later).max(1);

            let batch = match self.largest_batch(&waiting[..allowed], funds) {
                Err(SettleError::Short(_)) => return Err(self.short_for(waiting)),
                other => other?,
            };
            waiting = &waiting[batch.offers.len()..];
            funds = &funds[batch.draft.inputs.len()..];
            batches.push(batch);
        }
        Ok(batches)
    }

    /// The batch for the longest prefix of `waiting` that fits one.
    fn largest_batch(
        &self,
        waiting: &[usize],
        funds: &[(OutputRef, Arc<Output>)],
    ) -> Result<BatchDraft<'a>, SettleError> {
        let prefix_fits = |&length: &usize| {
            let batch = self.balancer.balance(&waiting[..length], funds);
            batch.is_ok_and(|batch| self.fits(&batch))
        };
        let lengths: Vec<usize> = (1..=self.longest_worth_trying(waiting)).collect();
        let longest = lengths.partition_point(prefix_fits).max(1);

        let batch = self.balancer.balance(&waiting[..longest], funds)?;
        if !self.fits(&batch) {
            return Err(SettleError::TooLarge(waiting[0]));
        }
        Ok(batch)
    }

    fn fits(&self, batch: &BatchDraft) -> bool {
        batch.draft.size() <= self.max_size
    }

    /// How many of `waiting` it takes for their own bytes to reach the limit on a batch.
    fn longest_worth_trying(&self, waiting: &[usize]) -> usize {
        let mut bytes = 0;
        for (count, &index) in waiting.iter().enumerate() {
            if bytes >= self.max_size {
                return count;
            }
            bytes += self.offers[index].settle_bytes;
        }
        waiting.len()
    }

    /// The funds have run out, so all that these offers owe counts as missing, and at least 1.
    fn short_for(&self, waiting: &[usize]) -> SettleError {
        let mut missing: u64 = 1;
        for &index in waiting {
            missing = missing.saturating_add(self.offers[index].liability);
        }
        SettleError::Short(missing)
    }
}
