//! The operator's outputs that fee transactions should merge, and the plain ones that are missing.
//!
//! Anybody can send the operator an output, so only those that are worth their fee are taken.

use std::sync::Arc;

use crate::asset::{Address, Bundle};
use crate::chain::{Chain, LedgerModel, Output, OutputRef, Settlement};
use crate::market::Market;

/// The most outputs that one block merges.
const MOST_MERGED: usize = 64;
/// Where no ada is locked, an output is merged if it is worth the fee for this many bytes. That is
/// about four inputs.
const LEAST_WORTH_IN_BYTES: u64 = 280;
/// An output with more unlisted tokens than this is never merged.
const MOST_UNLISTED: usize = 8;
/// So many batches can be in flight at one time.
const FUNDING_OUTPUTS: usize = 4;

/// Each pile locks ada, so a few are merged already.
const NESTED: Pace = Pace {
    due_at: 4,
    overdue_at: 16,
    bytes: 1024,
};
/// Outputs cost nothing to keep, until they are so many that they slow each build.
const CHAINED: Pace = Pace {
    due_at: 96,
    overdue_at: 128,
    bytes: 4800,
};

type Coin = (OutputRef, Arc<Output>);

/// When outputs are merged, by their number.
#[derive(Clone, Copy)]
struct Pace {
    /// From so many, as far as a block has room to spare.
    due_at: usize,
    /// From so many, a full block makes room.
    overdue_at: usize,
    /// The room that it makes.
    bytes: u64,
}

/// It is empty for a wallet that is in shape.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Clutter {
    /// Outputs whose tokens are all listed, the cheapest to merge first.
    pub clean: Vec<Coin>,
    /// Outputs with a few unlisted tokens. They are kept apart from the clean ones, or every later
    /// merge would pay to carry those tokens.
    pub with_junk: Vec<Coin>,
    /// How many more plain outputs it takes to fund several batches at one time.
    pub missing_outputs: usize,
    /// The bytes that a full block should give up for merging. Zero until that is overdue.
    pub overdue_bytes: u64,
}

impl Clutter {
    pub(super) fn at(
        address: &Address,
        chain: &Chain,
        market: &Market,
        is_free: impl Fn(&OutputRef) -> bool,
    ) -> Self {
        let ledger = chain.ledger();
        if ledger.model() == LedgerModel::Accounts {
            return Self::default();
        }
        let mut outputs = chain.outputs_at(address);
        outputs.retain(|(_, output)| !output.has_script && output.data.is_empty());

        // An output that a pending batch spends counts too, since its change will take its place.
        let missing_outputs = match ledger.least_funding(address) {
            Some(least) => FUNDING_OUTPUTS.saturating_sub(count_funding(&outputs, least)),
            None => 0,
        };
        outputs.retain(|(name, _)| is_free(name));

        let clutter = match ledger.settlement() {
            Settlement::Nested => Self::of_piles(outputs, market),
            Settlement::Chained => Self::of_earnings(outputs, market, chain.params().fee_per_byte),
        };
        Self {
            missing_outputs,
            ..clutter
        }
    }

    /// Where each output with tokens locks ada.
    fn of_piles(mut outputs: Vec<Coin>, market: &Market) -> Self {
        outputs.retain(|(_, output)| {
            output.value.tokens().len() > 0 && unlisted_in(&output.value, market) <= MOST_UNLISTED
        });
        outputs.sort_by_key(|(_, output)| output.value.tokens().len());
        let (clean, with_junk): (Vec<Coin>, Vec<Coin>) = outputs
            .into_iter()
            .partition(|(_, output)| unlisted_in(&output.value, market) == 0);
        Self {
            overdue_bytes: NESTED.overdue_bytes(&clean),
            clean: NESTED.due(clean),
            with_junk: NESTED.due(with_junk),
            missing_outputs: 0,
        }
    }

    /// Where each block leaves a reward, and tokens without ada.
    fn of_earnings(mut outputs: Vec<Coin>, market: &Market, fee_per_byte: u64) -> Self {
        let least_worth = fee_per_byte.saturating_mul(LEAST_WORTH_IN_BYTES);
        outputs.retain(|(_, output)| {
            let value = &output.value;
            unlisted_in(value, market) == 0 && face_of(value, market) >= least_worth.into()
        });
        outputs.sort_by_key(|(_, output)| (output.value.primary(), output.value.tokens().len()));
        Self {
            overdue_bytes: CHAINED.overdue_bytes(&outputs),
            clean: CHAINED.due(outputs),
            ..Self::default()
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Pace {
    fn due(self, mut outputs: Vec<Coin>) -> Vec<Coin> {
        let is_due = outputs.len() >= self.due_at;
        outputs.truncate(if is_due { MOST_MERGED } else { 0 });
        outputs
    }

    fn overdue_bytes(self, outputs: &[Coin]) -> u64 {
        if outputs.len() >= self.overdue_at {
            self.bytes
        } else {
            0
        }
    }
}

fn count_funding(outputs: &[Coin], least: u64) -> usize {
    let values = outputs.iter().map(|(_, output)| &output.value);
    let plain = values.filter(|value| value.tokens().len() == 0);
    plain
        .filter(|value| value.primary() >= least.into())
        .count()
}

fn unlisted_in(value: &Bundle, market: &Market) -> usize {
    let tokens = value.tokens();
    tokens
        .filter(|(asset, _)| market.terms(asset).is_none())
        .count()
}

fn face_of(value: &Bundle, market: &Market) -> i128 {
    let mut face = value.primary();
    for (asset, quantity) in value.tokens() {
        if let Some(terms) = market.terms(&asset)
            && let Some(rate) = terms.rate
        {
            let quantity = u64::try_from(quantity).unwrap_or(0);
            face += i128::from(rate.worth(quantity, terms.decimals));
        }
    }
    face
}
