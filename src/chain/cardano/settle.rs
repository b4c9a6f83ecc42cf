//! Batches: top-level transactions that carry offers, each with inputs of its own so that none waits for another.

use std::sync::Arc;

use super::divide::{carried_bytes, divide};
use super::ledger::FRAMING;
use super::write::{FIRST_WITNESS_BYTES, output_size, token_size, value_size};
use super::{CardanoLedger, Draft, Rules, minimum_ada};
use crate::asset::{Bundle, SecretKey};
use crate::chain::{
    FeeTx, Ledger, Offer, Output, OutputRef, Overhead, SettleError, Tx, Violation, Wallet,
};

/// The heads of a value with tokens: its array and its map.
const MULTI_ASSET_HEADS: u64 = 2;
/// Dividing takes memory for each byte of room, and a source may name any limit.
const MOST_ROOM: u64 = 1 << 20;

type Funds<'a> = &'a [(OutputRef, Arc<Output>)];

/// What must be left of a batch's inputs, for its change to be an output.
pub(super) fn least_change(wallet: &Wallet, rules: &Rules) -> u64 {
    minimum_ada(&wallet.address, &Bundle::default(), rules)
}

/// The size of a batch without offers or tokens. Every real one is at least this and its offers and tokens.
pub(super) fn overhead(
    ledger: &CardanoLedger,
    wallet: &Wallet,
    reserve: u64,
    collects: bool,
) -> Overhead {
    let smallest = wallet
        .outputs
        .iter()
        .map(|(_, output)| output.value.primary())
        .min()
        .unwrap_or(0);
    let least = least_change(wallet, &ledger.rules);
    let ada = |amount: i128| Output::new(wallet.address.clone(), Bundle::of_primary(amount));
    let draft = Draft {
        inputs: vec![OutputRef::default()],
        outputs: vec![ada((smallest - i128::from(reserve)).max(least.into()))],
        fee: Some(ledger.params().fee_per_tx),
        subs: vec![&[]],
        ..Draft::default()
    };
    let collecting = collects.then(|| output_size(&ada(least.into())) + MULTI_ASSET_HEADS);
    let size = draft.size() + collecting.unwrap_or(0);
    Overhead {
        bytes: size + FRAMING,
        fee: ledger.params().minimum_fee(size),
        locked: collecting.map_or(0, |size| ledger.rules.minimum_for(size)),
        room: ledger.params().max_tx_size.saturating_sub(size),
        most_txs: wallet.outputs.len() as u64,
    }
}

pub(super) fn settle(
    ledger: &CardanoLedger,
    offers: &[&Offer],
    wallet: &Wallet,
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let (packer, order) = (
        Packer {
            ledger,
            offers,
            wallet,
        },
        Offer::by_token(offers),
    );
    let full = packer.pack(&order, |waiting, _| waiting.len())?;
    let divided = (full.len() > 1)
        .then(|| packer.divided(&order, &full))
        .flatten();
    let batches = divided
        .filter(|divided| divided.len() <= full.len())
        .unwrap_or(full);
    batches
        .into_iter()
        .map(|batch| batch.finish(ledger, key))
        .collect()
}

/// How many of `waiting` it takes to reach `bytes`.
fn prefix_of(waiting: &[usize], offers: &[&Offer], bytes: u64) -> usize {
    let totals = waiting.iter().scan(0, |total, at| {
        Some(std::mem::replace(total, *total + offers[*at].settle_bytes))
    });
    totals.take_while(|before| *before < bytes).count()
}

struct Batch<'a> {
    draft: Draft<'a>,
    offers: Vec<usize>,
    liabilities: u64,
    locked: u64,
    collected: Bundle,
}

struct Packer<'a> {
    ledger: &'a CardanoLedger,
    offers: &'a [&'a Offer],
    wallet: &'a Wallet,
}

impl<'a> Packer<'a> {
    /// The same offers, better divided. The batches of `full` show how much room there really is.
    fn divided(&self, order: &[usize], full: &[Batch]) -> Option<Vec<Batch<'a>>> {
        let beside = |batch: &Batch| {
            batch
                .draft
                .size()
                .saturating_sub(carried_bytes(self.offers, &batch.offers))
        };
        let room = self
            .ledger
            .params()
            .max_tx_size
            .checked_sub(full.iter().map(beside).max()?)?;
        let shares = divide(self.offers, order, room.min(MOST_ROOM));
        // What a batch cannot hold after all goes to the next.
        let most = |waiting: &[usize], made: usize| {
            waiting
                .len()
                .saturating_sub(shares.iter().skip(made + 1).map(Vec::len).sum())
                .max(1)
        };
        self.pack(&shares.concat(), most).ok()
    }

    /// `most` says how many of the waiting offers the next batch may take, given how many batches are made.
    fn pack(
        &self,
        mut waiting: &[usize],
        most: impl Fn(&[usize], usize) -> usize,
    ) -> Result<Vec<Batch<'a>>, SettleError> {
        let (mut batches, mut funds) = (Vec::new(), &self.wallet.outputs[..]);
        while !waiting.is_empty() {
            let limit = self.ledger.params().max_tx_size;
            let counts: Vec<usize> =
                (1..=most(waiting, batches.len()).min(prefix_of(waiting, self.offers, limit)))
                    .collect();
            let fits = |count: &usize| {
                self.batch(&waiting[..*count], funds)
                    .is_ok_and(|batch| batch.draft.size() <= limit)
            };
            let batch = self
                .batch(&waiting[..counts.partition_point(fits).max(1)], funds)
                .map_err(|error| match error {
                    SettleError::Short(_) => {
                        SettleError::Short(waiting.iter().fold(1, |owed: u64, at| {
                            owed.saturating_add(self.offers[*at].liability)
                        }))
                    }
                    other => other,
                })?;
            if batch.draft.size() > limit {
                return Err(SettleError::TooLarge(waiting[0]));
            }
            (waiting, funds) = (
                &waiting[batch.offers.len()..],
                &funds[batch.draft.inputs.len()..],
            );
            batches.push(batch);
        }
        Ok(batches)
    }

    /// With the fewest of `funds` that leave a valid change, at exactly the minimum fee.
    fn batch(&self, settled: &[usize], funds: Funds) -> Result<Batch<'a>, SettleError> {
        let offers = || settled.iter().map(|&at| self.offers[at]);
        let liabilities: i128 = offers().map(|offer| i128::from(offer.liability)).sum();
        let surplus: i128 = offers().map(|offer| i128::from(offer.surplus)).sum();
        let collected = Offer::tokens_of(offers())?;
        for funding in (1..=funds.len()).map(|count| &funds[..count]) {
            let held = Bundle::sum(
                funding
                    .iter()
                    .map(|(_, output)| &output.value)
                    .chain([&collected]),
            )
            .map_err(Violation::from)?;
            let collecting = self.collecting(&held);
            let locked: i128 = collecting.iter().map(|output| output.value.primary()).sum();
            let with_fee = |fee: u64| {
                let change = Bundle::of_primary(
                    (held.primary() + surplus - liabilities - locked - i128::from(fee)).max(0),
                );
                Draft {
                    inputs: funding.iter().map(|(at, _)| *at).collect(),
                    outputs: [Output::new(self.wallet.address.clone(), change)]
                        .into_iter()
                        .chain(collecting.clone())
                        .collect(),
                    fee: Some(fee),
                    subs: offers()
                        .filter_map(|offer| offer.sub_tx.as_ref())
                        .map(|sub_tx| sub_tx.bytes())
                        .collect(),
                    ..Draft::default()
                }
            };
            let params = self.ledger.params();
            let mut draft = with_fee(params.fee_per_tx);
            while draft.fee < Some(params.minimum_fee(draft.size())) {
                draft = with_fee(params.minimum_fee(draft.size()));
            }
            let change = &draft.outputs[0];
            if change.value.primary() >= self.ledger.rules.minimum_for(output_size(change)).into() {
                let [liabilities, locked] =
                    [liabilities, locked].map(|amount| u64::try_from(amount).unwrap_or(u64::MAX));
                return Ok(Batch {
                    draft,
                    offers: settled.to_vec(),
                    liabilities,
                    locked,
                    collected,
                });
            }
        }
        Err(SettleError::Short(1))
    }

    /// The tokens of `held` in as few outputs as the limit on a value allows, each with its minimum ada.
    fn collecting(&self, held: &Bundle) -> Vec<Output> {
        let (rules, address) = (&self.ledger.rules, &self.wallet.address);
        // The widest coin, and room for the heads of the maps to grow.
        let empty = value_size(&Bundle::of_primary(u64::MAX.into())) + MULTI_ASSET_HEADS + 4;
        let mut bundles: Vec<(Bundle, u64)> = Vec::new();
        for (asset, mut quantity) in held.tokens() {
            while quantity > 0 {
                let part = quantity.min(i64::MAX.into());
                let size = token_size(&asset, part as u64, true);
                let has_room = |(bundle, used): &(Bundle, u64)| {
                    used + size <= rules.max_value_size && bundle.quantity(&asset) == 0
                };
                let (bundle, used) = bundles
                    .pop_if(|last| has_room(last))
                    .unwrap_or((Bundle::default(), empty));
                bundles.push((bundle.with(asset, part), used + size));
                quantity -= part;
            }
        }
        let with_ada = |(tokens, _): (Bundle, u64)| {
            let ada = minimum_ada(address, &tokens, rules);
            Output::new(address.clone(), tokens.with_primary(ada.into()))
        };
        bundles.into_iter().map(with_ada).collect()
    }
}

impl Batch<'_> {
    /// An unsigned batch counts in the block as it will once it is signed.
    fn finish(self, ledger: &CardanoLedger, key: Option<&SecretKey>) -> Result<FeeTx, SettleError> {
        let Self {
            draft,
            offers,
            liabilities,
            locked,
            collected,
        } = self;
        let tx = ledger.decode(&draft.signed_by(key.as_slice()))?;
        let footprint = tx.footprint
            + if key.is_some() {
                0
            } else {
                FIRST_WITNESS_BYTES
            };
        Ok(FeeTx {
            tx: Arc::new(Tx { footprint, ..tx }),
            offers,
            liabilities,
            locked,
            collected,
        })
    }
}
