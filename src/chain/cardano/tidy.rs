//! Makes a batch again, so that it also merges the wallet's token outputs and splits its change.
//!
//! Each output with tokens locks ada, and each batch in flight needs a plain output of its own.

use std::sync::Arc;

use super::balance::{ada_in, collecting_outputs};
use super::write::FIRST_WITNESS_BYTES;
use super::{CardanoLedger, Draft, minimum_ada, read};
use crate::asset::{Address, Bundle, Overflow, Quantity, SecretKey};
use crate::chain::settlement::saturating_u64;
use crate::chain::upkeep::Tidied;
use crate::chain::{FeeTx, Ledger, Leeway, Output, OutputRef, Upkeep, Violation};

/// A merge must free this many times the fee that it adds. So a large output is not carried from
/// batch to batch, and waits until others repeat enough of its tokens.
const FREED_PER_FEE: i128 = 50;
/// A part of the change holds at least so many times the least ada of an output.
const LEAST_PART_IN_MINIMUMS: u64 = 6;
/// A part of the change can also fund this many batches like the one that makes it. Otherwise the
/// next batch would only join the parts again.
const BATCHES_PER_PART: u64 = 2;

type Pile = (OutputRef, Arc<Output>);

/// The least ada in an output that counts as funds for a batch.
pub(super) fn least_funding(address: &Address, ledger: &CardanoLedger) -> u64 {
    let minimum = minimum_ada(address, &Bundle::default(), &ledger.cardano_params);
    minimum.saturating_mul(LEAST_PART_IN_MINIMUMS)
}

/// `None` if no upkeep is worth its fee and within the leeway.
pub(super) fn tidy(
    ledger: &CardanoLedger,
    bare: &FeeTx,
    upkeep: &Upkeep,
    key: Option<&SecretKey>,
) -> Result<Option<FeeTx>, Violation> {
    let tidier = Tidier::new(ledger, bare, upkeep.leeway)?;
    let merged = &upkeep.to_merge[..tidier.best_count_to_merge(upkeep.to_merge)];

    let least_parts = if merged.is_empty() { 2 } else { 1 };
    let mut choices = (least_parts..=upkeep.missing_outputs + 1).rev();
    let Some(tidied) = choices.find_map(|parts| tidier.allowed_draft(merged, parts)) else {
        return Ok(None);
    };

    let mut tx = ledger.decode(&tidied.draft.signed_by(key.as_slice()))?;
    if key.is_none() {
        tx.footprint += FIRST_WITNESS_BYTES;
    }
    Ok(Some(FeeTx {
        tx: Arc::new(tx),
        locked: saturating_u64(tidied.newly_locked.max(0)),
        ..bare.clone()
    }))
}

struct Tidier<'a> {
    ledger: &'a CardanoLedger,
    bare: &'a FeeTx,
    bare_draft: Draft<'a>,
    bare_size: u64,
    address: Address,
    leeway: Leeway,
}

struct TidiedDraft<'a> {
    draft: Draft<'a>,
    fee: u64,
    /// Less what the merged outputs had locked, so it can be negative.
    newly_locked: Quantity,
    /// The ada in the smallest part of the change.
    part: Quantity,
}

impl<'a> Tidier<'a> {
    fn new(ledger: &'a CardanoLedger, bare: &'a FeeTx, leeway: Leeway) -> Result<Self, Violation> {
        let parsed = read(bare.tx.bytes())?;
        let bare_draft = Draft {
            inputs: parsed.inputs,
            outputs: parsed.outputs.into_iter().map(|each| each.output).collect(),
            fee: parsed.fee,
            sub_txs: bare.tx.sub_txs.iter().map(|offer| offer.bytes()).collect(),
            ..Draft::default()
        };
        Ok(Self {
            ledger,
            bare,
            bare_size: bare_draft.size(),
            address: bare_draft.outputs[0].address.clone(),
            bare_draft,
            leeway,
        })
    }

    /// How many of the first `piles` free the most ada for their fee.
    fn best_count_to_merge(&self, piles: &[Pile]) -> usize {
        let mut best_count = 0;
        let mut best_gain = 0;
        for count in 1..=piles.len() {
            let Some(tidied) = self.allowed_draft(&piles[..count], 1) else {
                break;
            };
            let freed = Quantity::from(self.bare.locked) - tidied.newly_locked;
            let more_fee = Quantity::from(tidied.fee) - Quantity::from(self.bare.tx.fee());
            let gain = freed - FREED_PER_FEE * more_fee;
            if gain > best_gain {
                best_count = count;
                best_gain = gain;
            }
        }
        best_count
    }

    fn allowed_draft(&self, merged: &[Pile], parts: usize) -> Option<TidiedDraft<'a>> {
        let tidied = self.draft(merged, parts).ok()?;
        let figures = Tidied {
            size: tidied.draft.size(),
            fee: tidied.fee,
            locked: saturating_u64(tidied.newly_locked.max(0)),
        };
        let params = self.ledger.params();
        let is_allowed = tidied.part >= self.least_part(parts).into()
            && self
                .leeway
                .allows(figures, self.bare, self.bare_size, params);
        is_allowed.then_some(tidied)
    }

    fn least_part(&self, parts: usize) -> u64 {
        if parts == 1 {
            return self.minimum_ada(&Bundle::default());
        }
        let for_like_batches = self.bare.pays().saturating_mul(BATCHES_PER_PART);
        for_like_batches.max(least_funding(&self.address, self.ledger))
    }

    fn minimum_ada(&self, value: &Bundle) -> u64 {
        minimum_ada(&self.address, value, &self.ledger.cardano_params)
    }

    /// The batch that also spends `merged`, and has its change in so many even `parts`.
    fn draft(&self, merged: &[Pile], parts: usize) -> Result<TidiedDraft<'a>, Overflow> {
        let bare_values = self.bare_draft.outputs.iter().map(|output| &output.value);
        let merged_values = merged.iter().map(|(_, output)| &output.value);
        let held = Bundle::sum(bare_values.chain(merged_values))?;
        let collecting = collecting_outputs(&held, &self.address, &self.ledger.cardano_params);
        let locked = ada_in(&collecting);
        let before_fee = held.primary() + Quantity::from(self.bare.tx.fee()) - locked;

        let mut draft = self.bare_draft.clone();
        let mut was_locked = 0;
        for (reference, pile) in merged {
            draft.inputs.push(*reference);
            let minimum = Quantity::from(self.minimum_ada(&pile.value));
            was_locked += minimum.min(pile.value.primary());
        }
        draft.outputs = vec![Output::new(self.address.clone(), Bundle::default()); parts];
        draft.outputs.extend(collecting);

        // A higher fee can make the batch longer, which raises the minimum again.
        let params = self.ledger.params();
        let mut fee = params.fee_per_tx;
        loop {
            let change = (before_fee - Quantity::from(fee)).max(0);
            let part = change / parts as Quantity;
            for output in &mut draft.outputs[1..parts] {
                output.value = Bundle::of_primary(part);
            }
            draft.outputs[0].value = Bundle::of_primary(part + change % parts as Quantity);
            draft.fee = Some(fee);

            let needed = params.minimum_fee(draft.size());
            if needed <= fee {
                return Ok(TidiedDraft {
                    draft,
                    fee,
                    newly_locked: locked - was_locked,
                    part,
                });
            }
            fee = needed;
        }
    }
}
