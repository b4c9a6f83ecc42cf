//! Balances one batch: finds its funding inputs, its fee, its change and the outputs that collect
//! its tokens.

use std::sync::Arc;

use super::write::{
    FIRST_WITNESS_BYTES, MULTI_ASSET_HEAD_BYTES, lone_token_size, output_size, value_size,
};
use super::{CardanoLedger, CardanoParams, Draft, minimum_ada};
use crate::asset::{Address, Bundle, Overflow, Quantity, SecretKey};
use crate::chain::offer::OfferTotals;
use crate::chain::settlement::saturating_u64;
use crate::chain::{FeeTx, Ledger, Offer, Output, OutputRef, SettleError, Violation};

/// Room for the heads of a value's maps to grow with their entries.
const HEAD_GROWTH_BYTES: u64 = 4;

/// A batch that is balanced, and not yet signed. Its first output is the change.
pub(super) struct BatchDraft<'a> {
    pub draft: Draft<'a>,
    /// Indices into the list of all offers.
    pub offers: Vec<usize>,
    totals: OfferTotals,
}

impl BatchDraft<'_> {
    /// Signs it, if there is a key.
    pub(super) fn finish(
        self,
        ledger: &CardanoLedger,
        key: Option<&SecretKey>,
    ) -> Result<FeeTx, Violation> {
        let mut tx = ledger.decode(&self.draft.signed_by(key.as_slice()))?;
        // An unsigned batch counts in the block as it will once it is signed.
        if key.is_none() {
            tx.footprint += FIRST_WITNESS_BYTES;
        }
        Ok(FeeTx {
            tx: Arc::new(tx),
            offers: self.offers,
            liabilities: saturating_u64(self.totals.liability),
            locked: saturating_u64(ada_in(&self.draft.outputs[1..])),
            collected: self.totals.tokens,
        })
    }
}

pub(super) struct BatchBalancer<'a> {
    pub ledger: &'a CardanoLedger,
    pub offers: &'a [&'a Offer],
    /// Where the change and the tokens go.
    pub address: &'a Address,
}

impl<'a> BatchBalancer<'a> {
    /// The batch for the offers at these indices, of any size.
    ///
    /// It spends the shortest prefix of `funds` that leaves a valid change.
    pub(super) fn balance(
        &self,
        indices: &[usize],
        funds: &[(OutputRef, Arc<Output>)],
    ) -> Result<BatchDraft<'a>, SettleError> {
        let offers: Vec<&Offer> = indices.iter().map(|&index| self.offers[index]).collect();
        let totals = OfferTotals::of(&offers)?;

        for count in 1..=funds.len() {
            let draft = self
                .draft(&offers, &totals, &funds[..count])
                .map_err(Violation::from)?;
            if self.holds_its_minimum(&draft.outputs[0]) {
                return Ok(BatchDraft {
                    draft,
                    offers: indices.to_vec(),
                    totals,
                });
            }
        }
        Err(SettleError::Short(1))
    }

    fn holds_its_minimum(&self, output: &Output) -> bool {
        let minimum = self.ledger.cardano_params.minimum_for(output_size(output));
        output.value.primary() >= minimum.into()
    }

    /// The batch that spends all of `funding`, at the minimum fee. If that is too little, the
    /// change is zero.
    fn draft(
        &self,
        offers: &[&'a Offer],
        totals: &OfferTotals,
        funding: &[(OutputRef, Arc<Output>)],
    ) -> Result<Draft<'a>, Overflow> {
        let funds = funding.iter().map(|(_, output)| &output.value);
        let held = Bundle::sum(funds.chain([&totals.tokens]))?;
        let collecting = collecting_outputs(&held, self.address, &self.ledger.cardano_params);
        let before_fee = held.primary() + totals.surplus - totals.liability - ada_in(&collecting);

        let mut outputs = vec![Output::new(self.address.clone(), Bundle::default())];
        outputs.extend(collecting);
        let sub_txs = offers.iter().filter_map(|offer| offer.sub_tx.as_ref());
        let mut draft = Draft {
            inputs: funding.iter().map(|(reference, _)| *reference).collect(),
            outputs,
            sub_txs: sub_txs.map(|sub_tx| sub_tx.bytes()).collect(),
            ..Draft::default()
        };

        // A higher fee can make the batch longer, which raises the minimum again.
        let params = self.ledger.params();
        let mut fee = params.fee_per_tx;
        loop {
            let change = (before_fee - Quantity::from(fee)).max(0);
            draft.outputs[0].value = Bundle::of_primary(change);
            draft.fee = Some(fee);

            let needed = params.minimum_fee(draft.size());
            if needed <= fee {
                return Ok(draft);
            }
            fee = needed;
        }
    }
}

pub(super) fn ada_in(outputs: &[Output]) -> Quantity {
    outputs.iter().map(|output| output.value.primary()).sum()
}

/// The tokens of `held` in outputs that each have their minimum ada.
pub(super) fn collecting_outputs(
    held: &Bundle,
    address: &Address,
    params: &CardanoParams,
) -> Vec<Output> {
    let with_ada = |tokens: Bundle| {
        let ada = minimum_ada(address, &tokens, params);
        Output::new(address.clone(), tokens.with_primary(ada.into()))
    };
    let bundles = split_tokens(held, params.max_value_size);
    bundles.into_iter().map(with_ada).collect()
}

/// The tokens of `held` in as few bundles as the limits on a value and on a quantity allow.
fn split_tokens(held: &Bundle, max_value_size: u64) -> Vec<Bundle> {
    let widest_ada = value_size(&Bundle::of_primary(u64::MAX.into()));
    let empty_size = widest_ada + MULTI_ASSET_HEAD_BYTES + HEAD_GROWTH_BYTES;

    let mut bundles: Vec<Bundle> = Vec::new();
    let mut last_size = empty_size;
    for (asset, mut quantity) in held.tokens() {
        while quantity > 0 {
            let part = quantity.min(i64::MAX.into());
            quantity -= part;

            let size = lone_token_size(&asset, part as u64);
            let has_room = last_size + size <= max_value_size;
            match bundles.last_mut() {
                Some(last) if has_room && last.quantity(&asset) == 0 => {
                    *last = std::mem::take(last).with(asset, part);
                    last_size += size;
                }
                _ => {
                    bundles.push(Bundle::default().with(asset, part));
                    last_size = empty_size + size;
                }
            }
        }
    }
    bundles
}
